"""Which mark is the decimal one in a source."""

import re
from collections.abc import Sequence

from mpath_edge.streams.reading.request import Request, quoted
from mpath_edge.streams.reading.values import TWO_READINGS, Numbers

_OTHER = {".": ",", ",": "."}
_FRACTION = re.compile(r"[-+\u2212]?(?:\d[\d.,' \xa0\u202f]{0,30})?([.,])\d+(?:[eE][-+]?\d+)?")
_BELOW_THOUSAND = re.compile(r"[-+]?\d{1,3}")


def declared_numbers(request: Request, mark: str | None = None) -> Numbers:
    mark = request.options.decimal or mark
    if mark is None:
        return Numbers(request.options.missing)
    return Numbers(request.options.missing, mark, _OTHER[mark])


def detect_numbers(columns: Sequence[Sequence[str]], separator: str, request: Request) -> Numbers:
    if request.options.decimal:
        return declared_numbers(request)
    certain: set[str] = set()
    unsure: dict[str, tuple[str, Sequence[str]]] = {}
    for cells in columns:
        for cell in map(str.strip, cells):
            if match := TWO_READINGS.fullmatch(cell):
                unsure.setdefault(match[1], (cell, cells))
            elif (match := _FRACTION.fullmatch(cell)) and cell.count(match[1]) == 1:
                certain.add(match[1])
    if certain:
        thousands = "".join(unsure.keys() - certain)
        return Numbers(request.options.missing, "".join(sorted(certain)), thousands)

    # Semicolons divide columns where the comma is the decimal mark.
    usual = "," if separator == ";" else "."
    if _OTHER[usual] in unsure:
        mark = _OTHER[usual]
        cell, cells = unsure[mark]
        doubt = f"{quoted(cell)} may be {cell.replace(',', '.')} or {cell.replace(mark, '')}"
        may_be_counts = any(_BELOW_THOUSAND.fullmatch(other.strip()) for other in cells)
        if may_be_counts or separator == "," or usual in unsure:
            raise request.error(f"{doubt}. Say which with --decimal '.' or --decimal ','.")
        request.say("decimal", f"{doubt}. Taking the first; --decimal '{usual}' takes the second.")
        return Numbers(request.options.missing, mark)
    return Numbers(request.options.missing, usual)
