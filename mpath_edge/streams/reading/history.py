"""Home Assistant's history: one row for each change of each sensor, grouped by sensor."""

import math
import re
import sqlite3
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta, timezone
from itertools import islice

from mpath_edge.streams.reading.columns import Column, Kind, describe
from mpath_edge.streams.reading.decimals import detect_numbers
from mpath_edge.streams.reading.dialect import Dialect
from mpath_edge.streams.reading.limits import MAX_COLUMNS, block_rows
from mpath_edge.streams.reading.names import fold
from mpath_edge.streams.reading.request import Request, UnusableLineError, quoted
from mpath_edge.streams.reading.samples import Sample, pack
from mpath_edge.streams.reading.selection import Selection, select
from mpath_edge.streams.reading.values import Numbers
from mpath_edge.streams.source import Block

# The sensors of one device are stored a few milliseconds apart.
_SAME_SAMPLE_SECONDS = 1.0
_STATES_TO_DESCRIBE = 100
_MOMENT = re.compile(
    r"(?:(\d{4})[-/](\d\d?)[-/](\d\d?)|(\d\d?)\.(\d\d?)\.(\d{4}))[T ](\d\d?):(\d\d)"
    r"(?::(\d\d(?:\.\d+)?))? ?(?:Z|UTC|([-+]\d\d):?(\d\d)?)?"
)


def history_header(line: str) -> tuple[Dialect, list[int]] | None:
    """The dialect and the places of entity, state and time, if the line heads a history."""
    if "entity" not in line.casefold():
        return None
    for dialect in map(Dialect, ",;\t|"):
        names = [re.sub("[ _-]", "", fold(cell)) for cell in dialect.split(line)]
        for time in ("lastchanged", "lastupdated"):
            if {"entityid", "state", time} <= set(names):
                return dialect, [names.index(name) for name in ("entityid", "state", time)]
    return None


def _seconds(text: str) -> float:
    match = _MOMENT.fullmatch(text)
    try:
        if match is None:
            return round(float(text) * 1000) / 1000
        year, month, day = match.group(1, 2, 3) if match[1] else match.group(6, 5, 4)
        offset = timedelta(hours=abs(int(match[10] or 0)), minutes=int(match[11] or 0))
        zone = timezone(-offset if (match[10] or "").startswith("-") else offset)
        minute = datetime(int(year), int(month), int(day), int(match[7]), int(match[8]), 0, 0, zone)
    except (ValueError, OverflowError):
        detail = "Its time cannot be put in order. Times must be like 2026-03-01T11:57:00Z."
        raise UnusableLineError("broken lines", detail) from None
    return minute.timestamp() + float(match[9] or 0)


def read_history(
    lines: Iterable[str], request: Request
) -> tuple[Selection, Iterator[Block], sqlite3.Connection]:
    # A nameless database spills to a temporary file, so sorting takes little memory.
    store = sqlite3.connect("", check_same_thread=False)
    try:
        states: dict[str, list[str]] = defaultdict(list)
        store.execute("CREATE TABLE changes (seconds, entity, state, time, line)")
        store.executemany(
            "INSERT INTO changes VALUES (?,?,?,?,?)", _changes(lines, states, request)
        )
        if not states:
            raise request.error(f"it holds no readings. {request.last_problem}")
        numbers = detect_numbers(list(states.values()), ",", request)
        columns = [_entity(name, cells, numbers) for name, cells in states.items()]
        selection = select(columns, request)
        ordered = store.execute("SELECT * FROM changes ORDER BY seconds, line")
    except sqlite3.Error as error:
        store.close()
        raise request.error(f"sorting it failed ({error}). Free some space in TMPDIR.") from None
    except BaseException:
        store.close()
        raise
    return selection, _blocks(_samples(ordered, selection, numbers, request), selection), store


def _entity(name: str, states: Sequence[str], numbers: Numbers) -> Column:
    # An entity's name says nothing of its kind, and a meter may well rise by one each time.
    kind = describe("entity", states, numbers).kind
    if kind is Kind.COUNTER:
        kind = Kind.NUMBER
    return Column(name, Kind.TEXT if kind is Kind.TIME else kind, [s for s in states if s])


def _changes(
    lines: Iterable[str], states: dict[str, list[str]], request: Request
) -> Iterator[tuple[float, str, str, str, int]]:
    layout = None
    spellings: dict[str, str] = {}
    for request.line, line in enumerate(lines, 1):
        if header := history_header(line):
            layout, width = header, len(header[0].split(line))
        elif layout and line.strip(" \t,;|"):
            dialect, places = layout
            cells = dialect.split(line)
            try:
                if len(cells) <= max(places) or "".join(cells[width:]).strip():
                    raise UnusableLineError("lines with too few or too many cells")
                entity, state, time = (cells[index].strip() for index in places)
                seconds = _seconds(time)
            except UnusableLineError as why:
                request.skip(line, why)
                continue
            entity = spellings.setdefault(fold(entity), entity)
            if len(states[entity]) < _STATES_TO_DESCRIBE:
                states[entity].append(state)
            if len(states) > MAX_COLUMNS:
                raise request.error(f"it has over {MAX_COLUMNS:,} entities. Export fewer.")
            yield seconds, entity, state, time, request.line


def _samples(
    changes: Iterable[tuple[float, str, str, str, int]],
    selection: Selection,
    numbers: Numbers,
    request: Request,
) -> Iterator[Sample]:
    """Only changes are stored, so each sensor keeps its value until its next row."""
    places = {selection.names[index]: place for place, index in enumerate(selection.taken)}
    values = [math.nan] * len(places)
    changed: set[str] = set()
    began, began_as_typed = -math.inf, ""
    for seconds, entity, state, time, request.line in changes:
        if entity not in places:
            continue
        if entity in changed or seconds - began >= _SAME_SAMPLE_SECONDS:
            if changed:
                yield Sample(list(values), began_as_typed)
            changed.clear()
            began, began_as_typed = seconds, time
        value = numbers.read(state)
        if value is None:
            example = f"{quoted(entity)} is {quoted(state)}, and is taken as missing."
            request.count("words in place of a number", example)
        values[places[entity]] = math.nan if value is None else value
        changed.add(entity)
    if changed:
        yield Sample(values, began_as_typed)


def _blocks(samples: Iterator[Sample], selection: Selection) -> Iterator[Block]:
    channels = len(selection.channels)
    while batch := list(islice(samples, block_rows(channels))):
        yield pack(batch, channels, keyed=False)
