"""Warnings about keys that come at once the first time, and never flood the log."""

import logging
from collections.abc import Sequence

from mpath_edge.runtime.pause import Pause

log = logging.getLogger(__name__)

_MOST_NAMED = 3
_MOST_SHOWN_CHARACTERS = 60


class Notice:
    """Adds up what happens during a pause, which doubles each time, and reports it after."""

    def __init__(self, message: str) -> None:
        self._message = message
        self._count = 0
        self._names: dict[str, None] = {}
        self._pause = Pause()

    def add(self, keys: Sequence[str], now: float) -> None:
        """Call without keys too, so that what was held back comes out."""
        self._count += len(keys)
        for key in keys:
            if len(self._names) > _MOST_NAMED:
                break
            self._names[repr(key[:_MOST_SHOWN_CHARACTERS])] = None
        if not self._count or not self._pause.is_over(now):
            return
        names = ", ".join([*self._names][:_MOST_NAMED])
        more = " and others" if len(self._names) > _MOST_NAMED else ""
        log.warning("%s", self._message.format(count=self._count, keys=names + more))
        self._count, self._names = 0, {}
        self._pause.begin(now)
