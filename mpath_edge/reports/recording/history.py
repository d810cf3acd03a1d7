"""Running a model over a recording, and keeping just enough of it to draw."""

from collections import Counter
from collections.abc import Iterable

import numpy as np

from mpath_edge.reports.rasters import time_constants
from mpath_edge.reports.recording.columns import Columns, Doubles, Times
from mpath_edge.runtime.model_file import Floats
from mpath_edge.runtime.result import Result
from mpath_edge.runtime.runner import Runner
from mpath_edge.streams.source import Block

# The graph takes anything larger as missing.
LARGEST_SAMPLE = 1e15
# An inner layer shows only in the state, and copying that after each step is slow. A picture of
# more samples than this does without, and could show little of single neurons anyway.
INNER_LAYER_SAMPLES = 100_000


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
        if self.signals.samples > INNER_LAYER_SAMPLES:
            self._inner, self.layers = [], {self._last: self.layers[self._last]}
        result = self._step_singly(values) if self._inner else self._runner.run(values)
        self.layers[self._last].add(result.activations)
        if self.detection:
            self.detection.add(result, shown=True)

    def _step_singly(self, values: Doubles) -> Result:
        results, inner = [], {name: list[Floats]() for name in self._inner}
        for x in values:
            results.append(self._runner.step(x))
            state = self._runner.get_state()
            for name, rows in inner.items():
                rows.append(state[f"{name}_activation"][0])
        for name, rows in inner.items():
            self.layers[name].add(rows)
        ports = self._runner.model.outputs
        return Result(**{port: np.array([getattr(one, port) for one in results]) for port in ports})
