"""Single samples, and blocks made of them."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mpath_edge.streams.source import Block


class Sample(NamedTuple):
    values: list[float]
    time: str | None = None
    key: str | None = None


def pack(samples: Sequence[Sample], channels: int, *, keyed: bool, timed: bool = False) -> Block:
    """Samples from before a channel was discovered lack it, and are padded."""
    rows = [sample.values + [math.nan] * (channels - len(sample.values)) for sample in samples]
    timed = timed or any(sample.time is not None for sample in samples)
    return Block(
        np.array(rows, np.float64).reshape(len(samples), channels),
        [sample.time or "" for sample in samples] if timed else None,
        [sample.key or "" for sample in samples] if keyed else None,
    )
