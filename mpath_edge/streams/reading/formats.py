"""Telling the kinds of input apart by their first bytes or lines."""

import re
from collections.abc import Sequence

from mpath_edge.streams.reading.arrays import NPY_MAGIC
from mpath_edge.streams.reading.decoding import GZIP_MAGIC, wide_encoding
from mpath_edge.streams.reading.fields import Fields, parse_fields
from mpath_edge.streams.reading.long_table import history_layout
from mpath_edge.streams.reading.request import Request, UnusableLineError
from mpath_edge.streams.reading.values import is_number

_LOGGER_FILE = re.compile(
    rb'(?:\xef\xbb\xbf)?"?(?:TOA5|LabVIEW Measurement|Plot Title|sep=|#group,|#datatype,|,result,)'
)
_LINE_PROTOCOL = re.compile(r"\w+(?:,\w+=[^\s,]+)+ \w+=\S+(?: \d+)?|\w+ \w+=\S+ \d{10,19}")
_JSON_DOCUMENT = re.compile(r'\s*(?:\[\s*[\[{]|\{\s*\n\s*")')


def needs_look_ahead(head: bytes) -> bool:
    """Whether input that starts like this is a saved file, which only `open_recording` reads."""
    return bool(
        head.startswith((GZIP_MAGIC, NPY_MAGIC, b"PK\x03\x04"))
        or wide_encoding(head[:4096])
        or _LOGGER_FILE.match(head)
        or history_layout(head[:4096].decode("utf-8-sig", "replace").splitlines()[:1])
    )


def head_records(head: Sequence[str], request: Request) -> list[Fields]:
    """The head's lines as records, if that is what the file is made of."""
    if 2 * sum(bool(_LINE_PROTOCOL.fullmatch(line)) for line in head[:20]) > len(head[:20]):
        raise request.error("it is InfluxDB line protocol. Export the data as CSV instead.")
    records = []
    problem, rows = "", 0
    for line in head:
        try:
            fields = parse_fields(line)
        except UnusableLineError as why:
            problem = problem or why.detail
            continue
        if fields and any(map(is_number, fields.values())):
            records.append(fields)
        elif _may_be_row(line):
            rows += 1
        if rows > len(records) + 200:
            return []
    if len(records) >= rows and records and (len(records) > 1 or not _is_document(head)):
        return records
    if _is_document(head):
        raise request.error(
            "it is one JSON document, not a JSON object on each line. "
            "Convert it, as with: jq -c '.[]'"
        )
    if problem and head[0].startswith("{"):
        raise request.error(f"none of its lines is a sample. {problem}")
    return []


def _may_be_row(line: str) -> bool:
    cells = re.split(r'[,;|\t"]', line, maxsplit=8)[:8]
    return any(map(is_number, cells)) or all(map(is_number, line.split()[-2:] or [""]))


def _is_document(head: Sequence[str]) -> bool:
    return bool(_JSON_DOCUMENT.match("\n".join(head[:3])))
