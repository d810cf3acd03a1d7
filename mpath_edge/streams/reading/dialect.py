"""How a table's lines divide into cells."""

import csv
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

from mpath_edge.streams.reading.blanks import blanks_divide
from mpath_edge.streams.reading.request import Request, quoted
from mpath_edge.streams.reading.units import column_units, without_unit
from mpath_edge.streams.reading.values import CLOCK, DATE, Numbers, is_number, looks_like_time

# No line holds this, so it leaves each line as one cell.
ONE_COLUMN = "\n"
# The Arduino IDE puts the time in front of each line on request.
STAMP = re.compile(rf"({CLOCK}) -> ")

_SEPARATORS = ("\t", ";", "|", ",", ONE_COLUMN, " ")
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t]*', re.IGNORECASE)
_BETWEEN_BLANKS = re.compile(rf'"([^"]*)"|({DATE} {CLOCK}(?: [AP]M)?|\S+)')
_BRACKETED = re.compile(r"\s*[(\[]([^()\[\]]*?),?[)\]]\s*")
_TWO_INTEGERS = re.compile(r"-?\d+,\d+")
_CHARACTERS_TO_JUDGE = 80_000


@dataclass(frozen=True)
class Dialect:
    separator: str
    stamped: bool = False
    # As Python prints a tuple or a list.
    bracketed: bool = False
    # The columns whose cells end in a unit, with that unit.
    units: tuple[tuple[int, str], ...] = ()

    @property
    def is_plain(self) -> bool:
        return not (self._is_dressed or self.separator in (" ", ONE_COLUMN))

    @property
    def _is_dressed(self) -> bool:
        return self.stamped or self.bracketed or bool(self.units)

    def split(self, line: str) -> list[str]:
        """The line's cells, or none at all if its quotes are broken."""
        if self.stamped and (stamp := STAMP.match(line)):
            cells = self._bare_cells(line[stamp.end() :])
            return [stamp[1] if any(map(is_number, cells)) else "time", *cells]
        return self._bare_cells(line)

    def with_units_of(self, lines: Sequence[str]) -> "Dialect":
        rows = [self._cells(STAMP.sub("", line) if self.stamped else line) for line in lines]
        return replace(self, units=column_units(rows))

    def _bare_cells(self, line: str) -> list[str]:
        cells = self._cells(line)
        for index, unit in self.units:
            if index < len(cells):
                cells[index] = without_unit(cells[index], unit)
        return cells

    def _cells(self, line: str) -> list[str]:
        if self.bracketed and (inside := _BRACKETED.fullmatch(line)):
            line = inside[1]
        if self.separator == " ":
            return [inside or bare for inside, bare in _BETWEEN_BLANKS.findall(line)]
        if '"' not in line:
            return line.split(self.separator)
        if self.separator == ONE_COLUMN:
            return [line.strip().removeprefix('"').removesuffix('"')]
        try:
            # The reader goes on to the second line only from inside a quote.
            rows = list(csv.reader([line, ""], delimiter=self.separator, skipinitialspace=True))
        except csv.Error:
            return []
        return rows[0] if len(rows) == 2 else []

    def split_evenly(self, lines: Sequence[str]) -> list[str] | None:
        """All cells in one list, if every line has equally many."""
        separator = self.separator
        text = separator.join(lines)
        if self._is_dressed or (separator in (" ", ONE_COLUMN) and '"' in text):
            rows = list(map(self.split, lines))
        elif separator == " ":
            rows = list(map(self.split if ":" in text else str.split, lines))
        elif '"' in text:
            try:
                rows = list(csv.reader([*lines, ""], delimiter=separator, skipinitialspace=True))
            except csv.Error:
                return None
            rows.pop()
        else:
            even = len({line.count(separator) for line in lines}) == 1
            return text.split(separator) if even else None
        even = len(rows) == len(lines) and len(set(map(len, rows))) == 1
        return list(chain.from_iterable(rows)) if even else None


def detect_dialect(lines: Sequence[str], request: Request) -> Dialect:
    stamped = 2 * sum(bool(STAMP.match(line)) for line in lines) > len(lines)
    declared = _DECLARED.fullmatch(lines[0])
    if separator := request.options.separator or (declared and declared[1]):
        return Dialect(separator, stamped).with_units_of(lines[:400])
    if any(map(_is_sequence, lines[-3:])):
        return Dialect(",", bracketed=True)
    judged, size = [], 0
    for line in lines[:400]:
        judged.append(line)
        size += len(line)
        if size > _CHARACTERS_TO_JUDGE and len(judged) > 4:
            break
    dialects = {sep: Dialect(sep, stamped).with_units_of(judged) for sep in _SEPARATORS}
    best = max(dialects, key=lambda separator: _fit(dialects[separator], judged, request))
    if dialects[ONE_COLUMN].units:
        judged = list(map(without_unit, judged))
    if best == ONE_COLUMN and blanks_divide([STAMP.sub("", line) for line in judged], request):
        best = " "
    if best in (",", ONE_COLUMN) and not stamped:
        best = _one_column_or_two(judged, best, request)
    return dialects[best]


def _is_sequence(line: str) -> bool:
    inside = _BRACKETED.fullmatch(line)
    return inside is not None and "," in line and is_number(inside[1].partition(",")[0])


def _fit(dialect: Dialect, lines: Sequence[str], request: Request) -> tuple[bool, bool, float]:
    """Whether the dialect gives rows of numbers, with a header, and how cleanly."""
    numbers = Numbers(request.options.missing, ".,")
    rows = [dialect.split(line) for line in lines]
    least = 1 + dialect.stamped + (dialect.separator != ONE_COLUMN)
    numeric = [len(row) >= least and any(map(is_number, row)) for row in rows]
    if not any(numeric):
        return False, False, -1 / max(map(len, [*rows, [""]]))
    # Titles and settings come first, so the later half speaks for the data.
    later = range(len(rows) // 2, len(rows))
    data = [rows[index] for index in later if numeric[index]]
    if not data:
        return False, False, 0.0
    with_digits = sum(any(map(str.isdigit, lines[index])) for index in later)
    width = Counter(map(len, data)).most_common(1)[0][0]
    cells = [cell for row in data[-20:] for cell in row]
    clean = sum(numbers.read(cell) is not None or looks_like_time(cell) for cell in cells)
    # Cells such as `79;1015` are what the wrong separator leaves.
    torn = sum(bool(re.search(r"\d[;|\t]|[;|\t]-?\d", cell)) for cell in cells)
    has_header = dialect.separator not in (" ", ONE_COLUMN) and any(
        len(row) == width and not has_number for row, has_number in zip(rows, numeric, strict=True)
    )
    usable = 2 * len(data) > with_digits
    return usable, has_header and not torn, (clean - torn) / len(cells)


def _one_column_or_two(lines: Sequence[str], best: str, request: Request) -> str:
    """`21,5` is one number with a decimal comma, or two whole numbers."""
    data = [line.strip() for line in lines if is_number(line.split(",")[0])]
    pairs = [line for line in data if _TWO_INTEGERS.fullmatch(line)]
    titles = lines[: next((i for i, line in enumerate(lines) if line.strip() in data[:1]), 0)]
    if not pairs or not all(map(is_number, data)) or any("," in line for line in titles[-1:]):
        return best
    if any("." in line for line in data):
        return best
    if request.options.decimal:
        return ONE_COLUMN if request.options.decimal == "," else ","
    if request.channels and len(request.channels) > 1:
        return ","
    if titles and (request.channels or len(titles[-1].split()) == 1):
        return ONE_COLUMN
    doubt = f"{quoted(pairs[0])} may be two columns, or one number with a decimal comma."
    if titles or request.channels or len(pairs) < 0.95 * len(data):
        raise request.error(f"{doubt} Say which with --separator ',' or --decimal ','.")
    request.say("one or two", f"{doubt} Taking two columns; --decimal ',' takes one.")
    return ","
