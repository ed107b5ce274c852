"""One tick of the controller, from measurements to a command. Pure: time is handed in."""

from bisect import bisect_right
from collections import deque
from math import inf
from typing import NamedTuple
from zoneinfo import ZoneInfo

from peakshave.control import battery_steering, steering
from peakshave.control.battery_loop import BatteryLoop
from peakshave.control.command import Command, Status
from peakshave.control.load_estimate import LoadEstimate
from peakshave.control.memory import Memory
from peakshave.control.samples import (
    FrozenMeterCheck,
    Inputs,
    MeterPairing,
    Sample,
    believable,
    needs_generator_meter,
)
from peakshave.control.window_meter import HANDOVER_SECONDS, HOLD_SECONDS, DemandWindow, WindowMeter
from peakshave.messages import Equipment, Targets
from peakshave.site_time import DAY, WEEK, interval_start

LONGEST_TICK_SECONDS = 10  # a sudden longer step may be the clock's, so the engine's clocks skip it
SMALL_STEP_SECONDS = 120  # a clock set back by less is waited for
RECENT_SECONDS = 300  # of load, whose mean is posted
# A battery needs no early warning, and one high guess raises its limit for the rest of the cycle.
RECENT_SECONDS_WITHOUT_ENGINE = 900
MOST_REPORTS = 35 * DAY // 300  # waiting for the service; beyond that the oldest are dropped


class WindowGuess(NamedTuple):
    """What to post for a window."""

    start: int
    demand_kw: float
    output_kw: float | None
    price_per_kwh: float | None
    available_kw: float | None
    battery_soc_percent: float | None
    battery_available_kw: float | None


class Loop:
    def __init__(self, memory: Memory, time: float, first: Sample, max_age_seconds: float) -> None:
        self.memory, self._max_age_seconds = memory, max_age_seconds
        self._inputs = Inputs(time)
        self._battery = BatteryLoop(memory, max_age_seconds)
        self._output_kw = first.output_kw  # the generator's, in the latest believable sample
        self._load = LoadEstimate(first.load_kw)
        self._frozen_check = FrozenMeterCheck()
        self._pairing = MeterPairing(first)
        self._recent_loads = deque[tuple[float, float]]()
        self._age_seconds = 0.0  # since the latest believable sample
        self._step = 0.0  # between the latest two ticks
        self._last_target_kw = inf
        self._go_by(memory.targets)
        self._meter = self._new_meter(time)
        if (
            memory.window
            and memory.window.length == self.window.length
            and 0 <= time - memory.time <= HOLD_SECONDS
        ):
            self._meter = WindowMeter(memory.window, memory.time)  # a quick restart loses nothing
            self._meter.hold(first, None)

    @property
    def window(self) -> DemandWindow:
        return self._meter.window

    def observe(self, inputs: Inputs) -> None:
        """Brings the meter, the load and the equipment's state up to this tick."""
        memory, equipment, engine = self.memory, self._equipment, self.memory.engine
        step = max(inputs.time - self._inputs.time, 0.0)
        seconds = min(step, max(LONGEST_TICK_SECONDS, min(self._step, 60)))
        self._inputs, self._step, memory.time = inputs, step, inputs.time
        self._advance_meter(inputs.time)
        if engine.run or engine.producing:
            memory.unreported_seconds += min(step, self.window.length)
        engine.permit_seconds = self._permitted_seconds - memory.unreported_seconds

        self._age_seconds += step
        sample = believable(equipment, inputs)
        if engine.advance(equipment, seconds, sample.output_kw if sample else None):
            self.window.starts += 1
        self.window.fell_short |= engine.falls_short
        if equipment.battery_power_kw:
            sample = self._battery.observe(inputs, sample, step, seconds)
            self.window.has_battery = True
            self.window.battery_failed |= self._battery.has_failed
        if sample and bool(sample.output_kw) == engine.producing:
            self._take_sample(sample)
        elif sample:  # the clocks do not believe its output yet, but the meter is alive
            self._age_seconds = min(self._age_seconds, self._max_age_seconds)
        memory.window = self.window

    def command(self, connected: bool) -> Command:
        """Decides what the equipment should do until the next tick."""
        equipment, engine, inputs = self._equipment, self.memory.engine, self._inputs
        budget = self._budget()
        seconds = min(self._step, LONGEST_TICK_SECONDS)
        available_kw = inf if inputs.available_kw is None else inputs.available_kw
        battery_kw = 0.0
        if not inputs.enable:
            run, kw, status = False, 0.0, Status.DISABLED
        elif self._is_blind():
            run, kw = steering.steer_blind(
                equipment, engine, self._load, available_kw, seconds, self._age_seconds
            )
            status = Status.STALE_INPUT
        else:
            run, kw, battery_kw = self._steer(budget, available_kw, seconds)
            status = self._status(connected)
        engine.command(run, kw)
        self.memory.battery.setpoint_kw = battery_kw
        limit_kw = budget.target_kw if budget.target_kw < inf else None
        return Command(run, kw, battery_kw, status, limit_kw)

    def _steer(
        self, budget: steering.Budget, available_kw: float, seconds: float
    ) -> tuple[bool, float, float]:
        """The request for the engine, its setpoint, and then the battery's."""
        equipment, engine, load = self._equipment, self.memory.engine, self._load
        battery = self._battery.steered(self.window, budget, self._target_kw(self.window.start))
        support = steering.Support()
        if battery:
            support = battery_steering.support(battery, equipment, engine)
        run, kw = steering.steer(equipment, engine, load, budget, available_kw, seconds, support)
        if not battery:
            return run, kw, 0.0
        engine.command(run, kw)
        output_kw = self._output_kw
        return run, kw, battery_steering.steer(battery, equipment, engine, load, output_kw, seconds)

    def _status(self, connected: bool) -> Status:
        if self._battery.lacks_a_measurement:
            return Status.STALE_INPUT
        is_following = self.memory.engine.is_following and not self._battery.has_failed
        if not is_following and not self._in_outage():
            return Status.NOT_FOLLOWING
        return Status.OK if connected else Status.NO_SERVICE

    def reading(self) -> WindowGuess | None:
        """What to post for this window, or None if too little is known of it.

        The load is a recent mean, as one sample may be an inrush. A window that was joined late
        will never be reported, so its reading stays in the ledger, and needs more to go on.
        """
        window, inputs, time = self.window, self._inputs, self._meter.time
        loads = [
            kw for at, kw in self._recent_loads if abs(inputs.time - at) < self._recent_seconds
        ]
        if not loads:
            return None
        if not window.is_whole(time) and (len(loads) < 3 or window.end - time < 120):
            return None
        demand_kw = sum(loads) / len(loads)
        is_steering = inputs.enable and not self._is_blind()
        return WindowGuess(
            start=window.start,
            demand_kw=round(demand_kw, 3),
            output_kw=window.opening_output_kw,
            price_per_kwh=inputs.price_per_kwh,
            available_kw=inputs.available_kw if is_steering else 0.0,
            battery_soc_percent=self._battery.soc_percent(),
            battery_available_kw=self._battery.available_kw(is_steering),
        )

    def take(self, targets: Targets, reported_seconds: float) -> None:
        """Goes by these targets, whose permitted time counts `reported_seconds` more as used."""
        memory, old = self.memory, self.memory.targets
        memory.unreported_seconds = max(memory.unreported_seconds - reported_seconds, 0.0)
        if targets.targets[0].since.year > old.targets[0].since.year:
            memory.unreported_seconds = 0.0
        self._go_by(targets)
        if (targets.timezone, targets.interval_minutes) != (old.timezone, old.interval_minutes):
            self._meter = self._new_meter(self._meter.time)

    def _go_by(self, targets: Targets) -> None:
        self.memory.targets = targets
        self._equipment: Equipment = targets.equipment
        has_engine = needs_generator_meter(targets.equipment)
        self._recent_seconds = RECENT_SECONDS if has_engine else RECENT_SECONDS_WITHOUT_ENGINE
        self._target_starts = [int(target.since.timestamp()) for target in targets.targets]
        self._targets_kw = [inf if t.grid_kw is None else t.grid_kw for t in targets.targets]
        minutes = targets.engine.permitted_minutes_left
        self._permitted_seconds = inf if minutes is None else minutes * 60

    def _target_kw(self, start: int) -> float:
        """For the window from `start`. Beyond the week that is known, that week repeats."""
        first = self._target_starts[0]
        if not first <= start < first + WEEK:
            second = first + self.window.length  # the first target may be for that window alone
            start = second + (start - second) % WEEK
        return self._targets_kw[bisect_right(self._target_starts, start) - 1]

    def _budget(self) -> steering.Budget:
        """Time that was not seen is taken to have been on target."""
        window, time = self.window, self._meter.time
        target_kw = self._target_kw(window.start)
        undecided = self._target_starts[0] < window.start and time - window.start < HANDOVER_SECONDS
        if undecided and self.memory.engine.run:  # fuel may still be cheaper: do not dip meanwhile
            target_kw = min(target_kw, self._last_target_kw)
        self._last_target_kw = target_kw
        return steering.Budget(
            target_kw=target_kw,
            next_target_kw=self._target_kw(window.end),
            length=window.length,
            seconds_left=window.end - time,
            excess=window.excess(target_kw),
            caution=self.memory.targets.caution,
            start_above_kw=self.memory.targets.start_above_kw,
        )

    def _new_meter(self, time: float) -> WindowMeter:
        zone = self.memory.targets.timezone
        length = self.memory.targets.interval_minutes * 60
        return WindowMeter(
            DemandWindow(interval_start(int(time), ZoneInfo(zone), length), length), time
        )

    def _advance_meter(self, time: float) -> None:
        """After a large step back, windows come round again, and must not replace their reports."""
        memory = self.memory
        if time < self._meter.time - SMALL_STEP_SECONDS:
            self._meter = self._new_meter(time)
        for report in self._meter.advance(time):
            waiting = memory.reports[-1].start + self.window.length if memory.reports else 0
            if report.start >= max(memory.reported_until, waiting):
                memory.reports.append(report)
                del memory.reports[:-MOST_REPORTS]

    def _take_sample(self, sample: Sample) -> None:
        """A frozen one is still posted, so that the service raises its alarm."""
        time, recent = self._inputs.time, self._recent_loads
        recent.append((time, sample.load_kw))
        while abs(time - recent[0][0]) >= self._recent_seconds:
            recent.popleft()
        if not self._frozen_check.is_frozen(self._equipment, time, sample):
            steered = self._battery.without_unasked_power(sample)
            load_kw = self._pairing.load_kw(self._equipment, time, steered)
            self._load.update(load_kw, self._age_seconds)
            self._meter.hold(sample, self._inputs.price_per_kwh)
            self._age_seconds, self._output_kw = 0.0, sample.output_kw

    def _is_blind(self) -> bool:
        return self._age_seconds > self._max_age_seconds

    def _in_outage(self) -> bool:
        """The generator's own controls then run it, whatever it is told."""
        grid_kw, output_kw = self._inputs.grid_kw, self._inputs.output_kw
        if grid_kw is None or output_kw is None:
            return False
        return abs(grid_kw) <= self._equipment.noise_kw < output_kw
