"""A connection to a broker that comes back by itself."""

import logging
import ssl
import sys
import threading
from collections.abc import Callable

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from mpath_edge.errors import MpathError
from mpath_edge.streams.mqtt.address import Address
from mpath_edge.streams.mqtt.credentials import login, tls_context

log = logging.getLogger(__name__)

_KEEPALIVE_SECONDS = 30
_LONGEST_RETRY_SECONDS = 30
_CLOSING_SECONDS = 2


class Connection:
    """Calls `fail` when a broker turns down the first attempt in a way that waiting cannot cure.

    Once it has worked, everything is retried: nobody is there to start the run again.
    """

    def __init__(self, address: Address, fail: Callable[[MpathError], None]) -> None:
        self._address = address
        self._fail = fail
        self._subscribes = False
        self._has_worked = False
        self._closing = False
        self._reported: str | None = None
        self._accepted = False
        self.client = Client(CallbackAPIVersion.VERSION2)
        self.client.username_pw_set(*login())  # type: ignore[arg-type]  # paho takes bytes too.
        if address.tls:
            self.client.tls_set_context(tls_context())
        self.client.reconnect_delay_set(1, _LONGEST_RETRY_SECONDS)
        self.client.on_connect = lambda _c, _u, _flags, reason, _p: self._answered(reason)
        self.client.on_subscribe = lambda _c, _u, _id, reasons, _p: self._subscribed(reasons[0])
        self.client.on_connect_fail = lambda *_: self._unreachable()
        self.client.on_disconnect = lambda *_: self._disconnected()

    def subscribe(self, receive: Callable[[MQTTMessage], None]) -> None:
        self._subscribes = True
        self.client.on_message = lambda _c, _u, message: receive(message)

    def start(self) -> None:
        self.client.connect_async(self._address.host, self._address.port, _KEEPALIVE_SECONDS)
        self.client.loop_start()

    def close(self) -> None:
        self._closing = True
        self.client.disconnect()
        # loop_stop has no time limit, and its thread may be waiting for a dead network.
        stopping = threading.Thread(target=self.client.loop_stop, daemon=True)
        stopping.start()
        stopping.join(_CLOSING_SECONDS)

    def _answered(self, reason: ReasonCode) -> None:
        if reason == "Server unavailable":
            self._retrying("is not ready")
        elif reason.is_failure:
            self._refused(
                f"refused the login ({reason})",
                "Check MPATH_EDGE_MQTT_USERNAME and MPATH_EDGE_MQTT_PASSWORD.",
            )
        elif self._subscribes:
            self._accepted = True
            self.client.subscribe(self._address.topic, qos=1)
        else:
            self._accepted = True
            self._working("Publishing to")

    def _subscribed(self, reason: ReasonCode) -> None:
        if reason.is_failure:
            # Even after it has worked: the connection would stay up, and deaf.
            self._fail(
                MpathError(
                    f"The broker {self._address.broker} refused the subscription to "
                    f"{self._address.topic}. Check its access rules."
                )
            )
        else:
            self._working("Subscribed to")

    def _unreachable(self) -> None:
        # paho calls this while it handles the exception, but does not pass it on.
        error = sys.exc_info()[1]
        if isinstance(error, ssl.SSLCertVerificationError):
            self._refused(
                f"has a certificate that cannot be trusted ({error.verify_message})",
                "Check the host name and this machine's clock, and name a private "
                "authority's certificate in MPATH_EDGE_MQTT_CA_FILE.",
            )
        else:
            self._retrying(f"cannot be reached ({getattr(error, 'strerror', None) or error})")

    def _disconnected(self) -> None:
        if self._accepted:
            self._retrying("is no longer connected")
        elif self._reported is None:
            self._retrying("hung up: check the port, and whether it needs mqtts://")
        self._accepted = False

    def _working(self, doing: str) -> None:
        self._has_worked, self._reported = True, None
        log.info("%s %s on %s.", doing, self._address.topic, self._address.broker)

    def _refused(self, trouble: str, remedy: str) -> None:
        if self._has_worked:
            self._retrying(trouble)
        else:
            self._reported = trouble
            self._fail(MpathError(f"The broker {self._address.broker} {trouble}. {remedy}"))

    def _retrying(self, trouble: str) -> None:
        if trouble != self._reported and not self._closing:
            log.warning(
                "The broker %s %s. Trying again until it works.", self._address.broker, trouble
            )
        self._reported = trouble
