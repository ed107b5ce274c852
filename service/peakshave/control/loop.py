"""One tick of the controller, from measurements to a command. Pure: time is handed in."""

from copy import deepcopy
from math import inf
from typing import NamedTuple
from zoneinfo import ZoneInfo

from peakshave.control import battery_steering, steering
from peakshave.control.battery_loop import BatteryLoop
from peakshave.control.command import Command, Status
from peakshave.control.cross_check import CrossCheck
from peakshave.control.doubts import LeapCheck
from peakshave.control.load_estimate import LoadEstimate, RecentSamples
from peakshave.control.memory import Memory
from peakshave.control.samples import (
    FrozenMeterCheck,
    Inputs,
    MeterPairing,
    Sample,
    believable,
    needs_generator_meter,
    or_unlimited,
)
from peakshave.control.timetable import Timetable
from peakshave.control.window_meter import (
    HANDOVER_SECONDS,
    HOLD_SECONDS,
    DemandWindow,
    Report,
    WindowMeter,
)
from peakshave.guidance import Equipment, Targets
from peakshave.site_time import DAY, interval_start

LONGEST_TICK_SECONDS = 10  # a sudden longer step may be the clock's, so the engine's clocks skip it
SMALL_STEP_SECONDS = 120  # a clock set back by less is waited for
RECENT_SECONDS = 300  # of load, whose mean is posted
# A battery needs no early warning, and one high guess raises its limit for the rest of the cycle.
RECENT_SECONDS_WITHOUT_ENGINE = 900
LEAST_LEAP_SHARE = 0.1  # of the equipment's size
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
        self._cross_check = CrossCheck(memory)
        self._leap = LeapCheck(first.load_kw, memory.habits)
        self._load_before_leap = self._load
        self._held_back: DemandWindow | None = None  # see `next_report`
        self._recent = RecentSamples()
        self._age_seconds = 0.0  # since the latest believable sample
        self._step = 0.0  # between the latest two ticks
        self._last_target_kw = inf
        self._go_by(memory.targets)
        self._meter = self._new_meter(time)
        if memory.window and memory.window.length == self.window.length and time >= memory.time:
            self._meter = WindowMeter(memory.window, memory.time)
            if time - memory.time <= HOLD_SECONDS:  # a quick restart loses nothing
                self._meter.hold(first, None)

    @property
    def window(self) -> DemandWindow:
        return self._meter.window

    def observe(self, inputs: Inputs) -> None:
        """Brings the meter, the load and the equipment's state up to this tick."""
        memory, equipment, engine = self.memory, self._equipment, self.memory.engine
        inputs = self._cross_check.checked(inputs, self._load.jitter_kw)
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
        if sample:
            engine.see_export(equipment, seconds, sample)
        if equipment.battery_power_kw:
            sample = self._battery.observe(inputs, sample, step, seconds)
        self._note_faults()
        if sample and bool(sample.output_kw) == engine.producing:
            self._take_sample(sample)
        elif sample:  # the clocks do not believe its output yet, but the meter is alive
            self._age_seconds = min(self._age_seconds, self._max_age_seconds)
        memory.window = self.window

    def _note_faults(self) -> None:
        window, engine, battery = self.window, self.memory.engine, self._battery
        window.fell_short |= engine.falls_short
        window.exported = bool(engine.fixed_kw)
        window.has_battery |= bool(self._equipment.battery_power_kw)
        window.battery_failed |= battery.has_failed
        window.battery_charge_failed = battery.refuses_charge
        doubted = self._cross_check.doubted
        if battery.doubts_gauge:
            doubted.append("battery_soc_percent")
        if doubted:
            window.doubted_sensors = tuple(sorted({*window.doubted_sensors, *doubted}))

    def command(self, connected: bool) -> Command:
        """Decides what the equipment should do until the next tick."""
        equipment, engine, inputs = self._equipment, self.memory.engine, self._inputs
        budget = self._budget()
        seconds = min(self._step, LONGEST_TICK_SECONDS)
        available_kw = or_unlimited(inputs.available_kw)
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
        scheduled = self._timetable.at(self.window.start)
        may_charge = self._leap.size_kw >= 0  # a fall that is in doubt makes no room
        battery = self._battery.steered(self.window, budget, scheduled, may_charge)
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
        if self._battery.lacks_a_measurement or self._cross_check.doubted:
            return Status.STALE_INPUT
        is_following = self.memory.engine.is_following and not self._battery.has_failed
        if not is_following and not self._in_outage():
            return Status.NOT_FOLLOWING
        return Status.OK if connected else Status.NO_SERVICE

    def reading(self) -> WindowGuess | None:
        """What to post for this window, or None if too little is known of it.

        A window that was joined late needs more than a sample or two to go on.
        """
        window, inputs, time = self.window, self._inputs, self._meter.time
        demand_kw = self._recent.guess_kw(inputs.time, self._recent_seconds)
        if demand_kw is None:
            return None
        if not window.is_whole(time) and (len(self._recent) < 3 or window.end - time < 120):
            return None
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
        self._timetable = Timetable(targets)
        minutes = targets.engine.permitted_minutes_left
        self._permitted_seconds = inf if minutes is None else minutes * 60

    def _target_kw(self, start: int) -> float:
        return or_unlimited(self._timetable.at(start).grid_kw)

    def _budget(self) -> steering.Budget:
        """Time that was not seen is taken to have been on target."""
        window, time = self.window, self._meter.time
        target_kw = self._target_kw(window.start)
        undecided = self._timetable.first < window.start and time - window.start < HANDOVER_SECONDS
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
        # An engine that was found running has run since the last tick before a restart, too.
        for window in self._meter.advance(time, memory.engine.producing):
            waiting = memory.reports[-1].start + window.length if memory.reports else 0
            if window.start >= max(memory.reported_until, waiting):
                memory.reports.append(report := window.report())
                del memory.reports[:-MOST_REPORTS]
                if window.leap_energy > 0 and report.grid_kw > memory.targets.paid_kw:
                    self._held_back = window

    def next_report(self) -> Report | None:
        """One that ends in a leap, and would set a peak, waits to see whether the leap lasts."""
        report = next(iter(self.memory.reports), None)
        waits = report and self._held_back and report.start == self._held_back.start
        return None if waits and not self._is_blind() else report

    def _take_sample(self, sample: Sample) -> None:
        """A frozen one is still posted, so that the service raises its alarm."""
        time, equipment = self._inputs.time, self._equipment
        if not self._frozen_check.is_frozen(equipment, time, sample):
            steered = self._battery.without_unasked_power(sample)
            load_kw = self._pairing.load_kw(equipment, time, steered)
            self._check_leap(load_kw)
            self._load.update(load_kw, self._age_seconds)
            outage = sample.outage or self._engine_serves_outage()
            sample = sample._replace(leap_kw=self._leap.away_kw(load_kw), outage=outage)
            self._meter.hold(sample, self._inputs.price_per_kwh)
            self._age_seconds, self._output_kw = 0.0, sample.output_kw
        else:
            sample = sample._replace(leap_kw=self._leap.away_kw(sample.load_kw))
        self._recent.add(time, sample, self._recent_seconds)

    def _check_leap(self, load_kw: float) -> None:
        size_kw = self._equipment.capacity_kw + self._equipment.battery_power_kw
        least_kw = max(LEAST_LEAP_SHARE * size_kw, 6 * self._load.jitter_kw)
        was_leaping = self._leap.size_kw
        lasting_kw = self._leap.update(self._inputs.time, self._age_seconds, load_kw, least_kw)
        if self._leap.size_kw and not was_leaping:
            self._load_before_leap = deepcopy(self._load)
        if lasting_kw is None:
            return
        if not lasting_kw:  # a blip says nothing of how far the load usually moves
            self._load = self._load_before_leap
        self.window.end_leap(lasting_kw)
        self._recent.end_leap(lasting_kw)
        if window := self._held_back:
            window.end_leap(lasting_kw)
            reports = self.memory.reports
            reports[:] = [window.report() if r.start == window.start else r for r in reports]
            self._held_back = None

    def _is_blind(self) -> bool:
        return self._age_seconds > self._max_age_seconds

    def _engine_serves_outage(self) -> bool:
        """One that was asked to carry the whole load, for cheap fuel, is not in an outage."""
        engine, output_kw = self.memory.engine, self._inputs.output_kw or 0.0
        is_unasked = not engine.run or output_kw > engine.setpoint_kw + self._equipment.noise_kw
        return is_unasked and self._in_outage()

    def _in_outage(self) -> bool:
        """The generator's own controls then run it, whatever it is told."""
        grid_kw, output_kw = self._inputs.grid_kw, self._inputs.output_kw
        if grid_kw is None or output_kw is None:
            return False
        return abs(grid_kw) <= self._equipment.noise_kw < output_kw
