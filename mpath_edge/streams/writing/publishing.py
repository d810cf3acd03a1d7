"""One MQTT message for each row."""

import logging
import threading

from mpath_edge.errors import MpathError
from mpath_edge.streams.mqtt.address import Address
from mpath_edge.streams.mqtt.connection import Connection
from mpath_edge.streams.writing.formats import JsonEncoder, Table, row_count
from mpath_edge.streams.writing.writer import Writer

log = logging.getLogger(__name__)

MOST_WAITING = 1000
# A connected broker that acknowledges nothing for this long is taken to be away.
_STALL_SECONDS = 5.0
# How long a recording waits for a broker that is away.
_PATIENCE_SECONDS = 30.0


class MqttWriter(Writer):
    """Messages wait for a broker that is away. When too many do, a `live` run loses the rest."""

    def __init__(self, address: Address, *, live: bool) -> None:
        self._address = address
        self._live = live
        self._encoder = JsonEncoder()
        self.waiting = 0
        self._stalled = False
        self._failure: MpathError | None = None
        self._changed = threading.Condition()
        self._connection = Connection(address, self._fail)
        self._connection.client.on_publish = lambda *_: self._acknowledged()
        self._connection.start()

    def offer(self, table: Table) -> int:
        if self._failure:
            raise self._failure
        if not row_count(table):
            return 0
        for taken, message in enumerate(self._encoder.rows(table).splitlines()):
            if not self._wait_until_below(MOST_WAITING):
                return taken
            with self._changed:
                self.waiting += 1
            self._connection.client.publish(self._address.topic, message, qos=1)
        return row_count(table)

    def close(self, complete: bool) -> None:
        try:
            if complete:
                self._wait_until_below(1)
            else:
                with self._changed:
                    self._changed.wait_for(lambda: not self.waiting or self._failure, 2.0)
        finally:
            self._connection.close()
            self.lost += self.waiting

    def _wait_until_below(self, limit: int) -> bool:
        patience = _STALL_SECONDS if self._live else _PATIENCE_SECONDS
        with self._changed:
            while self.waiting >= limit and not (self._stalled or self._failure):
                if not self._changed.wait(patience):
                    self._stalled = True
                    self._report_stall()
            if self._failure:
                raise self._failure
            return self.waiting < limit

    def _report_stall(self) -> None:
        trouble = f"The broker {self._address.broker} is not taking messages."
        if self._live:
            log.warning("%s No results are sent until it does.", trouble)
        else:
            self._failure = MpathError(f"{trouble} Check that it is running.")

    def _acknowledged(self) -> None:
        with self._changed:
            self.waiting -= 1
            self._stalled = False
            self._changed.notify()

    def _fail(self, failure: MpathError) -> None:
        with self._changed:
            self._failure = failure
            self._changed.notify()
