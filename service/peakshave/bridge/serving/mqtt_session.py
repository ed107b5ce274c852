"""One session with an MQTT broker, which outlasts a broken connection."""

import ssl
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf
from typing import Any

from paho.mqtt.client import Client, ConnectFlags, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from peakshave.bridge.config.secrets import broker_password
from peakshave.bridge.config.tables import Mqtt
from peakshave.bridge.fault_log import FaultLog
from peakshave.errors import RefusedError
from peakshave.network import trusting
from peakshave.site_time import WEEK

KEEPALIVE_SECONDS = 5  # the broker gives a connection up after one and a half of these in silence
WILL_DELAY_SECONDS = 5  # for reconnecting; in all, less than the 15 s of a still heartbeat


class Session:
    """It reconnects for ever. With a `client_id`, the broker keeps its messages meanwhile.

    The broker publishes 0 for the output `guards`, should the session end without a goodbye.
    Only MQTT 5 can put that off during a reconnection, so that is tried first.
    """

    def __init__(self, config: Mqtt, subject: str, client_id: str = "", guards: str = "") -> None:
        self._config, self._client_id, self._guards = config, client_id, guards
        self._faults = FaultLog(subject)
        self.failure: str | None = None  # why the broker is out of reach
        self._lost_at = -inf
        self._client = self._new_client(MQTTProtocolVersion.MQTTv5)

    @contextmanager
    def connected(self) -> Iterator[None]:
        """Connects in the background, so a broker that is down delays nothing."""
        self._connect()
        try:
            yield
        finally:
            self._disconnect()

    @property
    def is_up(self) -> bool:
        return self._client.is_connected()

    @property
    def is_reconnecting(self) -> bool:
        """Whether it was lost so lately that its will has yet to be sent."""
        return time.monotonic() - self._lost_at < WILL_DELAY_SECONDS

    def send(self, name: str, value: float) -> MQTTMessageInfo:
        text = f"{value:.3f}".rstrip("0").removesuffix(".")
        return self._client.publish(f"{self._config.topic}/out/{name}", text)

    def _new_client(self, protocol: MQTTProtocolVersion) -> Client:
        config, is_5 = self._config, protocol == MQTTProtocolVersion.MQTTv5
        clean = None if is_5 else not self._client_id
        client = Client(CallbackAPIVersion.VERSION2, self._client_id, clean, protocol=protocol)
        client.suppress_exceptions = True  # or one in a callback silently ends the thread
        client.reconnect_delay_set(1, 4)
        if config.username:
            client.username_pw_set(config.username, broker_password(config))
        if config.tls:
            client.tls_set_context(_tls_context(config))
        if self._guards:
            delay = _properties(PacketTypes.WILLMESSAGE, WillDelayInterval=WILL_DELAY_SECONDS)
            topic = f"{config.topic}/out/{self._guards}"
            client.will_set(topic, "0", qos=1, properties=delay if is_5 else None)
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_connect_fail
        client.on_subscribe, client.on_message = self._on_subscribe, self._on_message
        client.on_disconnect = self._on_disconnect
        return client

    def _connect(self) -> None:
        lasting: dict[str, Any] = {}
        if self._client_id and self._client.protocol == MQTTProtocolVersion.MQTTv5:
            expiry = _properties(PacketTypes.CONNECT, SessionExpiryInterval=WEEK)
            lasting = {"clean_start": False, "properties": expiry}
        self._client.connect_async(*self._config.address, KEEPALIVE_SECONDS, **lasting)
        self._client.loop_start()

    def _disconnect(self) -> None:
        self._client.on_disconnect = None
        self._client.disconnect()
        self._client.loop_stop()

    def _on_connect(
        self, _: Client, __: Any, flags: ConnectFlags, reason: ReasonCode, ___: Any
    ) -> None:
        is_5 = self._client.protocol == MQTTProtocolVersion.MQTTv5
        if is_5 and reason == "Unsupported protocol version":
            self._disconnect()
            self._client = self._new_client(MQTTProtocolVersion.MQTTv311)
            self._connect()
        elif reason.is_failure:
            self._failed(f"the broker refused ({reason}); check username and the password")
        else:
            self.failure = None
            self._begin(flags.session_present)

    def _begin(self, resumed: bool) -> None:
        """Called each time that the broker accepts the connection."""
        self._faults.recovered()

    def _on_subscribe(self, _: Client, __: Any, ___: int, reasons: Any, ____: Any) -> None:
        """For a session that subscribes."""

    def _on_message(self, _: Client, __: Any, message: MQTTMessage) -> None:
        """For a session that subscribes."""

    def _on_connect_fail(self, *_: Any) -> None:
        host, port = self._config.address
        cause = sys.exception()  # paho calls this while it handles the error, but omits it
        remedy = "ca_file and host" if isinstance(cause, ssl.SSLError) else "host, port and tls"
        self._failed(f"cannot connect to {host}:{port}: {cause}; check {remedy}")

    def _on_disconnect(self, *_: Any) -> None:
        if not self.failure:
            self._lost_at = time.monotonic()
        self._failed(self.failure or "the connection closed; if that lasts, check port and tls")

    def _failed(self, reason: str) -> None:
        self.failure = reason
        self._faults.failed(reason)


def _properties(packet: int, **values: int) -> Properties:
    properties = Properties(packet)  # type: ignore[no-untyped-call]
    for name, value in values.items():
        setattr(properties, name, value)
    return properties


def _tls_context(config: Mqtt) -> ssl.SSLContext:
    """Verifies the broker's certificate and name. Nothing turns that off."""
    setting = "mqtt.ca_file"
    try:
        context = trusting(config.ca_file)
        if config.cert_file:
            setting = "mqtt.cert_file or cert_key_file"
            context.load_cert_chain(config.cert_file, config.cert_key_file, password="")
    except OSError as error:
        detail = f"{setting}: {error.strerror}; name a readable PEM file with no passphrase"
        raise RefusedError("invalid_certificate", detail) from None
    return context
