"""Whole tables as text. One `%` formats all the rows, so no Python runs per number."""

import json
import re
from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

# An array of two dimensions is a list in JSON, and the columns NAME_0, NAME_1... in CSV.
Column = NDArray[Any] | Sequence[str | None]
Table = Mapping[str, Column]

_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")
_FORMULA = re.compile(r"[\t\r]|\s*[=+\-@]")
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]')
# Searched for in a column's cells joined by NUL, which finds most columns plain at once.
_NOT_PLAIN_CSV = re.compile(r'[",;\t\r\n]|\0\s*[=+\-@]')
_NOT_PLAIN_JSON = re.compile(r"[^ !#-\[\]-~]")


class Format(str, Enum):
    CSV = "csv"
    JSONL = "jsonl"


class Encoder(Protocol):
    def header(self, table: Table) -> bytes: ...

    def rows(self, table: Table) -> bytes: ...

    def continues(self, first_line: bytes, table: Table) -> bool:
        """Whether `table` belongs in a file that begins with this line, which may be cut."""


def row_count(table: Table) -> int:
    return len(next(iter(table.values())))


def csv_cell(text: str | None) -> str:
    """Quote as needed, and keep a spreadsheet from running the text as a formula."""
    if not text:
        return ""
    if _FORMULA.match(text) and not _NUMBER.fullmatch(text):
        text = "'" + text
    return '"' + text.replace('"', '""') + '"' if _NEEDS_QUOTES.search(text) else text


class CsvEncoder:
    """The first table fixes the columns."""

    def __init__(self) -> None:
        self._names: list[str] = []

    def header(self, table: Table) -> bytes:
        cells = []
        for name, column in self._aligned(table).items():
            if isinstance(column, np.ndarray) and column.ndim == 2:
                cells += [f"{name}_{index}" for index in range(column.shape[1])]
            else:
                cells.append(name)
        return (",".join(map(csv_cell, cells)) + "\n").encode(errors="replace")

    def rows(self, table: Table) -> bytes:
        fields = [
            _numbers(column, absent="") if isinstance(column, np.ndarray) else _csv_text(column)
            for column in self._aligned(table).values()
        ]
        template = ",".join(template for template, _ in fields if template)
        return _fill(template, [cells for _, cells in fields])

    def continues(self, first_line: bytes, table: Table) -> bool:
        return self.header(table).startswith(first_line)

    def _aligned(self, table: Table) -> Table:
        self._names = self._names or list(table)
        return {name: table.get(name, [None] * row_count(table)) for name in self._names}


class JsonEncoder:
    def header(self, table: Table) -> bytes:
        return b""

    def rows(self, table: Table) -> bytes:
        members, columns = [], []
        for name, column in table.items():
            template, cells = _json_field(column)
            members.append(f"{json.dumps(name).replace('%', '%%')}: {template}")
            columns.append(cells)
        return _fill("{" + ", ".join(members) + "}", columns)

    def continues(self, first_line: bytes, table: Table) -> bool:
        if not first_line.endswith(b"\n"):
            opening = f"{{{json.dumps(next(iter(table)))}: ".encode()
            return opening.startswith(first_line[: len(opening)])
        try:
            earlier = json.loads(first_line)
        except (ValueError, RecursionError):
            return False
        # Each line names its own fields, so a time may come and go.
        return isinstance(earlier, dict) and {*earlier, "time"} == {*table, "time"}


_Field = tuple[str, NDArray[Any]]


def _numbers(column: NDArray[Any], absent: str, separator: str = ",") -> _Field:
    cells = column if column.ndim == 2 else column[:, None]
    # Nine digits give back every float32 exactly.
    template = "%d" if cells.dtype.kind != "f" else "%.9g" if cells.itemsize == 4 else "%r"
    if cells.dtype.kind == "f" and not (finite := np.isfinite(cells)).all():
        texts = np.array([template % value for value in cells.ravel().tolist()], dtype=object)
        template, cells = "%s", np.where(finite, texts.reshape(cells.shape), absent)
    return separator.join([template] * cells.shape[1]), cells


def _csv_text(column: Sequence[str | None]) -> _Field:
    if all(column) and not _NOT_PLAIN_CSV.search("\0".join(["", *column])):  # type: ignore[list-item]
        return "%s", _objects(column)
    return "%s", _escaped(column, csv_cell)


def _json_field(column: Column) -> _Field:
    if not isinstance(column, np.ndarray):
        if all(column) and not _NOT_PLAIN_JSON.search("".join(column)):  # type: ignore[arg-type]
            return '"%s"', _objects(column)
        return "%s", _escaped(column, lambda text: json.dumps(text or None))
    if column.dtype.kind == "b":
        return "%s", _objects(["false", "true"])[column.astype(np.intp)]
    template, cells = _numbers(column, absent="null", separator=", ")
    return (f"[{template}]" if column.ndim == 2 else template), cells


def _escaped(column: Sequence[str | None], escape: Callable[[str | None], str]) -> NDArray[Any]:
    escapes = {text: escape(text) for text in set(column)}
    return _objects(list(map(escapes.__getitem__, column)))


def _objects(texts: Sequence[str | None]) -> NDArray[Any]:
    return np.array(list(texts), dtype=object)[:, None]


def _fill(template: str, columns: list[NDArray[Any]]) -> bytes:
    cells = np.concatenate(columns, axis=1, dtype=object)
    return ((template + "\n") * len(cells) % tuple(cells.ravel().tolist())).encode(errors="replace")
