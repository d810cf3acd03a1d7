"""A table whose layout must be settled by its first row, and may change at a restart."""

import math
import re
from collections import deque
from collections.abc import Sequence

from mpath_edge.errors import MpathError
from mpath_edge.streams.reading.dialect import ONE_COLUMN
from mpath_edge.streams.reading.header import names_something
from mpath_edge.streams.reading.names import Names
from mpath_edge.streams.reading.records import RecordReader
from mpath_edge.streams.reading.request import Request, UnusableLineError
from mpath_edge.streams.reading.rows import RowReader
from mpath_edge.streams.reading.samples import Sample
from mpath_edge.streams.reading.table import Table, detect_table
from mpath_edge.streams.reading.values import Numbers, is_number, looks_like_time
from mpath_edge.streams.source import Block

_TITLES_KEPT = 30
_LINES_AT_HAND = 400
_MISFITS_BEFORE_RETRY = 3


class LiveTable:
    def __init__(self, request: Request, records: RecordReader, *, strict: bool) -> None:
        self._request = request
        self._records = records
        self._strict = strict
        self._numbers = Numbers(request.options.missing)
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
            row = self._as_row(line)
            if row is None:
                self._hold(line)
                return None
            # Whatever has already arrived helps a piped file to read as the file does.
            at_hand = lines[index + 1 : index + _LINES_AT_HAND] if self._strict else []
            self._start([row, *at_hand], key)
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
            raise self._misfit(error) from None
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

    def _as_row(self, line: str) -> str | None:
        """The line to take the layout from, or None if it is text such as `Found 2 sensors`."""
        marks = self._request.options.separator or ",;|\t"
        parts = re.split(f"([{re.escape(marks)}])", line)
        cells = [cell.rpartition("> ")[2].strip('"()[] ') for cell in parts[::2]]
        if any(map(is_number, cells)):
            return line
        missing = [self._numbers.read(cell) is not None for cell in cells]
        if (
            any(cells)
            and any(missing)
            and sum(missing) + any(map(looks_like_time, cells)) == len(cells)
        ):
            # No sensor has a reading yet. Zeros show where the readings will be.
            parts[::2] = [
                "0" if gap else cell for cell, gap in zip(parts[::2], missing, strict=True)
            ]
            return "".join(parts)
        words = line.split() if len(cells) == 1 else []
        numbers = sum(map(is_number, words))
        return (
            line
            if numbers and (not line.lstrip()[0].isalpha() or 2 * numbers > len(words))
            else None
        )

    def _hold(self, line: str) -> None:
        if len(self._titles) == _TITLES_KEPT:
            self.count_titles()
            self._titles.popleft()
        self._titles.append((self._request.line, line))

    def _detect(self, lines: Sequence[str]) -> Table:
        request = self._request
        table = detect_table([*(line for _, line in self._titles), *lines], request)
        # A greeting can have as many words as there are channels.
        is_prose = table.dialect.separator in (" ", ONE_COLUMN) and " " in (table.header_line or "")
        by_name = request.channels and not request.options.columns and table.header
        if (
            by_name
            and (is_prose or not self._strict)
            and not names_something(table.header, request)
        ):
            unnamed = detect_table(lines, request)
            if not unnamed.header:
                return unnamed
        return table

    def _header_fits(self) -> bool:
        """Whether the last line of text names every channel, so that the row is at fault."""
        names = Names(re.split(r'[,;|\t"]', self._titles[-1][1]) if self._titles else [])
        return all(map(names.matches, self._request.wanted or [""]))

    def _start(self, lines: Sequence[str], key: str | None) -> None:
        table = None
        try:
            table = self._detect(lines)
            rows = RowReader(table, self._request, has_key=key is None)
        except MpathError as error:
            is_fragment = table and table.dialect.separator == ONE_COLUMN and self._header_fits()
            if self._strict and table and table.header and not is_fragment:
                raise
            raise self._misfit(error) from None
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

    def _misfit(self, error: MpathError) -> UnusableLineError:
        problem = str(error).removeprefix(str(self._request.error("")))
        return UnusableLineError("lines that do not fit", problem[0].upper() + problem[1:])
