"""The latest value of every point. Protocols and the tick meet here, and nowhere else."""

import threading
import time
from collections.abc import Callable, Collection, Mapping
from math import isnan
from typing import NamedTuple

from peakshave.bridge.fault_log import FaultLog
from peakshave.bridge.meter_pair import MeterPair
from peakshave.bridge.points import AVAILABILITY_OF, COMMANDS, DEFAULT_METERS, INPUTS, OUTPUTS
from peakshave.bridge.remembered import Remembered, RememberedFile
from peakshave.control import Status

OUTPUT_LIFE_SECONDS = 10  # should the tick hang, other threads must not keep its command alive
IDLE_OUTPUTS = dict.fromkeys(OUTPUTS, 0.0) | {"grid_limit_kw": -1.0, "status": Status.DISABLED}


class Received(NamedTuple):
    """One value for an input, good or bad."""

    value: float
    raw: str  # how it arrived, for `--check`
    fault: str | None = None  # why its source does not believe it
    priority: int | None = None  # BACnet's


def withdrawn(outputs: Mapping[str, float]) -> dict[str, float]:
    """The same outputs with no command among them."""
    return {**outputs, **dict.fromkeys(COMMANDS, 0.0)}


class PointStore:
    """Safe in any thread. `polled` inputs come from a device, and no client may write them."""

    def __init__(
        self,
        max_age_seconds: float,
        polled: Collection[str] = (),
        file: RememberedFile | None = None,
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._max_age_seconds, self._polled = max_age_seconds, polled
        self._file, self._clock = file, clock
        self._began_at = clock()
        self._remembered = self._saved = file.load() if file else Remembered()
        if "enable" in polled:  # it may well be 0, so wait until the device says
            self._remembered = self._saved.model_copy(update={"enabled": False, "priorities": {}})
        self._good: dict[str, tuple[float, float]] = {}  # each value, and when it came
        self.meters: Collection[str] = DEFAULT_METERS  # the power inputs that the site needs
        self._pair = MeterPair()
        self._latest: dict[str, Received] = {}
        self._outputs: tuple[Mapping[str, float], float] = (IDLE_OUTPUTS, clock())
        self._faults = {name: FaultLog(f"a bad value for {name}") for name in INPUTS}
        self._lock, self._saving = threading.RLock(), threading.Lock()

    def is_writable(self, name: str) -> bool:
        """Whether a client may write this point."""
        return name in INPUTS and name not in self._polled

    def receive(self, values: Mapping[str, Received]) -> None:
        """Takes these together, so that no tick pairs one meter's new value with another's old."""
        judged = {name: _judged(name, received) for name, received in values.items()}
        with self._lock:
            were_fresh = self._fresh_meters()
            for name, received in judged.items():
                self._take(name, received)
            meters = judged.keys() & self.meters
            fresh = self._fresh_meters()
            good = {name: judged[name].value for name in meters if not judged[name].fault}
            self._pair.take(good, fresh, self._clock())
            if fresh - were_fresh:  # the last pair is stale, so it must not stand in
                self._pair.pair()
        self._save()
        for name, received in judged.items():
            if not received.fault:
                self._faults[name].recovered()
            elif not self._is_skipped(name, received):
                self._faults[name].failed(f"{received.fault}; it came as {received.raw}")

    def relinquish_enable(self, priority: int) -> None:
        with self._lock:
            self._remembered = self._remembered.with_enable(None, priority)
        self._save()

    @property
    def enable_priorities(self) -> Mapping[int, bool]:
        return self._remembered.priorities

    def inputs(self) -> dict[str, float | None]:
        """Each input's last good value, or None if it has none that is fresh."""
        with self._lock:
            values = {name: self._fresh(name) for name in INPUTS}
            return values | {"enable": float(self._remembered.enabled)}

    def paired_inputs(self) -> dict[str, float | None]:
        """The same, but with the power meters as they last were at one moment."""
        with self._lock:
            paired = self._pair.values(self._clock())
            return self.inputs() | {name: paired[name] for name in self._fresh_meters() & {*paired}}

    def latest(self) -> dict[str, Received]:
        """What last arrived for each input, believed or not."""
        with self._lock:
            return dict(self._latest)

    def expects_availability(self, name: str) -> bool:
        """Whether it is a fault that this availability is missing, and not just an unused point."""
        return name in self._polled or self._remembered.is_sent(name)

    @property
    def has_just_begun(self) -> bool:
        """Whether an input that has yet to come may still be on time."""
        return self._clock() - self._began_at <= self._max_age_seconds

    def has_come(self, name: str) -> bool:
        """Whether this input has had a good value since the start."""
        return name in self._good

    def publish(self, outputs: Mapping[str, float]) -> None:
        self._outputs = outputs, self._clock()

    def outputs(self) -> Mapping[str, float]:
        outputs, published_at = self._outputs
        if self._clock() - published_at > OUTPUT_LIFE_SECONDS:
            return withdrawn(outputs) | {"status": Status.DISABLED}
        return outputs

    def _fresh_meters(self) -> set[str]:
        return {name for name in self.meters if self._fresh(name) is not None}

    def _is_skipped(self, name: str, received: Received) -> bool:
        """NaN is how a block write passes over a point that the EMS does not have."""
        is_optional = name not in (*self.meters, "enable") and self.is_writable(name)
        return is_optional and isnan(received.value) and not self.has_come(name)

    def _fresh(self, name: str) -> float | None:
        value, came_at = self._good.get(name, (None, 0.0))
        return value if self._clock() - came_at <= self._max_age_seconds else None

    def _take(self, name: str, received: Received) -> None:
        self._latest[name] = received
        if name == "enable":
            enabled = received.value == 1 and not received.fault
            self._remembered = self._remembered.with_enable(enabled, received.priority)
        elif not received.fault:
            self._good[name] = received.value, self._clock()
        is_availability = name in AVAILABILITY_OF.values() and self.is_writable(name)
        if is_availability and not self._is_skipped(name, received):
            self._remembered = self._remembered.with_sent(name)

    def _save(self) -> None:
        """In the sender's thread and outside the tick's lock, as a disk may be slow."""
        with self._saving:
            remembered = self._remembered
            if "enable" in self._polled:  # its device remembers it
                as_saved = self._saved.model_dump(include={"enabled", "priorities"})
                remembered = remembered.model_copy(update=as_saved)
            if self._file and remembered != self._saved:
                self._file.save(remembered)
                self._saved = remembered


def _judged(name: str, received: Received) -> Received:
    if name == "enable" and received.value not in (0, 1):
        return received._replace(fault=f"{received.value:g} is neither 0 nor 1, and counts as 0")
    return received._replace(fault=received.fault or INPUTS[name].fault(received.value))
