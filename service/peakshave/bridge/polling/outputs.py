"""What to write to a device, and when."""

from collections.abc import Mapping
from contextlib import suppress
from math import inf

from peakshave.bridge import registers
from peakshave.bridge.config.devices import Device, PolledOutput
from peakshave.bridge.fault_log import FaultLog
from peakshave.bridge.point_store import withdrawn
from peakshave.bridge.points import COMMANDS
from peakshave.bridge.polling.line import DeviceFailedError, DeviceRefusedError, Line
from peakshave.site_time import DAY

# A start follows its setpoint. A stop goes first. The heartbeat vouches for all before it.
LAST_WHILE_RUNNING = ("generator_run", "grid_limit_kw", "status", "heartbeat")
SPENT_RETRY_SECONDS = 600  # a withdrawal that keeps failing must not wear the flash out either


class DeviceOutputs:
    """All of one device's outputs. `now` is in seconds, on a clock that never goes back."""

    def __init__(self, device_name: str, device: Device, line: Line) -> None:
        self._outputs = {
            name: _Output(f"devices.{device_name}.outputs.{name}", name, place, device, line)
            for name, place in device.outputs.items()
        }
        self._withdrawn_until = -inf
        self._budget_faults = FaultLog(f"devices.{device_name}")

    def forget(self) -> None:
        """After a lost connection, what the device holds is unknown and is asserted again."""
        for output in self._outputs.values():
            output.forget()

    def write(self, values: Mapping[str, float], now: float) -> None:
        """Writes what is due. If a command is refused, no start and no heartbeat follows it."""
        values = self._within_budget(values, now)
        running = bool(values["generator_run"])
        last = LAST_WHILE_RUNNING if running else LAST_WHILE_RUNNING[1:]
        first = [name for name in COMMANDS if name not in last]
        refusal: DeviceRefusedError | None = None
        for name in (*first, *last):
            if name not in self._outputs or (refusal and name in ("generator_run", "heartbeat")):
                continue
            try:
                self._outputs[name].write(values[name], now)
            except DeviceRefusedError as error:
                refusal = refusal or DeviceRefusedError(f"{name} was not written: {error}")
        if refusal:
            raise refusal

    def _within_budget(self, values: Mapping[str, float], now: float) -> Mapping[str, float]:
        """A command that can no longer be changed is withdrawn, and not left to stand."""
        for name, output in self._outputs.items():
            if name in COMMANDS and output.is_over_budget(values[name], now):
                self._withdrawn_until = max(self._withdrawn_until, output.day_ends)
                self._budget_faults.failed(
                    f"{name} has used its writes_per_day, so commands are withdrawn for "
                    f"{(output.day_ends - now) / 3600:.1f} hours; set a wider deadband"
                )
        if now < self._withdrawn_until:
            return withdrawn(values)
        self._budget_faults.recovered()
        return values


class _Output:
    def __init__(
        self, key: str, name: str, place: PolledOutput, device: Device, line: Line
    ) -> None:
        self._name, self._place, self._device, self._line = name, place, device, line
        self._range_faults = FaultLog(key)
        self._held: list[int] | None = None  # what the device is known to hold
        self._held_value, self._written_at = inf, -inf
        self._writes_today, self.day_ends = 0, -inf
        self._failed_at = -inf  # when a withdrawal last failed, if nothing was written since
        self._beat, self._beat_bit = inf, 1

    def forget(self) -> None:
        self._held, self._held_value = None, inf

    def is_over_budget(self, value: float, now: float) -> bool:
        """Whether this value needs a write that the budget forbids. A withdrawal is never that."""
        is_withdrawal = self._name in COMMANDS and value == 0
        return self._is_spent(now) and not is_withdrawal and self._differs(value)

    def _is_spent(self, now: float) -> bool:
        return now < self.day_ends and self._writes_today >= self._place.writes_per_day

    def write(self, value: float, now: float) -> None:
        if self._name == "heartbeat" and self._place.type is None:
            value = self._alternating(value)
        if self._place.memory == "volatile":
            if self._differs(value) or now - self._written_at >= self._device.refresh_seconds:
                self._send(value, now)
            return
        if self._held is None:
            with suppress(DeviceRefusedError):  # some command registers cannot be read
                self._held = self._read()
        if self._differs(value) and not self.is_over_budget(value, now):
            if self._is_spent(now) and now - self._failed_at < SPENT_RETRY_SECONDS:
                raise DeviceFailedError("it failed, and has spent its writes_per_day")
            if now >= self.day_ends:
                self._writes_today = 0
                self.day_ends = now + DAY
            self._writes_today += 1  # first, as a write whose answer is lost still wears
            try:
                self._send(value, now)
            except DeviceFailedError:
                self._failed_at = now if value == 0 else -inf
                raise
            except DeviceRefusedError:
                self._writes_today -= 1
                raise

    def _alternating(self, beat: float) -> int:
        """Flips at each new beat. Its lowest bit would stand still if written every 2 or 4 s."""
        if beat != self._beat:
            self._beat = beat
            self._beat_bit = 1 - self._beat_bit
        return self._beat_bit

    def _differs(self, value: float) -> bool:
        """The deadband never holds back a change to, from or across 0."""
        if value * self._held_value > 0 and abs(value - self._held_value) < self._place.deadband:
            return False
        return self._words(value) != self._held

    def _words(self, value: float) -> list[int]:
        place = self._place
        if place.type is None:
            is_on = int(value)
            return list(place.on if is_on else place.off) if place.on and place.off else [is_on]
        lowest, highest = registers.RANGES[place.type]
        number = value / place.scale + 0.0  # the sum turns -0.0 into 0.0
        if not lowest <= number <= highest:
            self._range_faults.failed(f"{value:g} was cut to fit a {place.type}; check scale")
        return registers.encode(min(max(number, lowest), highest), place.type, place.word_order)

    def _read(self) -> list[int]:
        words = self._read_whole()
        return words if self._place.bit is None else [words[0] >> self._place.bit & 1]

    def _read_whole(self) -> list[int]:
        place = self._place
        return self._line.read(self._device.unit, place.table, place.address, place.count)

    def _send(self, value: float, now: float) -> None:
        place = self._place
        words = sent = self._words(value)
        if place.bit is not None:  # the register's other bits are someone else's
            sent = [self._read_whole()[0] & ~(1 << place.bit) | words[0] << place.bit]
        try:
            self._line.write(
                self._device.unit, place.table, place.address, sent, place.single_write
            )
        except DeviceFailedError:
            self.forget()
            raise
        self._held, self._held_value, self._written_at = words, value, now
        self._failed_at = -inf
