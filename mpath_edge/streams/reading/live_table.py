"""A table whose layout must be settled by its first row, and may change at a restart."""

import math
import re
from collections import deque
from collections.abc import Sequence

from mpath_edge.errors import MpathError
from mpath_edge.streams.reading.records import RecordReader
from mpath_edge.streams.reading.request import Request, UnusableLineError
from mpath_edge.streams.reading.rows import RowReader
from mpath_edge.streams.reading.samples import Sample
from mpath_edge.streams.reading.table import detect_table
from mpath_edge.streams.reading.values import is_number
from mpath_edge.streams.source import Block

_TITLES_KEPT = 30
_LINES_AT_HAND = 400
_MISFITS_BEFORE_RETRY = 3


class LiveTable:
    def __init__(self, request: Request, records: RecordReader, *, strict: bool) -> None:
        self._request = request
        self._records = records
        self._strict = strict
        self._rows: RowReader | None = None
        # Where each of the table's channels goes, while channels are discovered.
        self._places: list[int | None] = []
        # Lines of text, with their numbers. One of them may turn out to be the header.
        self._titles: deque[tuple[int, str]] = deque()
        self._counted_to = 0
        self._misfits = 0

    def block(self, lines: Sequence[str]) -> Block | None:
        in_place = self._places == list(range(len(self._records.channels)))
        return self._rows.block(lines) if self._rows and in_place else None

    def sample(self, lines: Sequence[str], index: int, key: str | None) -> Sample | None:
        line = lines[index]
        if self._rows is None:
            if not self._has_number(line):
                self._hold(line)
                return None
            # Whatever has already arrived helps a piped file to read as the file does.
            self._start(lines[index : index + (_LINES_AT_HAND if self._strict else 1)], key)
        try:
            sample = self._rows.sample(line) if self._rows else None
        except UnusableLineError:
            self._misfits += 1
            if self._rows and not self._rows.has_header and self._misfits >= _MISFITS_BEFORE_RETRY:
                self._rows = None
            raise
        except MpathError as error:
            if self._strict:
                raise
            # Until a header fits again, rows must not be read by position.
            self._rows = None
            self._hold(line)
            raise UnusableLineError("lines that do not fit", str(error)) from None
        if sample is None:
            return None
        self._misfits = 0
        values = [math.nan] * len(self._records.channels)
        for place, value in zip(self._places, sample.values, strict=True):
            if place is not None:
                values[place] = value
        return Sample(values, sample.time, key or sample.key)

    def count_titles(self) -> None:
        """Count the held lines as chatter."""
        now = self._request.line
        for number, line in self._titles:
            if number > self._counted_to:
                self._request.line = number
                self._request.skip(line, UnusableLineError("lines without a reading"))
        self._request.line = self._counted_to = now

    def _has_number(self, line: str) -> bool:
        """A name such as `Sensor 1` does not make a header a row."""
        marks = self._request.options.separator or ",;|\t"
        cells = re.split(f"[{re.escape(marks)}]", line)
        if len(cells) > 1:
            return any(is_number(cell.strip('" ').rpartition("> ")[2]) for cell in cells)
        words = line.replace('"', "").split()
        numbers = sum(map(is_number, words))
        return numbers > 0 and (not words[0][0].isalpha() or 2 * numbers > len(words))

    def _hold(self, line: str) -> None:
        if len(self._titles) == _TITLES_KEPT:
            self.count_titles()
            self._titles.popleft()
        self._titles.append((self._request.line, line))

    def _start(self, lines: Sequence[str], key: str | None) -> None:
        titles = [line for _, line in self._titles]
        table = None
        try:
            table = detect_table([*titles, *lines], self._request)
            rows = RowReader(table, self._request, has_key=key is None)
        except MpathError as error:
            if self._strict and (table is None or table.header):
                raise
            problem = str(error).removeprefix(f"Cannot read {self._request.name}: ")
            self.count_titles()
            raise UnusableLineError(
                "lines that do not fit", problem[0].upper() + problem[1:]
            ) from None
        while table.header and len(self._titles) >= max(table.start, 1):
            self._titles.pop()
        self.count_titles()
        self._titles.clear()
        self._rows = rows
        channels = rows.selection.channels
        if self._request.wanted is None:
            self._places = list(map(self._records.place, channels))
        else:
            self._places = list(range(len(channels)))
        self._records.left_out.update(rows.selection.left_out)
