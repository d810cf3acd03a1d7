"""Making the known-answer test that `mpath-edge doctor` replays.

Each operation is done in float64 and then rounded, so that one checkpoint gives the same bytes on
every processor. The synthetic signal is unit noise from a cold start, with the model's own weights.
"""

import copy
import hashlib
import json
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import onnx
import torch
from onnx import helper
from torch import Tensor
from torch.overrides import TorchFunctionMode

from mpath_edge.export.rounding import RandomRounding
from mpath_edge.network.network import Network, Tensors, is_learned
from mpath_edge.runtime.known_answer import (
    KNOWN_ANSWER_KEY,
    KNOWN_ANSWER_VERSION,
    TOLERANCE,
    Values,
    answers,
    largest_error,
)
from mpath_edge.runtime.model_file import METADATA_KEY, ModelFile, parse_model

_EPISODE_STEPS = 12
# Samples are drawn again if rounding errors a hundred times those of float32 flip a spike in any
# trial, or are magnified so much that a tenth of them would fail the test.
_DRAWS, _TRIALS, _ROUNDING = 8, 6, 1e-5
_LONGEST_WARM_UP = 2000

# Changes [time, channels] noise in place.
_Event = Callable[[Tensor], None]


def with_known_answer(model: ModelFile, network: Network) -> ModelFile:
    with torch.no_grad():
        episodes = _record_episodes(_Recorder(model, network))
    proto = onnx.load_from_string(model.content)
    # The metadata comes last in the file.
    proto.ClearField("metadata_props")
    graph = proto.SerializeToString(deterministic=True)
    test = {
        "version": KNOWN_ANSWER_VERSION,
        "identity": model.identity,
        "graph_bytes": len(graph),
        "graph_sha256": hashlib.sha256(graph).hexdigest(),
        "episodes": episodes,
    }
    metadata = model.metadata | {KNOWN_ANSWER_KEY: test}
    helper.set_model_props(proto, {METADATA_KEY: json.dumps(metadata, separators=(",", ":"))})
    return parse_model(proto.SerializeToString(deterministic=True), model.name)


class _RoundedToFloat32(TorchFunctionMode):
    """Inside `with`, float64 tensors behave as float32 would with perfect sums and functions."""

    def __torch_function__(
        self,
        func: Callable[..., Any],
        types: Any,
        args: Sequence[Any] = (),
        kwargs: dict[str, Any] | None = None,
    ) -> Any:
        args = [float(np.float32(one)) if isinstance(one, float) else one for one in args]
        result = func(*args, **kwargs or {})
        wide = isinstance(result, Tensor) and result.dtype == torch.float64
        return result.float().double() if wide else result


class _Recorder:
    """One stream. Between episodes it keeps the model's weights, which so need not be stored."""

    def __init__(self, model: ModelFile, network: Network) -> None:
        self._model = model
        self._network = copy.deepcopy(network).double()
        self._own = {
            name: torch.tensor(array, dtype=torch.float64)
            for name, array in (model.initial_state | model.frozen).items()
        }
        self._weights = {name: value for name, value in self._own.items() if is_learned(name)}
        self._state = {name: value.double() for name, value in network.initial_state().items()}
        self._state |= self._weights
        # Unlike numpy's newer generators, this one gives the same numbers in every release.
        self._random = np.random.RandomState(0)

    def skip(self, steps: int, *events: _Event) -> bool:
        """Return whether the detector is still warming up."""
        for x in self._samples(steps, events):
            outputs, self._state = self._network(x.unsqueeze(0), self._state, False)
        return bool(outputs.get("warming_up", False))

    def episode(self, name: str, *events: _Event, learn: bool = True) -> dict[str, Any]:
        learn = learn and self._model.learning
        start = {
            key: [float(f"{value:.6g}") for value in self._state[key].flatten().tolist()]
            for key in self._model.initial_state
            if not torch.equal(self._state[key], self._own[key])
        }
        for key, values in start.items():
            self._state[key] = torch.tensor(values).double().reshape(self._state[key].shape)

        draws = []
        for _ in range(_DRAWS):
            xs = self._samples(_EPISODE_STEPS, events)
            with _RoundedToFloat32():
                [expected], state = self._play(xs, learn, streams=1)
            with RandomRounding(_ROUNDING):
                trials, _ = self._play(xs, learn, _TRIALS)
            spread = max(largest_error(one[key], expected[key]) for one in trials for key in one)
            draws.append((spread, xs, expected, state))
            if spread < 10 * TOLERANCE:
                break
        _, xs, expected, state = min(draws, key=lambda draw: draw[0])
        self._state = state | self._weights
        return {
            "name": name,
            "learn": learn,
            "start": start,
            "x": [[None if np.isnan(v) else round(v, 4) for v in x] for x in xs.tolist()],
            # Adding zero turns -0.0 into 0.0.
            "answers": {key: (values.round(6) + 0.0).tolist() for key, values in expected.items()},
        }

    def _play(self, xs: Tensor, learn: bool, streams: int) -> tuple[list[Values], Tensors]:
        """Each stream's answers to the same samples, and the state after them."""
        state = {key: value.repeat_interleave(streams, 0) for key, value in self._state.items()}
        history = []
        for x in xs:
            outputs, state = self._network(x.repeat(streams, 1), state, learn)
            history.append(outputs)
        ports = {port: torch.stack([row[port] for row in history], dim=1) for port in history[0]}
        return [
            answers(
                {port: values[stream].numpy() for port, values in ports.items()},
                {key: state[key][stream : stream + 1].numpy() for key in self._model.initial_state},
            )
            for stream in range(streams)
        ], state

    def _samples(self, count: int, events: tuple[_Event, ...]) -> Tensor:
        xs = torch.tensor(self._random.standard_normal((count, len(self._model.channels))))
        for event in events:
            event(xs)
        return xs.round(decimals=4).float().double()


def _record_episodes(recorder: _Recorder) -> list[dict[str, Any]]:
    episodes = [recorder.episode("cold start")]
    for _ in range(_LONGEST_WARM_UP // 50):
        if not recorder.skip(50):
            break
    recorder.skip(12, _stuck)
    episodes.append(recorder.episode("stuck, with gaps, not learning", _stuck, _gaps, learn=False))
    episodes.append(recorder.episode("a shift begins", _shift))
    recorder.skip(20, _shift)
    episodes.append(recorder.episode("the shift ends, then a glitch", _glitch))
    return episodes


def _stuck(xs: Tensor) -> None:
    xs[:, 0] = 0.5


def _gaps(xs: Tensor) -> None:
    xs[1::2, -1] = xs[6] = torch.nan


def _shift(xs: Tensor) -> None:
    xs[:, -1] += 12


def _glitch(xs: Tensor) -> None:
    xs[-1, 0] = -500
