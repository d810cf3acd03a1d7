"""A model that is damaged, or that holds more than C can be made of, is refused."""

import numpy as np
import onnx
import pytest
from onnx import helper, numpy_helper

from mpath_edge.codegen.reading import read_program
from mpath_edge.errors import MpathError
from tests.codegen.graphs import altered
from tests.support import make_model


def appending(operator, *inputs, **attributes):
    """Adds a node. Inputs that are not names become constants."""

    def change(proto, metadata):
        names = []
        for index, one in enumerate(inputs):
            names.append(one if isinstance(one, str) else f"added{index}")
            if not isinstance(one, str):
                proto.graph.initializer.append(numpy_helper.from_array(np.asarray(one), names[-1]))
        proto.graph.node.append(helper.make_node(operator, names, ["added"], **attributes))

    return change


def ones(*shape):
    return np.ones(shape, np.float32)


def keep_outside(proto, metadata):
    proto.graph.initializer[0].data_location = onnx.TensorProto.EXTERNAL


def cut_a_constant(proto, metadata):
    proto.graph.initializer[0].raw_data = b"\0"


def shrink_a_state(proto, metadata):
    metadata["state"]["retina_lag"] = {"shape": [1, 2], "initial": [0, 0]}


DAMAGE = {
    "more channels": (lambda proto, metadata: metadata["channels"].append("extra"), "'x'"),
    "no channels": (lambda proto, metadata: metadata["channels"].clear(), "no channels"),
    "smaller output": (lambda _, meta: meta["outputs"].update(activations=[2]), "'activations'"),
    "absent output": (lambda _, meta: meta["outputs"].update(other=[2]), "'other' is absent"),
    "smaller state": (shrink_a_state, "'retina_lag_in'"),
    "absent state": (lambda _, meta: meta["state"].pop("retina_lag"), "'retina_lag_in'"),
    "absent gate": (lambda _, meta: meta.update(learning=True), "'learn' is absent"),
    "absent node": (lambda proto, _: proto.graph.node.pop(0), "damaged"),
    "newer opset": (lambda proto, _: setattr(proto.opset_import[0], "version", 18), "opset"),
    "outside data": (keep_outside, "another file"),
    "cut constant": (cut_a_constant, "Cannot turn"),
    "doubles": (appending("Add", "x", np.ones(3)), "neither float32"),
    "unknown operator": (appending("Sin", "x"), "'Sin' is not supported"),
    "other domain": (appending("Abs", "x", domain="other"), "'Abs' is not supported"),
    "unknown attribute": (appending("Gemm", "x", ones(3, 3), "x", transB=1), "transB"),
    "extra input": (appending("Max", "x", "x", "x"), "Max"),
    "integer operand": (appending("Add", "x", [1]), "Add"),
    "integer cast": (appending("Cast", "x", to=onnx.TensorProto.INT64), "float32"),
    "no broadcast": (appending("Add", "x", ones(4)), "Add"),
    "no product": (appending("MatMul", "x", ones(1, 3)), "do not multiply"),
    "larger reshape": (appending("Reshape", "x", [1, 4]), "cannot become"),
    "negative reshape": (appending("Reshape", "x", [-3, -1]), "Reshape"),
    "uneven concat": (appending("Concat", "x", ones(2, 3), axis=1), "differ"),
    "repeated axis": (appending("Transpose", "x", perm=[1, 1]), "perm"),
    "absent axis": (appending("ReduceMax", "x", axes=[2]), "ReduceMax"),
    "two axes": (appending("ReduceSum", "x", [0, 1]), "ReduceSum"),
    "backward slice": (appending("Slice", "x", [2], [0], [1], [-1]), "forward"),
    "empty": (appending("Abs", ones(0)), "empty"),
    "vast": (appending("Mul", ones(10_000, 1), ones(10_000)), "too large"),
}


@pytest.mark.parametrize("lanes", [1, 8])
@pytest.mark.parametrize(("change", "message"), DAMAGE.values(), ids=DAMAGE)
def test_damage_is_named(change, message, lanes):
    with pytest.raises(MpathError, match=message) as refusal:
        read_program(altered(make_model("paper"), change), lanes)
    assert "Cannot turn test.onnx into C" in str(refusal.value)
