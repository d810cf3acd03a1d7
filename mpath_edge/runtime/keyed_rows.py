"""A stream's whole state as one row, so that fetching it from among thousands is one read."""

from collections.abc import Mapping

import numpy as np

from mpath_edge.runtime.model_file import Arrays, Floats


class RowLayout:
    def __init__(self, initial: Arrays) -> None:
        self._places = {}
        start = 0
        for name, one in initial.items():
            self._places[name] = (slice(start, start + one.size), one.shape[1:])
            start += one.size

    def pack(self, state: Mapping[str, Floats]) -> Floats:
        flat = [
            state[name].reshape(-1, columns.stop - columns.start)
            for name, (columns, _) in self._places.items()
        ]
        return np.concatenate(flat, axis=1)

    def unpack(self, rows: Floats) -> Arrays:
        """Views of `rows`."""
        return {
            name: rows[:, columns].reshape(len(rows), *shape)
            for name, (columns, shape) in self._places.items()
        }
