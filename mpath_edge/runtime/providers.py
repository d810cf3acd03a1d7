"""Choosing where a model runs."""

from mpath_edge.errors import MpathError
from mpath_edge.runtime.engine import Engine
from mpath_edge.runtime.model_file import STREAM_AXIS, ModelFile

PROVIDERS = ("auto", "cpu", "cuda", "tensorrt", "xnnpack", "acl", "native")


def open_engine(model: ModelFile, provider: str, streams: int) -> Engine:
    """The caller sets the engine's state, and its learning gate, before the first step."""
    if provider not in ("auto", "cpu"):
        raise MpathError(f"The provider {provider} is not available. Use cpu.")
    import onnxruntime as ort

    from mpath_edge.runtime.onnx_engine import OnnxEngine

    options = ort.SessionOptions()
    options.intra_op_num_threads = options.inter_op_num_threads = 1
    options.add_session_config_entry("session.intra_op.allow_spinning", "0")
    options.add_free_dimension_override_by_name(STREAM_AXIS, streams)
    options.log_severity_level = 3
    try:
        session = ort.InferenceSession(model.content, options, ["CPUExecutionProvider"])
        return OnnxEngine(model, streams, session, "cpu", "cpu")
    except Exception as error:  # onnxruntime's errors share no narrower base
        raise MpathError(
            f"onnxruntime cannot load {model.name}: {error}. Copy or export the model again."
        ) from error
