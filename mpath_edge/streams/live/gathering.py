"""Putting readings that arrive on a topic each back together as samples."""

import numpy as np
from numpy.typing import NDArray

from mpath_edge.streams.live.parsed import widened
from mpath_edge.streams.source import Block

WINDOW_SECONDS = 1.0


class Gatherer:
    """A sample ends when it is whole, when a topic or channel comes again, or after a second."""

    def __init__(self) -> None:
        self._sample: Block | None = None
        self._topics: set[str] = set()
        self._began = 0.0

    def add(self, topic: str, block: Block, now: float, channels_known: bool) -> list[Block]:
        """Take one message's samples, and return those that are now finished."""
        if not len(block):
            return []
        if len(block) > 1:
            return [*self._finish(), block]
        finished = self.overdue(now)
        if self._sample is not None:
            values = widened(self._sample, block.values.shape[1]).values
            if topic in self._topics or (_present(values) & _present(block.values)).any():
                finished = self._finish()
            else:
                block = Block(np.fmax(values, block.values), self._sample.times)
        if self._sample is None:
            self._began = now
        self._sample = block
        self._topics.add(topic)
        if channels_known and _present(block.values).all():
            finished += self._finish()
        return finished

    def overdue(self, now: float) -> list[Block]:
        # The absolute value, because a board's clock can be set back.
        return self._finish() if abs(now - self._began) >= WINDOW_SECONDS else []

    def _finish(self) -> list[Block]:
        sample, self._sample = self._sample, None
        self._topics.clear()
        return [] if sample is None else [sample]


def _present(values: NDArray[np.float64]) -> NDArray[np.bool_]:
    return ~np.isnan(values)
