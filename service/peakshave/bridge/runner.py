"""Starts the bridge's threads, ticks until told to stop, and then withdraws every command."""

import logging
import threading
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING

from peakshave.bridge.config.secrets import service_key
from peakshave.bridge.config.tables import Config
from peakshave.bridge.control_step import ControlStep
from peakshave.bridge.fault_log import FaultLog
from peakshave.bridge.point_store import IDLE_OUTPUTS, PointStore
from peakshave.bridge.remembered import RememberedFile
from peakshave.bridge.serving import servers
from peakshave.bridge.threads import in_background
from peakshave.client import Client
from peakshave.control import Controller

if TYPE_CHECKING:
    from peakshave.bridge.polling.poller import Poller

TICK_SECONDS = 0.25
GRACE_SECONDS = 2  # the controller's own patience; the store has already held each value
REFRESH_SECONDS = 10  # so that a lost service, or a changed setting, is soon noticed
log = logging.getLogger("peakshave.bridge")


def run(config: Config, state_file: Path, should_stop: Callable[[], bool]) -> None:
    """Runs until `should_stop` says so. It withdraws the commands however it ends."""
    with suppress(OSError):  # the first save then warns
        state_file.parent.mkdir(parents=True, exist_ok=True)
    remembered = RememberedFile(state_file)
    store = PointStore(config.inputs.max_age_seconds, config.polled_inputs, remembered)
    service = config.service
    stopping = threading.Event()
    client = Client(service.url, service.site, service_key(service), ca_file=service.ca_file)
    with client, ExitStack() as links:
        controller = Controller(
            client,
            state_file=state_file,
            max_age_seconds=GRACE_SECONDS,
            refresh_seconds=REFRESH_SECONDS,
        )
        step = ControlStep(controller, store)
        pollers = _read_devices_once(config, store, links)
        # Before anyone can read an output, so that a quick restart does not stop the engine.
        step.tick(datetime.now(UTC), allowed=not config.watch_only)
        try:
            open_protocols(config, store, links)
            for poller in pollers:  # last, so that a second bridge is refused before it writes
                links.enter_context(in_background(poller.keep_polling, stopping))
        except BaseException:
            store.publish(IDLE_OUTPUTS)
            raise
        threading.Thread(target=_keep_syncing, args=[controller, stopping], daemon=True).start()
        log.info("the bridge is running for %s, with its state in %s", service.site, state_file)
        try:
            while not should_stop():
                step.tick(datetime.now(UTC), allowed=not config.watch_only)
                time.sleep(TICK_SECONDS)
        finally:
            store.publish(IDLE_OUTPUTS)  # first, in case it was the tick that failed
            stopping.set()
            step.tick(datetime.now(UTC), allowed=False)
            controller.save()
            if config.modbus_server or config.bacnet:  # their clients must come and read the stop
                time.sleep(config.withdraw_seconds)
    log.info("the bridge has stopped")


def _read_devices_once(config: Config, store: PointStore, links: ExitStack) -> list["Poller"]:
    """Returns a poller for each line, once each has tried to read its inputs."""
    if not config.devices:
        return []
    from peakshave.bridge.polling.poller import Poller

    pollers = [
        links.enter_context(closing(Poller(line, store, writes=not config.watch_only)))
        for line in config.lines
    ]
    with ThreadPoolExecutor(len(pollers)) as threads:
        list(threads.map(Poller.read_inputs, pollers))
    return pollers


def open_protocols(config: Config, store: PointStore, links: ExitStack) -> None:
    """Serves the store over each configured protocol, until `links` closes."""
    for open_server in servers(config, store).values():
        links.enter_context(open_server())
    if config.mqtt:
        from peakshave.bridge.serving.mqtt import Publisher

        links.enter_context(Publisher(config.mqtt, config.service.site, store).publishing())


def _keep_syncing(controller: Controller, stopping: threading.Event) -> None:
    faults = FaultLog("the service")
    while not stopping.is_set():
        try:
            controller.sync(datetime.now(UTC))
        except Exception as error:  # the controller handles those that it expects
            if not stopping.is_set():
                faults.failed(f"unexpected {type(error).__name__}; check service.url")
            stopping.wait(10)
        stopping.wait(TICK_SECONDS)
