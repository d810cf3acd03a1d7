"""NumPy's .npy files, read a block at a time and never unpickled."""

import io
import math
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from tokenize import TokenError
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mpath_edge.streams.reading.columns import Column, Kind, kind_of_name
from mpath_edge.streams.reading.decoding import peek
from mpath_edge.streams.reading.limits import MAX_COLUMNS, block_rows
from mpath_edge.streams.reading.request import Request
from mpath_edge.streams.reading.selection import Selection, select
from mpath_edge.streams.reading.values import Numbers
from mpath_edge.streams.source import Block

NPY_MAGIC = b"\x93NUMPY"
_HEADER_BYTES = 1 << 14
_REAL = "biuf"
_LAYOUT = "Save numbers with the shape [samples, channels]."


def read_array(chunks: Iterator[bytes], request: Request) -> tuple[Selection, Iterator[Block]]:
    head, chunks = peek(chunks, _HEADER_BYTES)
    header = io.BytesIO(head)
    try:
        if np.lib.format.read_magic(header) == (1, 0):
            shape, by_column, dtype = np.lib.format.read_array_header_1_0(header)
        else:
            shape, by_column, dtype = np.lib.format.read_array_header_2_0(header)
    except (ValueError, SyntaxError, TypeError, TokenError):
        raise request.error("its .npy header is damaged. Save or copy it again.") from None
    if dtype.hasobject:
        raise request.error(f"it holds pickled objects, which are never loaded. {_LAYOUT}")
    if not 1 <= len(shape) <= (1 if dtype.names else 2) or min(*shape, dtype.itemsize) < 1:
        raise request.error(f"its shape is {shape}. {_LAYOUT}")
    rows, width = shape[0], math.prod(shape[1:])
    if width > MAX_COLUMNS:
        raise request.error(f"its shape is {shape}: over {MAX_COLUMNS:,} channels. {_LAYOUT}")
    if width > max(rows, 100):
        request.say("shape", f"reading {rows} samples of {width} channels. Is it transposed?")

    if dtype.names:
        columns = [
            Column(name, _kind(name, dtype[name]), [str(dtype[name])]) for name in dtype.names
        ]
    elif dtype.kind in _REAL:
        columns = [Column("", Kind.NUMBER, [str(dtype)])] * width
    else:
        raise request.error(f"it holds {dtype}, not real numbers. {_LAYOUT}")
    selection = select(columns, request)
    if dtype.names and any(dtype[index].kind not in _REAL for index in selection.taken):
        raise request.error(f"a channel's field does not hold real numbers. {_LAYOUT}")
    read = _by_column if by_column and width > 1 else _by_row
    tables = read(_after(chunks, header.tell()), rows, width, dtype, request)
    return selection, (_block(table, selection, request) for table in tables)


def _kind(name: str, dtype: np.dtype[Any]) -> Kind:
    if dtype.kind in _REAL:
        return kind_of_name(name)
    return Kind.TIME if dtype.kind == "M" else Kind.TEXT


def _after(chunks: Iterator[bytes], skipped: int) -> Iterator[bytes]:
    yield next(chunks)[skipped:]
    # A cut gzip file shows as too few rows.
    with suppress(EOFError):
        yield from chunks


def _cut(request: Request, rows: int) -> Exception:
    return request.error(f"it ends before the {rows:,} rows that it announces. Copy it again.")


def _by_row(
    chunks: Iterator[bytes], rows: int, width: int, dtype: np.dtype[Any], request: Request
) -> Iterator[NDArray[Any]]:
    pending = bytearray()
    step = block_rows(width * dtype.itemsize // 8)
    for start in range(0, rows, step):
        size = min(step, rows - start) * width * dtype.itemsize
        while len(pending) < size:
            chunk = next(chunks, None)
            if chunk is None:
                raise _cut(request, rows)
            pending += chunk
        yield np.frombuffer(pending[:size], dtype).reshape(-1, width)
        del pending[:size]
    if pending or any(chunks):
        request.say("more arrays", "there is more after the first array, and it is not read.")


def _by_column(
    chunks: Iterator[bytes], rows: int, width: int, dtype: np.dtype[Any], request: Request
) -> Iterator[NDArray[Any]]:
    """A transposed array, as pandas gives, needs seeking, which a pipe or gzip cannot do."""
    try:
        with tempfile.TemporaryFile() as spool:
            spool.writelines(chunks)
            if spool.tell() < rows * width * dtype.itemsize:
                raise _cut(request, rows)
            for start in range(0, rows, block_rows(width)):
                table = np.empty((min(block_rows(width), rows - start), width), dtype)
                for index in range(width):
                    spool.seek((index * rows + start) * dtype.itemsize)
                    table[:, index] = np.frombuffer(spool.read(len(table) * dtype.itemsize), dtype)
                yield table
    except OSError as error:
        raise request.error(f"{error.strerror}. Free some space in TMPDIR.") from error


def _block(table: NDArray[Any], selection: Selection, request: Request) -> Block:
    def column(index: int) -> NDArray[Any]:
        names = table.dtype.names
        return table[names[index]][:, 0] if names else table[:, index]

    def text(index: int | None) -> list[str] | None:
        return None if index is None else column(index).astype(str).tolist()

    numbers = Numbers(request.options.missing)
    values = np.empty((len(table), len(selection.taken)))
    for channel, index in enumerate(selection.taken):
        stored = column(index)
        values[:, channel] = stored
        if stored.dtype.kind == "f":
            # As float32, -99.9 is another number.
            values[np.isin(stored, np.array(numbers.sentinels, stored.dtype)), channel] = np.nan
    return Block(
        numbers.masked(values), text(next(iter(selection.time), None)), text(selection.key)
    )
