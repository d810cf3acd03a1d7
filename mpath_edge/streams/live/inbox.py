"""The bounded queue between a transport that cannot be paused and the model."""

import threading
import time
from collections import Counter, deque
from typing import NamedTuple

from mpath_edge.errors import MpathError

DROPPED = "lines dropped by the full queue"
UNREAD = "lines still waiting at the end"
_MAX_BYTES = 8 * 2**20
_MOST_AT_ONCE = 1024


class Arrival(NamedTuple):
    time: float
    payload: bytes
    topic: str


class Inbox:
    """Drops the oldest when full: a monitor that has fallen behind should see the present."""

    def __init__(self, capacity: int, skipped: Counter[str]) -> None:
        self._capacity = capacity
        self._skipped = skipped
        self._waiting: deque[Arrival] = deque()
        self._bytes = 0
        self._failure: MpathError | None = None
        self._changed = threading.Condition()

    def put(self, payloads: list[bytes], topic: str = "") -> None:
        now = time.time()
        with self._changed:
            for payload in payloads:
                self._waiting.append(Arrival(now, payload, topic))
                self._bytes += len(payload) + len(topic)
            while len(self._waiting) > self._capacity or self._bytes > _MAX_BYTES:
                self._pop()
                self._skipped[DROPPED] += 1
            self._changed.notify()

    def fail(self, failure: MpathError) -> None:
        """Have `take` raise what a transport's thread cannot."""
        with self._changed:
            self._failure = failure
            self._changed.notify()

    def take(self, timeout: float) -> list[Arrival]:
        with self._changed:
            self._changed.wait_for(lambda: self._waiting or self._failure, timeout)
            if self._failure and not self._waiting:
                raise self._failure
            return [self._pop() for _ in range(min(len(self._waiting), _MOST_AT_ONCE))]

    def abandon(self) -> None:
        with self._changed:
            while self._waiting:
                self._pop()
                self._skipped[UNREAD] += 1

    def _pop(self) -> Arrival:
        arrival = self._waiting.popleft()
        self._bytes -= len(arrival.payload) + len(arrival.topic)
        return arrival
