"""The picture of a model on a recording. It needs neither torch nor onnx."""
