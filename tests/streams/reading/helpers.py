import io
from dataclasses import dataclass

import numpy as np

from mpath_edge.streams.reading import open_recording
from mpath_edge.streams.source import ReadOptions

NAN = float("nan")


@dataclass
class Read:
    channels: tuple
    values: np.ndarray
    times: list
    keys: list
    left_out: dict
    skipped: dict

    def holds(self, rows):
        assert (self.values.shape, self.values.dtype) == (np.shape(rows), np.float64)
        np.testing.assert_array_equal(self.values, rows)


def gather(source, blocks):
    blocks = [block for block in blocks if len(block)]
    return Read(
        source.channels,
        np.concatenate([block.values for block in blocks] or [np.empty((0, 0))]),
        [time for block in blocks for time in block.times or ()],
        [key for block in blocks for key in block.keys or ()],
        source.left_out,
        dict(source.skipped),
    )


def read(content, channels=None, **options):
    if isinstance(content, str):
        content = content.encode()
    if isinstance(content, bytes):
        content = io.BytesIO(content)
    with open_recording(content, ReadOptions(**options), channels) as source:
        return gather(source, source.blocks())


class Trickle:
    """A pipe: it cannot seek, and gives a few bytes at a time."""

    def __init__(self, content, size):
        self._stream, self._size = io.BytesIO(content), size

    def read(self, size):
        return self._stream.read(min(size, self._size))
