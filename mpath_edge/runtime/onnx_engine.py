"""Stepping a model on onnxruntime, with I/O binding over two swapped sets of state buffers."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import onnxruntime as ort

from mpath_edge.runtime.engine import aligned_zeros
from mpath_edge.runtime.model_file import Arrays, Floats, ModelFile


class _Buffer:
    """A tensor at a fixed address on the device. On the CPU it is `host` itself."""

    def __init__(self, shape: tuple[int, ...], device: str) -> None:
        self.host = aligned_zeros(shape)
        self.remote = device != "cpu"
        self.value = ort.OrtValue.ortvalue_from_numpy(self.host, device, 0)

    def upload(self) -> None:
        if self.remote:
            self.value.update_inplace(self.host)

    def write(self, array: Floats) -> None:
        self.host[...] = array
        self.upload()

    def read(self) -> Floats:
        return np.array(self.value.numpy()) if self.remote else self.host.copy()


class OnnxEngine:
    def __init__(
        self, model: ModelFile, streams: int, session: Any, provider: str, device: str
    ) -> None:
        self.provider = provider
        self._run = session.run_with_iobinding
        self._x = _Buffer((streams, len(model.channels)), device)
        self._learn = _Buffer((streams,), device)
        self._results = {
            name: _Buffer((streams, *shape), "cpu") for name, shape in model.outputs.items()
        }
        self.x = self._x.host
        self.outputs = {name: buffer.host for name, buffer in self._results.items()}

        shapes = {name: (streams, *one.shape[1:]) for name, one in model.initial_state.items()}
        self._states = [
            {name: _Buffer(shape, device) for name, shape in shapes.items()} for _ in range(2)
        ]
        inputs = {"x": self._x, "learn": self._learn} if model.learning else {"x": self._x}
        self._bindings = [
            self._bind(session, inputs, source, target)
            for source, target in (self._states, reversed(self._states))
        ]
        self._current = 0

    def _bind(
        self,
        session: Any,
        inputs: Mapping[str, _Buffer],
        source: Mapping[str, _Buffer],
        target: Mapping[str, _Buffer],
    ) -> Any:
        binding = session.io_binding()
        for name, buffer in inputs.items():
            binding.bind_ortvalue_input(name, buffer.value)
        for name, buffer in self._results.items():
            binding.bind_ortvalue_output(name, buffer.value)
        for name in source:
            binding.bind_ortvalue_input(f"{name}_in", source[name].value)
            binding.bind_ortvalue_output(f"{name}_out", target[name].value)
        return binding

    def step(self) -> None:
        self._x.upload()
        self._run(self._bindings[self._current])
        self._current ^= 1

    def run(self, xs: Floats) -> Arrays:
        results = {
            name: np.empty((len(xs), *latest.shape), dtype=np.float32)
            for name, latest in self.outputs.items()
        }
        pairs = list(zip(results.values(), self.outputs.values(), strict=True))
        for time, x in enumerate(xs):
            self.x[...] = x
            self.step()
            for history, latest in pairs:
                history[time] = latest
        return results

    def set_learning(self, gate: Floats) -> None:
        self._learn.write(gate)

    def get_state(self) -> Arrays:
        return {name: buffer.read() for name, buffer in self._states[self._current].items()}

    def set_state(self, state: Mapping[str, Floats]) -> None:
        for name, array in state.items():
            self._states[self._current][name].write(array)
