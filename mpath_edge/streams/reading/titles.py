"""The lines of text that a live source sent, of which one may be its table's header."""

import re
from collections import deque
from collections.abc import Sequence

from mpath_edge.streams.reading.columns import is_time_name
from mpath_edge.streams.reading.header import is_chatter
from mpath_edge.streams.reading.names import Names
from mpath_edge.streams.reading.request import Request, UnusableLineError
from mpath_edge.streams.reading.units import without_unit
from mpath_edge.streams.reading.values import Numbers, is_number, looks_like_time

_TITLES_KEPT = 30
_HEADERS_KEPT = 4


class Titles:
    def __init__(self, request: Request) -> None:
        self.recent: deque[str] = deque(maxlen=_TITLES_KEPT)
        # The latest first. No amount of chatter pushes these out.
        self.headers: list[str] = []
        self._request = request
        self._uncounted: list[tuple[int, str]] = []

    def hold(self, line: str) -> None:
        """Keep a line without counting it as chatter yet."""
        if len(self._uncounted) == _TITLES_KEPT:
            self.count()
        self._uncounted.append((self._request.line, line))
        self.note(line)

    def note(self, line: str) -> None:
        cells = re.split(r'[,;|\t"]', line)
        wanted = self._request.wanted or ()
        names_all = bool(wanted) and all(map(Names(cells).matches, wanted))
        if names_all and not is_chatter(cells) and is_convincing(cells, wanted):
            self.keep_header(line)
        if names_all or not is_chatter(cells):
            self.recent.append(line)

    def keep_header(self, line: str) -> None:
        self.headers = [line, *(other for other in self.headers if other != line)][:_HEADERS_KEPT]

    def count(self, header: str | None = None) -> None:
        """Count the held lines as chatter, but for a header and the units below it."""
        now = self._request.line
        for number, line in self._uncounted:
            if line == header:
                break
            self._request.line = number
            self._request.skip(line, UnusableLineError("lines without a reading"))
        self._uncounted.clear()
        self._request.line = now


def is_convincing(cells: Sequence[str], known: Sequence[str]) -> bool:
    """One familiar name among strange words, as in `temp,lost`, does not make a header."""
    names = Names(cells)
    familiar = {index for name in known if name for index in names.matches(name)}
    familiar |= {index for index, cell in enumerate(cells) if is_time_name(cell)}
    return len(familiar) >= min(2, sum(map(bool, cells)))


def as_row(line: str, numbers: Numbers, separator: str | None) -> str | None:
    """The line to take a layout from, or None if it is text such as `Found 2 sensors`."""
    marks = separator or ",;|\t"
    parts = re.split(f"([{re.escape(marks)}])", line)
    cells = [cell.rpartition("> ")[2].strip('"()[] ') for cell in parts[::2]]
    if any(is_number(without_unit(cell)) for cell in cells):
        return line
    missing = [numbers.read(cell) is not None for cell in cells]
    timed = any(map(looks_like_time, cells))
    if any(cells) and any(missing) and sum(missing) + timed == len(cells):
        # No sensor has a reading yet. Zeros show where the readings will be.
        parts[::2] = ["0" if gap else cell for cell, gap in zip(parts[::2], missing, strict=True)]
        return "".join(parts)
    words = line.split() if len(cells) == 1 else []
    count = sum(map(is_number, words))
    return line if count and (not line.lstrip()[0].isalpha() or 2 * count > len(words)) else None
