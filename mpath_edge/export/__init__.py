"""From the torch step to a checked ONNX file."""
