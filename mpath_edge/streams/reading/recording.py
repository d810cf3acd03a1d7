"""Open a recording: a CSV file with a header, or a .npy array."""

import csv
import io
import os
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import chain, islice
from pathlib import Path
from typing import BinaryIO

import numpy as np

from mpath_edge.errors import MpathError
from mpath_edge.files import PathLike
from mpath_edge.streams.source import Block, ReadOptions

_DETECT = ReadOptions()


def _is_number(text: str) -> bool:
    try:
        float(text or "nan")
    except ValueError:
        return False
    return True


class Recording:
    live = False

    def __init__(self, stream: BinaryIO, options: ReadOptions, channels: Sequence[str] | None):
        self.skipped: Counter[str] = Counter()
        self._stream = stream
        line = stream.readline()
        self._rows: Iterator[Sequence[str]]
        if line.startswith(b"\x93NUMPY"):
            array = np.load(io.BytesIO(line + stream.read()))
            array = array.reshape(len(array), -1)
            names = list(channels or (f"ch{i + 1}" for i in range(array.shape[1])))
            self._rows = (list(map(str, row)) for row in array.tolist())
        else:
            lines = (raw.decode("utf-8-sig") for raw in chain([line], stream))
            self._rows = csv.reader(lines, delimiter=";" if b";" in line else ",")
            names = list(next(self._rows))
        first = next(self._rows)
        self._rows = chain([first], self._rows)
        text = [name for name, cell in zip(names, first, strict=True) if not _is_number(cell)]
        unwanted = {*text, *options.ignore, options.key, "anomaly", "changepoint"}
        self.channels = tuple(
            channels or options.columns or (name for name in names if name not in unwanted)
        )
        if absent := [name for name in self.channels if name not in names]:
            raise MpathError(f"The input lacks {absent}. It has {names}.")
        self.left_out = {name: "not a channel" for name in names if name not in self.channels}
        self._taken = [names.index(name) for name in self.channels]
        self._time = next((names.index(name) for name in text if name != options.key), None)
        self._key = names.index(options.key) if options.key else None

    def blocks(self) -> Iterator[Block]:
        while rows := list(islice(self._rows, 4096)):
            yield Block(
                np.array([[float(row[i] or "nan") for i in self._taken] for row in rows]),
                None if self._time is None else [row[self._time] for row in rows],
                None if self._key is None else [row[self._key] for row in rows],
            )

    def close(self) -> None:
        self._stream.close()

    def __enter__(self) -> "Recording":
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def open_recording(
    path: PathLike | BinaryIO,
    options: ReadOptions = _DETECT,
    channels: Sequence[str] | None = None,
) -> Recording:
    try:
        stream = Path(path).open("rb") if isinstance(path, str | os.PathLike) else path  # noqa: SIM115
    except OSError as error:
        raise MpathError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    return Recording(stream, options, channels)
