"""From an alarm flag on every sample to a record where each alarm starts and ends."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from time import monotonic

import numpy as np
from numpy.typing import NDArray

from mpath_edge.runtime.keyed_notices import Notice
from mpath_edge.service.stepper import Stepped

_NOTE = "open_alarms"
_NO_KEY = ""


@dataclass
class OpenAlarm:
    step: int
    cause: str
    peak: float


@dataclass(frozen=True)
class AlarmEvent:
    """An end falls on the first sample out of alarm, with the start's cause and the peak."""

    starts: bool
    step: int
    time: str | None
    key: str | None
    cause: str
    novelty: float
    # An end that says nothing about the fault: the key went silent and was forgotten.
    expired: bool = False

    @property
    def kind(self) -> str:
        return "start" if self.starts else "expired" if self.expired else "end"


class AlarmTracker:
    def __init__(self, channels: Sequence[str], notes: dict[str, str]) -> None:
        self._channels = channels
        self._notes = notes
        self._lost = Notice("{count:,} key(s) went silent in alarm, and expired: {keys}.")
        saved = json.loads(notes.get(_NOTE, "{}"))
        self.open = {key: OpenAlarm(**alarm) for key, alarm in saved.items()}

    def note_open_alarms(self) -> None:
        """Call before saving the state, so that a restart ends these and does not repeat them."""
        self._notes[_NOTE] = json.dumps({key: asdict(alarm) for key, alarm in self.open.items()})

    def events(self, stepped: Stepped) -> list[AlarmEvent]:
        return [*self._expiries(stepped), *self._starts_and_ends(stepped)]

    def _expiries(self, stepped: Stepped) -> list[AlarmEvent]:
        lost = {key: self.open.pop(key) for key in stepped.expired if key in self.open}
        self._lost.add(list(lost), monotonic())
        return [
            AlarmEvent(False, stepped.expired[key], None, key, one.cause, one.peak, expired=True)
            for key, one in lost.items()
        ]

    def _starts_and_ends(self, stepped: Stepped) -> list[AlarmEvent]:
        alarm = stepped.result.alarm
        if alarm is None or not len(alarm) or not (self.open or alarm.any()):
            return []
        found = [
            row_and_event
            for key, rows in self._rows_to_follow(stepped.keys, alarm).items()
            for row_and_event in self._follow(key, np.asarray(rows), stepped)
        ]
        return [event for _, event in sorted(found, key=lambda pair: pair[0])]

    def _rows_to_follow(
        self, keys: Sequence[str] | None, alarm: NDArray[np.bool_]
    ) -> dict[str, list[int]] | dict[str, NDArray[np.intp]]:
        if keys is None:
            return {_NO_KEY: np.arange(len(alarm))}
        alarming = {keys[row] for row in np.flatnonzero(alarm).tolist()}
        rows = defaultdict(list)
        for row, key in enumerate(keys):
            if key in alarming or key in self.open:
                rows[key].append(row)
        return rows

    def _follow(
        self, key: str, rows: NDArray[np.intp], stepped: Stepped
    ) -> Iterator[tuple[int, AlarmEvent]]:
        alarm, novelty, cause = stepped.result.alarm, stepped.result.novelty, stepped.result.cause
        if alarm is None or novelty is None or cause is None:
            return
        for stretch in np.split(rows, np.flatnonzero(np.diff(alarm[rows])) + 1):
            row = int(stretch[0])
            step = int(stepped.steps[row])
            time = None if stepped.times is None else stepped.times[row]
            label = None if stepped.keys is None else key
            if alarm[row]:
                if key not in self.open:
                    new = OpenAlarm(step, self._channels[cause[row]], float(novelty[row]))
                    self.open[key] = new
                    yield row, AlarmEvent(True, step, time, label, new.cause, new.peak)
                self.open[key].peak = max(self.open[key].peak, float(novelty[stretch].max()))
            elif ended := self.open.pop(key, None):
                yield row, AlarmEvent(False, step, time, label, ended.cause, ended.peak)
