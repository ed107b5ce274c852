"""The thread that keeps the devices on one line up to date."""

import logging
import threading
import time
from collections.abc import Mapping
from math import inf

from peakshave.bridge.config.devices import Device
from peakshave.bridge.fault_log import FaultLog
from peakshave.bridge.point_store import PointStore, Received
from peakshave.bridge.polling.inputs import interpret
from peakshave.bridge.polling.line import DeviceLostError, DeviceRefusedError, Line
from peakshave.bridge.polling.outputs import DeviceOutputs

LOOK_SECONDS = 0.05
RETRY_SECONDS = 1.0
LAST_WRITE_ATTEMPTS = 2  # the first may only find that the connection has gone
log = logging.getLogger("peakshave.bridge")


class Poller:
    def __init__(self, devices: Mapping[str, Device], store: PointStore, writes: bool) -> None:
        self._line = Line(next(iter(devices.values())))
        self._writes = writes
        self._devices = [_Polled(name, d, self._line, store) for name, d in devices.items()]
        self._faults = FaultLog(f"polling {', '.join(devices)}")

    def read_inputs(self) -> None:
        """Reads each device that is due."""
        for device in self._devices:
            device.read_if_due()

    def close(self) -> None:
        self._line.close()

    def keep_polling(self, stopping: threading.Event) -> None:
        """Once `stopping` is set, it writes the outputs a last time and returns."""
        while not stopping.wait(LOOK_SECONDS):
            try:
                for device in self._devices:
                    if self._writes and not stopping.is_set():
                        device.write_if_due()
                    if not stopping.is_set():
                        device.read_if_due()
            except Exception as error:  # a driver's own; this thread must live to send the stop
                self._faults.failed(f"unexpected {error!r}")
                self._line.close()
                stopping.wait(RETRY_SECONDS)
        if self._writes:
            for device in self._devices:
                device.write_last()


class _Polled:
    """One device. Reading and writing fail apart, so a bad input never holds back a stop."""

    def __init__(self, name: str, device: Device, line: Line, store: PointStore) -> None:
        self._name, self._device, self._line, self._store = name, device, line, store
        self._outputs = DeviceOutputs(name, device, line)
        self._read_at = self._write_at = -inf
        self._read_faults = FaultLog(f"reading devices.{name}")
        self._write_faults = FaultLog(f"writing devices.{name}")

    def read_if_due(self) -> None:
        if time.monotonic() < self._read_at:
            return
        self._read_at = time.monotonic() + self._device.poll_seconds
        values: dict[str, Received] = {}
        failure = None
        for name, source in self._device.inputs.items():
            try:
                words = self._line.read(
                    self._device.unit, source.table, source.address, source.count
                )
                values[name] = interpret(source, words)
            except DeviceRefusedError as refusal:
                failure = f"{name}: {refusal}"
            except DeviceLostError as loss:
                failure = str(loss)
                self._outputs.forget()
                self._read_at = time.monotonic() + RETRY_SECONDS
                break
        self._store.receive(values)
        if failure:
            self._read_faults.failed(failure)
        else:
            self._read_faults.recovered()

    def write_if_due(self) -> None:
        if time.monotonic() >= self._write_at and not self._write():
            self._write_at = time.monotonic() + RETRY_SECONDS

    def write_last(self) -> None:
        if not any(self._write() for _ in range(LAST_WRITE_ATTEMPTS)):
            log.error("devices.%s may still hold a command: it could not be withdrawn", self._name)

    def _write(self) -> bool:
        """Whether the device now holds the outputs."""
        try:
            self._outputs.write(self._store.outputs(), time.monotonic())
        except (DeviceLostError, DeviceRefusedError) as error:
            if isinstance(error, DeviceLostError):
                self._outputs.forget()
            self._write_faults.failed(str(error))
            return False
        self._write_faults.recovered()
        return True
