"""A made-up generator, battery and meters, with the faults of real ones. For tests and demos."""

import random
from collections import deque
from dataclasses import dataclass, field
from math import inf


@dataclass
class Run:
    """One stretch of output, in seconds since the simulation began."""

    began: float
    ended: float = inf


@dataclass
class SensorFault:
    """One sensor shows `gain` * the truth + `offset` for a while, or stands still."""

    sensor: str  # named as the controller's input is
    began: float
    seconds: float
    gain: float = 0.0
    offset: float = 0.0
    frozen: bool = False
    _last: float | None = field(default=None, init=False)

    def shown(self, sensor: str, time: float, value: float | None) -> float | None:
        if sensor != self.sensor or value is None:
            return value
        if not 0 <= time - self.began < self.seconds:
            self._last = value
            return value
        return self._last if self.frozen else self.gain * value + self.offset


@dataclass
class SimulatedBattery:
    """It knows nothing of a reserve or of the grid, so that only its controller keeps to them."""

    capacity_kwh: float
    power_kw: float  # either way; lower it to derate the battery, or to 0 to kill it
    stored_kwh: float
    round_trip_efficiency: float = 0.9
    delay_seconds: float = 0.0  # before its inverter acts on a setpoint
    ramp_seconds: float = 0.0  # from rest to full power
    stops_charging_percent: float = 100.0  # lower it for a battery that is cold, or set short
    standby_kw: float = 0.0  # that it loses unmetered
    gauge_step_percent: float = 0.0  # its gauge rounds down to a multiple of this

    output_kw: float = field(default=0.0, init=False)
    delivered_kwh: float = field(default=0.0, init=False)

    def __post_init__(self) -> None:
        self._time = self._setpoint_kw = 0.0
        self._on_their_way = deque[tuple[float, float]]()  # setpoints, and when each arrives

    @property
    def soc_percent(self) -> float:
        percent, step = 100 * (self.stored_kwh / self.capacity_kwh), self.gauge_step_percent
        return percent // step * step if step else percent

    def advance(self, setpoint_kw: float, seconds: float) -> float:
        """Obeys the setpoint for this long, as well as it can. Returns its output, kW."""
        self._on_their_way.append((self._time + self.delay_seconds, setpoint_kw))
        while self._on_their_way and self._on_their_way[0][0] <= self._time:
            self._setpoint_kw = self._on_their_way.popleft()[1]
        self._time += seconds
        step_kw = self.power_kw * seconds / self.ramp_seconds if self.ramp_seconds else inf
        kw = min(max(self._setpoint_kw, self.output_kw - step_kw), self.output_kw + step_kw)
        hours = seconds / 3600
        efficiency = self.round_trip_efficiency
        self.stored_kwh = max(self.stored_kwh - self.standby_kw * hours, 0.0)
        room_kwh = self.capacity_kwh * (self.stops_charging_percent / 100) - self.stored_kwh
        filling_kw = max(room_kwh, 0.0) / efficiency / hours
        kw = min(max(kw, -self.power_kw, -filling_kw), self.power_kw, self.stored_kwh / hours)
        taken_kwh = kw * hours * (1 if kw > 0 else efficiency)
        self.stored_kwh = min(max(self.stored_kwh - taken_kwh, 0.0), self.capacity_kwh)
        self.delivered_kwh += max(taken_kwh, 0.0)
        self.output_kw = kw
        return kw


@dataclass
class SimulatedPlant:
    """Call `read` for the meters, then `advance` with the command and the load until the next.

    A site with no generator has a `capacity_kw` of 0. A battery has its own `advance`.
    """

    capacity_kw: float
    start_seconds: float = 0.0  # from a request until it takes load
    ramp_seconds: float = 0.0  # from no load to full load, and back
    stopped_meter_kw: float = 0.0  # what its meter shows while it is stopped
    meter_noise: float = 0.0  # each reading's relative standard deviation
    failed_starts: float = 0.0  # the chance that one fails; it then needs a new request
    dropped_samples: float = 0.0  # the chance that a reading is missing
    seed: int = 0
    battery: SimulatedBattery | None = None
    fixed_output_kw: float | None = None  # for an engine that has only a start and a stop
    sensor_fault: SensorFault | None = None

    time: float = field(default=0.0, init=False)
    output_kw: float = field(default=0.0, init=False)
    runs: list[Run] = field(default_factory=list, init=False)

    def __post_init__(self) -> None:
        self._dice = random.Random(self.seed)
        self._loads_at: float | None = None  # None while it is not asked to run

    def read(self, load_kw: float) -> tuple[float | None, float | None]:
        """What the grid's meter and the generator's show now."""
        output_kw = self.output_kw or self.stopped_meter_kw
        battery_kw = self.battery.output_kw if self.battery else 0.0
        grid_kw = load_kw - self.output_kw - battery_kw
        return self._metered("grid_kw", grid_kw), self._metered("generator_kw", output_kw)

    def read_battery(self) -> tuple[float | None, float | None]:
        """What the battery's meter shows now, and its state of charge in percent."""
        if not self.battery:
            return None, None
        soc_percent = self._shown("battery_soc_percent", self.battery.soc_percent)
        return self._metered("battery_kw", self.battery.output_kw), soc_percent

    def advance(self, run: bool, setpoint_kw: float, seconds: float) -> float:
        """Obeys the command for this long, as well as it can. Returns the mean output, kW."""
        if not run:
            self._loads_at = None
        elif self._loads_at is None:
            self._loads_at = self._time_of_loading()
        setpoint_kw = self.fixed_output_kw or setpoint_kw
        loaded = self._loads_at is not None and self.time >= self._loads_at
        before = self.output_kw
        wanted = min(max(setpoint_kw, 0), self.capacity_kw) if loaded else 0
        ramps = self.ramp_seconds and self.capacity_kw
        most = self.capacity_kw * seconds / self.ramp_seconds if ramps else inf
        self.output_kw = after = min(max(wanted, before - most), before + most)
        if after and not before:
            self.runs.append(Run(self.time))
        self.time += seconds
        if before and not after:
            self.runs[-1].ended = self.time - seconds * (1 - before / most)
        changing = abs(after - before) / most  # the share of the step that the change took
        return after - (after - before) * changing / 2

    def _time_of_loading(self) -> float:
        if self.output_kw:  # still unloading, so it has not stopped turning
            return self.time
        return inf if self._dice.random() < self.failed_starts else self.time + self.start_seconds

    def _metered(self, sensor: str, kw: float) -> float | None:
        if self.dropped_samples and self._dice.random() < self.dropped_samples:
            return None
        noise = self._dice.gauss(1, self.meter_noise) if self.meter_noise else 1.0
        return self._shown(sensor, kw * noise)

    def _shown(self, sensor: str, value: float) -> float | None:
        return self.sensor_fault.shown(sensor, self.time, value) if self.sensor_fault else value
