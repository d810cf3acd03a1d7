"""The summary of a replay: a row for each recording. Users' scripts depend on these names."""

from collections.abc import Iterable
from dataclasses import asdict, dataclass, fields
from pathlib import Path

from mpath_edge.files import write_atomically
from mpath_edge.fleet.task import Findings
from mpath_edge.streams.writing import csv_cell

COLUMNS = ("file", "status", *(field.name for field in fields(Findings)), "error", "result")


@dataclass
class Row:
    file: Path
    findings: Findings | None = None
    result: str | None = None
    error: str | None = None

    @property
    def status(self) -> str:
        return "ok" if self.findings else "failed" if self.error else "unfinished"


def write_summary(path: Path, rows: Iterable[Row]) -> None:
    lines = [",".join(COLUMNS)]
    for row in rows:
        cells = {"file": row.file, "status": row.status, "error": row.error, "result": row.result}
        cells |= asdict(row.findings) if row.findings else {}
        texts = ("" if cells.get(name) is None else str(cells[name]) for name in COLUMNS)
        lines.append(",".join(map(csv_cell, texts)))
    write_atomically(path, "\n".join([*lines, ""]).encode(errors="backslashreplace"))
