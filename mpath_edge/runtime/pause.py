"""Spacing out a warning that could otherwise fill the log."""

import math

_FIRST_SECONDS = 10.0
_LONGEST_SECONDS = 3600.0


class Pause:
    """Over at first. It doubles each time it begins, and is short again after a quiet hour."""

    def __init__(self) -> None:
        self._end = -math.inf
        self._seconds = _FIRST_SECONDS

    def is_over(self, now: float) -> bool:
        return now >= self._end

    def begin(self, now: float) -> None:
        if now > self._end + _LONGEST_SECONDS:
            self._seconds = _FIRST_SECONDS
        self._end = now + self._seconds
        self._seconds = min(2 * self._seconds, _LONGEST_SECONDS)
