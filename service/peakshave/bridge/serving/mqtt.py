"""Exchanges the points with an MQTT broker, as plain numbers under one topic."""

import ssl
import sys
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from math import nan
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo
from paho.mqtt.enums import CallbackAPIVersion
from paho.mqtt.reasoncodes import ReasonCode

from peakshave.bridge.config.secrets import broker_password
from peakshave.bridge.config.tables import Mqtt
from peakshave.bridge.fault_log import FaultLog
from peakshave.bridge.point_store import PointStore, Received
from peakshave.bridge.serving.home_assistant import discovery_messages
from peakshave.bridge.threads import in_background
from peakshave.errors import RefusedError

KEEPALIVE_SECONDS = 5  # the broker sends the last will after one and a half of these in silence
LOOK_SECONDS = 0.1
REPEAT_SECONDS = 1.5  # should the heartbeat stand still
WITHDRAW_SECONDS = 2  # for which an exit waits to send the stop
BATTERY = "battery_setpoint_kw"


class Connection:
    """One session with the broker, which reconnects for ever."""

    def __init__(self, config: Mqtt, client_id: str, subject: str) -> None:
        self._config = config
        self._faults = FaultLog(subject)
        self.failure: str | None = None  # why the broker is out of reach
        self._client = client = Client(CallbackAPIVersion.VERSION2, client_id)
        client.suppress_exceptions = True  # or one in a callback silently ends the thread
        client.reconnect_delay_set(1, 4)
        if config.username:
            client.username_pw_set(config.username, broker_password(config))
        if config.tls:
            client.tls_set_context(_tls_context(config))
        client.on_connect, client.on_connect_fail = self._on_connect, self._on_connect_fail
        client.on_disconnect = self._on_disconnect

    @contextmanager
    def connected(self) -> Iterator[None]:
        """Connects in the background, so a broker that is down delays nothing."""
        self._client.connect_async(*self._config.address, keepalive=KEEPALIVE_SECONDS)
        self._client.loop_start()
        try:
            yield
        finally:
            self._client.on_disconnect = None
            self._client.disconnect()
            self._client.loop_stop()

    def guard(self, name: str) -> None:
        """Has the broker publish 0 for this output, should the session end without a goodbye."""
        self._client.will_set(f"{self._config.topic}/out/{name}", "0", qos=1)

    @property
    def is_up(self) -> bool:
        return self._client.is_connected()

    def send(self, name: str, value: float) -> MQTTMessageInfo:
        return self._client.publish(f"{self._config.topic}/out/{name}", _text(value))

    def _on_connect(self, _: Client, __: Any, ___: Any, reason: ReasonCode, ____: Any) -> None:
        if reason.is_failure:
            self._failed(f"the broker refused ({reason}); check username and the password")
        else:
            self.failure = None
            self._begin()

    def _begin(self) -> None:
        """Called each time that the broker accepts the session."""
        self._faults.recovered()

    def _on_connect_fail(self, *_: Any) -> None:
        host, port = self._config.address
        cause = sys.exception()  # paho calls this while it handles the error, but omits it
        remedy = "ca_file and host" if isinstance(cause, ssl.SSLError) else "host, port and tls"
        self._failed(f"cannot connect to {host}:{port}: {cause}; check {remedy}")

    def _on_disconnect(self, *_: Any) -> None:
        self._failed(self.failure or "the connection closed; if that lasts, check port and tls")

    def _failed(self, reason: str) -> None:
        self.failure = reason
        self._faults.failed(reason)


class Subscriber(Connection):
    """Hears the inputs. By itself it publishes nothing."""

    def __init__(self, config: Mqtt, store: PointStore, client_id: str = "") -> None:
        super().__init__(config, client_id, "mqtt")
        self._store = store
        self._message_faults = FaultLog("an MQTT message")
        self.subscribed = threading.Event()
        self.ignored: dict[str, str] = {}  # why the latest message for an input was not used
        self._client.on_subscribe, self._client.on_message = self._on_subscribe, self._on_message

    def _begin(self) -> None:
        self._client.subscribe(f"{self._config.topic}/in/+")

    def _on_subscribe(self, _: Client, __: Any, ___: int, reasons: Any, ____: Any) -> None:
        if reasons[0].is_failure:
            self._failed("the broker refused the subscription; check its access list")
        else:
            self.subscribed.set()
            self._faults.recovered()

    def _on_disconnect(self, *_: Any) -> None:
        self.subscribed.clear()
        super()._on_disconnect()

    def _on_message(self, _: Client, __: Any, message: MQTTMessage) -> None:
        name = message.topic.rpartition("/")[2]
        value = _number(message.payload)
        if not message.payload:  # that is how a retained message is deleted
            return
        if not self._store.is_writable(name):
            self._message_faults.failed(f"{name[:40]!r} is not an input, or is polled")
        elif message.retain and not (name == "enable" and value != 1):
            # Its age is unknown. It may still withhold permission, but not give it.
            self.ignored[name] = "only a retained message came, which is not fresh"
        else:
            raw = f"MQTT {message.payload[:40].decode(errors='replace')!r}"
            self._store.receive({name: Received(value, raw)})


class Publisher(Subscriber):
    """Also sends the outputs: at QoS 0 and not retained, so that none can arrive late.

    A session has only one last will. So a battery's setpoint goes over a second session, which is
    opened when it is first needed.
    """

    def __init__(self, config: Mqtt, site_id: str, store: PointStore) -> None:
        # With a fixed id, reconnecting ends the old session before its will can fire mid-run.
        super().__init__(config, store, client_id=f"peakshave:{config.topic}")
        self._site_id = site_id
        self.guard("generator_run")
        self._for_battery = Connection(config, f"peakshave:{config.topic}:battery", "mqtt, battery")
        self._for_battery.guard(BATTERY)

    @contextmanager
    def publishing(self) -> Iterator[None]:
        with self.connected(), in_background(self._keep_publishing):
            yield

    def _begin(self) -> None:
        super()._begin()
        if self._config.home_assistant:
            with_switch = self._store.is_writable("enable")
            messages = discovery_messages(self._config, self._site_id, with_switch)
            for topic, payload in messages.items():
                self._client.publish(topic, payload, retain=True)

    def _keep_publishing(self, stopping: threading.Event) -> None:
        """Sends all the outputs every second, and at once when the engine is to start or stop."""
        sent: Mapping[str, float] = {}
        sent_at, has_battery = 0.0, False
        with ExitStack() as sessions:
            while not stopping.wait(LOOK_SECONDS):
                outputs = self._store.outputs()
                if outputs[BATTERY] and not has_battery:
                    sessions.enter_context(self._for_battery.connected())
                    has_battery = True
                changed = any(
                    outputs[name] != sent.get(name) for name in ("generator_run", "heartbeat")
                )
                if changed or time.monotonic() - sent_at >= REPEAT_SECONDS:
                    self._publish(outputs)
                    sent = outputs
                    sent_at = time.monotonic()
            # A clean disconnection has no will, so the withdrawal must be sent before it.
            deadline = time.monotonic() + WITHDRAW_SECONDS
            for message in self._publish(self._store.outputs()):
                with suppress(RuntimeError):  # raised if the broker has just gone
                    message.wait_for_publish(max(deadline - time.monotonic(), 0.0))

    def _publish(self, outputs: Mapping[str, float]) -> list[MQTTMessageInfo]:
        """A start follows its setpoint, so that whoever acts on it has the right one."""
        values = dict(outputs)
        messages = []
        if self._for_battery.is_up:
            messages.append(self._for_battery.send(BATTERY, values.pop(BATTERY)))
        else:  # no will would withdraw it
            values[BATTERY] = 0.0
        if self.is_up:
            names = sorted(values, key=lambda name: name == "generator_run")
            messages += [self.send(name, values[name]) for name in names]
        return messages


def _number(payload: bytes | bytearray) -> float:
    try:
        return float(payload)
    except ValueError:
        return nan


def _text(value: float) -> str:
    return f"{value:.3f}".rstrip("0").removesuffix(".")


def _tls_context(config: Mqtt) -> ssl.SSLContext:
    """Verifies the broker's certificate and name. Nothing turns that off."""
    setting = "mqtt.ca_file"
    try:
        context = ssl.create_default_context(cafile=config.ca_file)
        if config.cert_file:
            setting = "mqtt.cert_file or cert_key_file"
            context.load_cert_chain(config.cert_file, config.cert_key_file, password="")
    except OSError as error:
        detail = f"{setting}: {error.strerror}; name a readable PEM file with no passphrase"
        raise RefusedError("invalid_certificate", detail) from None
    return context
