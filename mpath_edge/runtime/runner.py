"""The stateful runner."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from mpath_edge.errors import MpathError
from mpath_edge.files import PathLike
from mpath_edge.runtime.model_file import THRESHOLD, Arrays, ModelFile, load_model
from mpath_edge.runtime.providers import open_engine
from mpath_edge.runtime.result import Result, copy_result
from mpath_edge.runtime.state_file import as_floats, checked_state, read_state, write_state

_FLOAT32 = np.dtype(np.float32)


class Runner:
    """Runs an exported model and keeps its state from one sample to the next.

    `streams` independent sensors step together, which is far cheaper than a runner for each.
    NaN marks a missing value. A call that raises leaves the state as it was. One thread at a time.
    """

    steps: int
    # The caller's own text, for whatever must be saved in one piece with the state.
    notes: dict[str, str]

    def __init__(
        self, model: PathLike | ModelFile, provider: str = "auto", streams: int = 1
    ) -> None:
        if not isinstance(streams, int | np.integer) or streams < 1:
            raise MpathError(f"streams must be a whole number from 1 up, not {streams!r}.")
        self.model = model if isinstance(model, ModelFile) else load_model(model)
        self.channels = self.model.channels
        self.streams = int(streams)
        self._engine = open_engine(self.model, provider, self.streams)
        self.provider = self._engine.provider

        # For each shape that a sample may have: where it goes, and where its outputs appear.
        x, outputs = self._engine.x, self._engine.outputs
        self._ports = {x.shape: (x, outputs)}
        if streams == 1:
            self._ports[x.shape[1:]] = (x[0], {name: out[0, ...] for name, out in outputs.items()})
        self.learning = self.model.learning
        self.reset()

    def step(self, x: ArrayLike) -> Result:
        """Take one sample: [channels], or [streams, channels]."""
        if type(x) is not np.ndarray or x.dtype is not _FLOAT32:
            x = as_floats(x, "A sample")
        try:
            slot, outputs = self._ports[x.shape]
        except KeyError:
            raise self._wrong_shape("step", x.shape, "") from None
        slot[...] = x
        self._engine.step()
        self.steps += 1
        return copy_result(outputs)

    def run(self, xs: ArrayLike) -> Result:
        """Take samples with time in front. The result equals that of single steps, bit for bit."""
        xs = as_floats(xs, "Samples")
        if xs.shape[1:] not in self._ports:
            raise self._wrong_shape("run", xs.shape, "time, ")
        outputs = self._engine.run(xs.reshape(len(xs), self.streams, len(self.channels)))
        self.steps += len(xs)
        if xs.ndim == 2:
            outputs = {name: out[:, 0] for name, out in outputs.items()}
        return copy_result(outputs)

    @property
    def learning(self) -> bool:
        """Whether the layers' weights learn. Everything else adapts regardless."""
        return self._learning

    @learning.setter
    def learning(self, on: bool) -> None:
        require_learning(self.model, on)
        if self.model.learning:
            self._engine.set_learning(np.full(self.streams, bool(on), dtype=np.float32))
        self._learning = bool(on)

    @property
    def threshold(self) -> float | None:
        """The novelty at which an alarm starts, or None without a detector."""
        return float(self.get_state()[THRESHOLD].flat[0]) if self.model.has_detector else None

    @property
    def sensitivity(self) -> float:
        """The model's own threshold over the one in use. It is part of the state."""
        threshold = self.threshold
        return float(self.model.initial_state[THRESHOLD].flat[0]) / threshold if threshold else 1.0

    @sensitivity.setter
    def sensitivity(self, sensitivity: float) -> None:
        threshold = threshold_for(self.model, sensitivity)
        self._engine.set_state({THRESHOLD: np.full((self.streams, 1), threshold, np.float32)})

    def get_state(self) -> Arrays:
        """A copy of every state tensor, stream axis first."""
        return self._engine.get_state()

    def set_state(self, state: Mapping[str, ArrayLike]) -> None:
        self._engine.set_state(checked_state(self.model, state, self.streams))

    def save_state(self, path: PathLike) -> None:
        """Write the state, `steps` and `notes`. A power cut leaves the old file or the new."""
        write_state(path, self.model, self.get_state(), {"steps": self.steps, "notes": self.notes})

    def load_state(self, path: PathLike) -> None:
        state, header = read_state(path, self.model)
        if "keys" in header:
            raise MpathError(f"{path} holds a state for each key. Run with --key, or KeyedRunner.")
        self.set_state(state)
        self.steps, self.notes = header["steps"], header["notes"]

    def reset(self) -> None:
        """Return to the state in the model file."""
        self._engine.set_state(self.model.starting_state(self.streams))
        self.steps = 0
        self.notes = {}

    def _wrong_shape(self, method: str, shape: tuple[int, ...], front: str) -> MpathError:
        accepted = " or ".join(f"[{front}{', '.join(map(str, one))}]" for one in self._ports)
        return MpathError(
            f"{method}() got the shape {list(shape)}. With {self.streams} stream(s) of "
            f"{len(self.channels)} channel(s), pass {accepted}."
        )


def require_learning(model: ModelFile, on: bool) -> None:
    if on and not model.learning:
        raise MpathError(f"{model.name} has frozen weights. Export it again with --learning.")


def threshold_for(model: ModelFile, sensitivity: float) -> float:
    if not model.has_detector:
        raise MpathError(
            f"{model.name} has no detector, so it has no sensitivity. "
            "Train with --config sensor or --config onset."
        )
    if not 1e-6 <= sensitivity <= 1e6:
        raise MpathError(
            f"Sensitivity must be a number from 1e-6 to 1e6, not {sensitivity}. "
            "1 is the model's own, and 2 halves its threshold."
        )
    return float(model.initial_state[THRESHOLD].flat[0]) / sensitivity
