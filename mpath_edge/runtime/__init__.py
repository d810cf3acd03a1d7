"""Running an exported model. Imports neither torch nor onnx."""
