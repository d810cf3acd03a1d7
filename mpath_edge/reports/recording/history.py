"""Running a model over a recording, and keeping just enough of it to draw."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from mpath_edge.reports.rasters import time_constants
from mpath_edge.reports.recording.columns import Columns, Doubles, Times
from mpath_edge.runtime.result import Result
from mpath_edge.runtime.runner import Runner
from mpath_edge.streams.source import Block

# The graph takes anything larger as missing.
LARGEST_SAMPLE = 1e15
# An inner layer shows only in the state, and reading that costs more than a step does.
_LOOKS_PER_COLUMN = 64


class Detection:
    """Novelty, warm-up and alarms. An alarm belongs to the channel that it started with."""

    def __init__(self, channels: int, threshold: float) -> None:
        self.threshold = threshold
        self.novelty, self.warming_up = Columns(1), Columns(1)
        # 1 while a channel's alarm is on.
        self.blamed = Columns(channels)
        self.alarms: Counter[int] = Counter()
        self._channels = np.arange(channels)
        self._open = -1

    def add(self, result: Result, *, shown: bool) -> None:
        alarm = result.alarm
        starts = alarm & ~np.r_[self._open >= 0, alarm[:-1]]
        causes = np.r_[self._open, result.cause[starts]]
        blamed = np.where(alarm, causes[np.cumsum(starts)], -1)
        self._open = int(blamed[-1])
        if not shown:
            return
        if self.novelty.samples == 0:
            starts[0] = alarm[0]  # one that began before the picture does
        self.alarms.update(blamed[starts].tolist())
        self.novelty.add(result.novelty[:, np.newaxis])
        self.warming_up.add(result.warming_up[:, np.newaxis])
        self.blamed.add(blamed[:, np.newaxis] == self._channels)


class History:
    """The steps from `start` up to `stop`. Earlier ones are run, since they shape the state."""

    def __init__(self, runner: Runner, start: int = 0, stop: int | None = None) -> None:
        self.start, self.channels = start, runner.channels
        self.signals, self.times = Columns(len(self.channels)), Times()
        self.time_constants = time_constants(runner.model.config, len(self.channels))
        names = list(self.time_constants)
        # The retina is in neither the state nor the outputs, unless no layer follows it.
        *self._inner, self._last = names[1:] or names
        self.layers = {
            name: Columns(len(self.time_constants[name])) for name in (*self._inner, self._last)
        }
        threshold = runner.threshold
        self.detection = None if threshold is None else Detection(len(self.channels), threshold)
        self._runner, self._stop = runner, stop
        self._rng = np.random.default_rng(0)

    @property
    def stop(self) -> int:
        return self.start + self.signals.samples

    def follow(self, blocks: Iterable[Block]) -> None:
        for block in blocks:
            position = self._runner.steps
            begin = max(self.start - position, 0)
            end = None if self._stop is None else self._stop - position
            if len(hidden := block.values[:begin]):
                result = self._runner.run(hidden)
                if self.detection:
                    self.detection.add(result, shown=False)
            if len(values := block.values[begin:end]):
                if block.times is not None:
                    self.times.add(position + begin, block.times[begin:end])
                self._add(values)
            if self._runner.steps == self._stop:
                return

    def _add(self, values: Doubles) -> None:
        self.signals.add(np.where(np.abs(values) < LARGEST_SAMPLE, values, np.nan))
        inner = {
            name: np.full((len(values), len(self.time_constants[name])), np.nan)
            for name in self._inner
        }
        # At random steps, since evenly spaced looks could fall in with the signal's own rhythm.
        share = _LOOKS_PER_COLUMN / self.signals.width if inner else 0
        looks = np.flatnonzero(self._rng.random(len(values) - 1) < share) + 1
        parts, done = [], 0
        for end in (*looks.tolist(), len(values)):
            parts.append(self._runner.run(values[done:end]))
            done, state = end, self._runner.get_state()
            for name, activations in inner.items():
                activations[end - 1] = state[f"{name}_activation"][0]
        result = _joined(parts)
        for name, activations in {**inner, self._last: result.activations}.items():
            self.layers[name].add(activations)
        if self.detection:
            self.detection.add(result, shown=True)


def _joined(parts: list[Result]) -> Result:
    fields = [name for name in Result.__slots__ if getattr(parts[0], name) is not None]
    return Result(
        **{name: np.concatenate([getattr(one, name) for one in parts]) for name in fields}
    )
