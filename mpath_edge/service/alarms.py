"""From an alarm flag on every sample to a record where each alarm starts and ends."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from itertools import count, repeat
from time import monotonic

import numpy as np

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
    # The detector did not end it: the key went silent and was forgotten.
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

    def _starts_and_ends(self, stepped: Stepped) -> Iterator[AlarmEvent]:
        result = stepped.result
        if result.alarm is None or not len(result.alarm) or not (self.open or result.alarm.any()):
            return
        for row, key, in_alarm, peak in _stretches(stepped):
            alarm = self.open.get(key)
            if in_alarm and alarm:
                alarm.peak = max(alarm.peak, peak)
            elif in_alarm:
                cause = self._channels[result.cause[row]]
                self.open[key] = OpenAlarm(int(stepped.steps[row]), cause, peak)
                yield _event(True, stepped, row, cause, float(result.novelty[row]))
            elif alarm:
                del self.open[key]
                yield _event(False, stepped, row, alarm.cause, alarm.peak)


def _stretches(stepped: Stepped) -> Iterator[tuple[int, str, bool, float]]:
    """The first row, key, alarm and peak novelty of each run of rows in which no alarm changes."""
    alarm, novelty = stepped.result.alarm, stepped.result.novelty
    if stepped.keys is not None:
        # Devices take turns, so every row is one.
        return zip(count(), stepped.keys, alarm.tolist(), novelty.tolist())
    rows = np.flatnonzero(np.diff(alarm, prepend=~alarm[0]))
    peaks = np.maximum.reduceat(novelty, rows)
    return zip(rows.tolist(), repeat(_NO_KEY), alarm[rows].tolist(), peaks.tolist())


def _event(starts: bool, stepped: Stepped, row: int, cause: str, novelty: float) -> AlarmEvent:
    time = None if stepped.times is None else stepped.times[row]
    key = None if stepped.keys is None else stepped.keys[row]
    return AlarmEvent(starts, int(stepped.steps[row]), time, key, cause, novelty)
