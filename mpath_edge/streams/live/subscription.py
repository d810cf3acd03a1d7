"""Samples from an MQTT topic, or from all that a wildcard matches."""

import time
from collections.abc import Iterator

from paho.mqtt.client import MQTTMessage

from mpath_edge.streams.live.framing import TOO_LONG
from mpath_edge.streams.live.gathering import Gatherer
from mpath_edge.streams.live.inbox import Inbox
from mpath_edge.streams.live.options import IDLE_SECONDS, LiveOptions
from mpath_edge.streams.live.parsed import ParsedSource, joined, with_arrival_time
from mpath_edge.streams.mqtt.address import Address
from mpath_edge.streams.mqtt.connection import Connection
from mpath_edge.streams.reading import MAX_LINE_BYTES, LineParser
from mpath_edge.streams.source import Block

RETAINED = "retained messages"


class MqttSource(ParsedSource):
    def __init__(
        self, address: Address, parser: LineParser, live: LiveOptions, *, keyed: bool
    ) -> None:
        super().__init__(parser)
        self._own_topic = live.own_topic
        self._channels_known = bool(parser.channels)
        self._gatherer = Gatherer() if address.has_wildcard and not keyed else None
        self._inbox = Inbox(live.queue, self.skipped)
        self._connection = Connection(address, self._inbox.fail)
        self._connection.subscribe(self._receive)
        self._connection.start()

    def _receive(self, message: MQTTMessage) -> None:
        if message.topic == self._own_topic:
            return
        if message.retain:
            # Of unknown age, and sent again at every reconnection.
            self.skipped[RETAINED] += 1
        elif len(message.payload) > MAX_LINE_BYTES:
            self.skipped[TOO_LONG] += 1
        else:
            self._inbox.put([bytes(message.payload)], message.topic)

    def blocks(self) -> Iterator[Block]:
        while True:
            blocks = []
            arrivals = self._inbox.take(IDLE_SECONDS)
            for arrived, payload, topic in arrivals:
                block = with_arrival_time(self._parser.parse_message(topic, payload), arrived)
                if self._gatherer:
                    blocks += self._gatherer.add(topic, block, arrived, self._channels_known)
                else:
                    blocks.append(block)
            if self._gatherer:
                blocks += self._gatherer.overdue(arrivals[-1].time if arrivals else time.time())
            yield self._passed_on(joined(blocks, len(self._parser.channels)))

    def close(self) -> None:
        self._connection.close()
