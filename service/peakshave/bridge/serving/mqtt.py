"""Exchanges the points with an MQTT broker, as plain numbers under one topic."""

import logging
import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from math import nan
from typing import Any

from paho.mqtt.client import Client, MQTTMessage, MQTTMessageInfo

from peakshave.bridge.config.tables import Mqtt
from peakshave.bridge.fault_log import FaultLog
from peakshave.bridge.point_store import PointStore, Received
from peakshave.bridge.serving.home_assistant import discovery_messages
from peakshave.bridge.serving.mqtt_session import Session
from peakshave.bridge.threads import in_background

LOOK_SECONDS = 0.1
REPEAT_SECONDS = 1.5  # should the heartbeat stand still
WITHDRAW_SECONDS = 2  # for which an exit waits to send the stop
BATTERY = "battery_setpoint_kw"
log = logging.getLogger("peakshave.bridge")


class Subscriber(Session):
    """Hears the inputs. By itself it publishes nothing."""

    def __init__(
        self, config: Mqtt, store: PointStore, client_id: str = "", guards: str = ""
    ) -> None:
        super().__init__(config, "mqtt", client_id, guards)
        self._store = store
        self._message_faults = FaultLog("an MQTT message")
        self.subscribed = threading.Event()
        self.ignored: dict[str, str] = {}  # why the latest message for an input was not used
        self._hears_enable = False  # whether anyone sends it this way
        self._doubts_enable = False

    def _begin(self, resumed: bool) -> None:
        """The broker keeps `enable` for a session that is away, unless it has lost the session."""
        if not resumed and self._hears_enable and self._store.inputs()["enable"]:
            log.warning(
                "the broker may have lost an enable of 0, so it is 0 until it is sent again"
            )
            self._store.receive({"enable": Received(0.0, "a lost MQTT session")})
            self._doubts_enable = True
        topic = f"{self._config.topic}/in"
        self._client.subscribe([(f"{topic}/+", 0), (f"{topic}/enable", 1)])

    def _on_subscribe(self, _: Client, __: Any, ___: int, reasons: Any, ____: Any) -> None:
        if any(reason.is_failure for reason in reasons):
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
        elif self._is_too_old(name, value, message.retain):
            self.ignored[name] = "only a retained message came, which is not fresh"
        else:
            raw = f"MQTT {message.payload[:40].decode(errors='replace')!r}"
            self._store.receive({name: Received(value, raw)})
            if name == "enable":
                self._hears_enable, self._doubts_enable = True, False

    def _is_too_old(self, name: str, value: float, retained: bool) -> bool:
        """A retained `enable` may withhold permission, or confirm it, but not give it."""
        if name == "enable":
            return retained and value == 1 and not self._doubts_enable
        return retained or not self.subscribed.is_set()  # what comes before that was kept for us


class Publisher(Subscriber):
    """Also sends the outputs: at QoS 0 and not retained, so that none can arrive late.

    A session has only one last will. So a battery's setpoint goes over a second session, which is
    opened when it is first needed.
    """

    def __init__(self, config: Mqtt, site_id: str, store: PointStore) -> None:
        client_id = f"peakshave:{config.topic}"
        super().__init__(config, store, client_id, guards="generator_run")
        self._site_id = site_id
        self._for_battery = Session(config, "mqtt, battery", f"{client_id}:battery", BATTERY)

    @contextmanager
    def publishing(self) -> Iterator[None]:
        with self.connected(), in_background(self._keep_publishing):
            yield

    def _begin(self, resumed: bool) -> None:
        super()._begin(resumed)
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
        elif self._for_battery.is_reconnecting:
            del values[BATTERY]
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
