"""Collecting ONNX nodes into a graph with nothing repeated and nothing unused."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import onnx
from numpy.typing import NDArray
from onnx import helper, numpy_helper

from mpath_edge.runtime.model_file import STREAM_AXIS

Shape = tuple[int, ...]


class GraphBuilder:
    """Values are referred to by name. Asking for the same node or constant twice gives one."""

    def __init__(self) -> None:
        self._nodes: list[onnx.NodeProto] = []
        self._constants: list[onnx.TensorProto] = []
        self._known: dict[object, str] = {}

    def constant(self, array: NDArray[Any]) -> str:
        key = (array.dtype.name, array.shape, array.tobytes())
        if key not in self._known:
            self._known[key] = f"constant_{len(self._constants)}"
            self._constants.append(numpy_helper.from_array(array, self._known[key]))
        return self._known[key]

    def integers(self, values: int | list[int]) -> str:
        return self.constant(np.array(values, dtype=np.int64))

    def node(self, operator: str, *inputs: str, **attributes: Any) -> str:
        key = (operator, inputs, repr(attributes))
        if key not in self._known:
            self._known[key] = self._append(operator, inputs, attributes)
        return self._known[key]

    def reshape(self, value: str, shape: Shape) -> str:
        """Keep the stream axis, and give each stream this shape."""
        for node in self._nodes:
            if node.op_type == "Reshape" and node.output[0] == value:
                value = node.input[0]
        return self.node("Reshape", value, self.integers([-1, *shape]))

    def finish(
        self, inputs: Mapping[str, Shape], outputs: Mapping[str, tuple[str, Shape]]
    ) -> onnx.GraphProto:
        """`outputs` gives each port's value and its shape for one stream."""
        ports: dict[str, str] = {}
        computed = {node.output[0] for node in self._nodes}
        for port, (value, _) in outputs.items():
            if value in ports or value not in computed:
                value = self._append("Identity", (value,), {})
            ports[value] = port

        needed, nodes = set(ports), []
        for node in reversed(self._nodes):
            if node.output[0] in needed:
                needed.update(node.input)
                nodes.append(node)
        for node in nodes:
            node.input[:] = [ports.get(value, value) for value in node.input]
            node.output[0] = ports.get(node.output[0], node.output[0])
        return helper.make_graph(
            nodes[::-1],
            "mpath_step",
            [_port(name, shape) for name, shape in inputs.items()],
            [_port(name, shape) for name, (_, shape) in outputs.items()],
            [constant for constant in self._constants if constant.name in needed],
        )

    def _append(self, operator: str, inputs: tuple[str, ...], attributes: dict[str, Any]) -> str:
        name = f"{operator.lower()}_{len(self._nodes)}"
        self._nodes.append(helper.make_node(operator, inputs, [name], name, **attributes))
        return name


def _port(name: str, shape: Shape) -> onnx.ValueInfoProto:
    return helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, [STREAM_AXIS, *shape])
