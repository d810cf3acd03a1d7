"""Many regular rows at once, which is where a long recording spends its time."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from mpath_edge.streams.reading.table import Table


class Cells(NamedTuple):
    width: int
    values: NDArray[np.float64]
    # The cells of a column that is not a channel.
    text: Callable[[int], list[str]]


def read_cells(lines: Sequence[str], table: Table, taken: Sequence[int]) -> Cells | None:
    """None unless all rows are equally long, with a number or a gap for each channel."""
    if table.numbers.decimal == "." and table.dialect.is_plain and '"' not in "".join(lines):
        with suppress(ValueError):
            return _plain_cells(lines, table, taken)
    cells = table.dialect.split_evenly(lines)
    width = len(cells) // len(lines) if cells else 0
    if cells is None or width <= max(taken):
        return None
    values = np.empty((len(lines), len(taken)))
    for channel, index in enumerate(taken):
        column = table.numbers.column(cells[index::width])
        if column is None:
            return None
        values[:, channel] = column
    return Cells(width, values, lambda index: list(map(str.strip, cells[index::width])))


def _plain_cells(lines: Sequence[str], table: Table, taken: Sequence[int]) -> Cells:
    """NumPy's parser is faster, but knows neither gaps nor decimal commas."""
    separator = table.dialect.separator
    width = lines[0].count(separator) + 1
    channels = set(taken)
    fields = [(str(index), "f8" if index in channels else "O") for index in range(width)]
    rows = np.loadtxt(lines, np.dtype(fields), comments=None, delimiter=separator, ndmin=1)
    if len(rows) != len(lines):
        raise ValueError("blank rows")
    values = table.numbers.masked(np.column_stack([rows[str(index)] for index in taken]))
    return Cells(width, values, lambda index: list(map(str.strip, rows[str(index)].tolist())))
