"""Checks the servers and the broker, and shows what an EMS writes meanwhile."""

import time
from collections.abc import Iterator
from contextlib import ExitStack
from math import isnan
from typing import TYPE_CHECKING

from peakshave.bridge.check.findings import Finding, judge, meters_of
from peakshave.bridge.config.tables import Config
from peakshave.bridge.point_store import PointStore
from peakshave.bridge.points import INPUTS
from peakshave.bridge.serving import servers
from peakshave.errors import RefusedError
from peakshave.settings.site import Site
from peakshave.text import cause_in

if TYPE_CHECKING:
    from peakshave.bridge.serving.mqtt import Subscriber

BROKER_SECONDS = 10


def check_served(
    config: Config, store: PointStore, site: Site | None, wait_seconds: float
) -> Iterator[Finding]:
    """The servers offer no command and a still heartbeat. Nothing is published."""
    ignored: dict[str, str] = {}
    with ExitStack() as links:
        for table, open_server in servers(config, store).items():
            try:
                links.enter_context(open_server())
            except RefusedError as refusal:
                yield Finding("FAIL", table, cause_in(refusal.detail))
            else:
                yield Finding("ok", table, f"listening on {getattr(config, table).listen}")
        if config.mqtt:
            from peakshave.bridge.serving.mqtt import Subscriber

            subscriber = Subscriber(config.mqtt, store)
            links.enter_context(subscriber.connected())
            ignored = subscriber.ignored
            yield _broker(subscriber, config.mqtt.topic)
        time.sleep(wait_seconds)
    latest = store.latest()
    meters = meters_of(site)
    for name in filter(store.is_writable, INPUTS):
        if name not in latest:
            if name in ignored or name in meters:
                silence = f"nothing came in {wait_seconds:g} s; --wait listens for longer"
                yield Finding("note", name, ignored.get(name, silence))
        elif isnan(latest[name].value) and name not in (*meters, "enable"):
            yield Finding("note", name, f"{latest[name].raw} is not a number, and is not used")
        else:
            yield judge(name, name, latest[name], site)


def _broker(subscriber: "Subscriber", topic: str) -> Finding:
    deadline = time.monotonic() + BROKER_SECONDS
    while not subscriber.failure and time.monotonic() < deadline:
        if subscriber.subscribed.wait(0.05):
            return Finding("ok", "mqtt", f"subscribed to {topic}/in/+")
    return Finding("FAIL", "mqtt", subscriber.failure or "no answer; check host, port and tls")
