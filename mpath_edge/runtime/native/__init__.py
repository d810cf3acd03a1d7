"""The native provider: the model as C, built for this machine. Needs no onnxruntime."""

from mpath_edge.runtime.native.compiler import find_compiler
from mpath_edge.runtime.native.engine import open_native_engine

__all__ = ["find_compiler", "open_native_engine"]
