"""The piece of a run that turns samples into results, and can be swapped for another."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from mpath_edge.runtime.model_file import ModelFile
from mpath_edge.runtime.result import Result
from mpath_edge.runtime.runner import Runner
from mpath_edge.streams.source import Block


@dataclass(frozen=True)
class Stepped:
    """Results, a row for each sample that was taken, with the labels of those samples."""

    result: Result
    steps: NDArray[np.int64]
    times: Sequence[str] | None = None
    keys: Sequence[str] | None = None


class Stepper(Protocol):
    model: ModelFile
    provider: str

    @property
    def notes(self) -> dict[str, str]:
        """Text that is saved and loaded with the state."""

    def step(self, block: Block) -> Stepped:
        """Also called with an empty block, whenever a live source is idle."""

    def save_state(self, path: Path) -> None: ...

    def load_state(self, path: Path) -> None: ...


class SingleStream:
    """Every sample belongs to one sensor."""

    def __init__(self, runner: Runner, sensitivity: float | None = None) -> None:
        self.model = runner.model
        self.provider = runner.provider
        self._runner = runner
        self._sensitivity = sensitivity
        self._set_sensitivity()

    @property
    def notes(self) -> dict[str, str]:
        return self._runner.notes

    def step(self, block: Block) -> Stepped:
        first = self._runner.steps
        result = self._runner.run(block.values)
        return Stepped(result, np.arange(first, first + len(block)), block.times)

    def save_state(self, path: Path) -> None:
        self._runner.save_state(path)

    def load_state(self, path: Path) -> None:
        self._runner.load_state(path)
        self._set_sensitivity()

    def _set_sensitivity(self) -> None:
        """A saved state holds its run's threshold, but each run's sensitivity is its own."""
        if self._sensitivity is not None:
            self._runner.sensitivity = self._sensitivity
        elif self.model.has_detector:
            self._runner.sensitivity = 1.0
