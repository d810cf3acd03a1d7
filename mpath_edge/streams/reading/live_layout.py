"""The layouts that a live row may have, given the text that came before it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from mpath_edge.errors import MpathError
from mpath_edge.streams.reading.blanks import OTHER_SEPARATOR
from mpath_edge.streams.reading.dialect import ONE_COLUMN
from mpath_edge.streams.reading.header import names_something
from mpath_edge.streams.reading.long_table import refuse_live_long_table
from mpath_edge.streams.reading.request import Request, UnusableLineError
from mpath_edge.streams.reading.rows import RowReader
from mpath_edge.streams.reading.table import Table, detect_table
from mpath_edge.streams.reading.titles import Titles


class Layouts:
    def __init__(self, request: Request, titles: Titles) -> None:
        self._request = request
        self._titles = titles

    def under_headers(self, lines: Sequence[str], *, has_key: bool) -> Iterator[RowReader]:
        for header in self._titles.headers:
            with suppress(MpathError):
                table = self._table([header], lines)
                if table.header_line == header and _spans_its_rows(table):
                    yield self._reader(table, has_key)

    def fresh(
        self, lines: Sequence[str], *, has_key: bool, is_first: bool, insist: bool, strict: bool
    ) -> Iterator[RowReader]:
        """The layout under the recent titles and, to `insist`, the one without them.

        Only above the first row is a header that lacks a channel believed.
        """
        table = None
        try:
            table = self._detect(lines, strict)
            yield self._reader(table, has_key)
        except MpathError as error:
            if is_first and table and table.header:
                is_fragment = table.dialect.separator == ONE_COLUMN and self._titles.headers
                if strict and not is_fragment:
                    raise
                if _spans_its_rows(table) and (self._request.wanted or len(table.header) > 1):
                    raise _misfit(error, self._request) from None
            if not insist:
                raise _misfit(error, self._request) from None
        if insist:
            try:
                yield self._reader(detect_table(lines, self._request), has_key)
            except MpathError as error:
                raise _misfit(error, self._request) from None

    def _reader(self, table: Table, has_key: bool) -> RowReader:
        refuse_live_long_table(table.columns, self._request)
        return RowReader(table, self._request, has_key=has_key)

    def _table(self, titles: Sequence[str], lines: Sequence[str]) -> Table:
        table = detect_table([*titles, *lines], self._request)
        # Boards greet with one word, and never set thousands apart.
        is_joined = " " in lines[0].strip() and self._request.wanted is None
        is_fragment = OTHER_SEPARATOR.search(table.header_line or "")
        if table.dialect.separator == ONE_COLUMN and (is_joined or is_fragment):
            return detect_table(lines, self._request)
        return table

    def _detect(self, lines: Sequence[str], strict: bool) -> Table:
        request = self._request
        table = self._table(self._titles.recent, lines)
        # A greeting can have as many words as there are channels.
        is_prose = table.dialect.separator in (" ", ONE_COLUMN) and " " in (table.header_line or "")
        by_name = request.channels and not request.options.columns and table.header
        if by_name and (is_prose or not strict) and not names_something(table.header, request):
            unnamed = detect_table(lines, request)
            if not unnamed.header:
                return unnamed
        return table


def _spans_its_rows(table: Table) -> bool:
    return not any(table.header[table.fewest_cells :])


def _misfit(error: MpathError, request: Request) -> UnusableLineError:
    problem = str(error).removeprefix(str(request.error("")))
    return UnusableLineError("lines that do not fit", problem[0].upper() + problem[1:])
