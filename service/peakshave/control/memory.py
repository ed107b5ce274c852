"""What the loop knows beyond its latest samples, and how it picks that up after a restart."""

from dataclasses import dataclass, field, replace

from peakshave.control.battery_state import BatteryState
from peakshave.control.doubts import Habit
from peakshave.control.engine_clocks import LONG_AGO, EngineClocks
from peakshave.control.window_meter import HOLD_SECONDS, DemandWindow, Report
from peakshave.guidance import Targets


@dataclass
class Memory:
    targets: Targets
    engine: EngineClocks
    time: float  # of the latest tick
    window: DemandWindow | None = None  # as far as that tick
    reports: list[Report] = field(default_factory=list)  # that the service has yet to take
    reported_until: int = 0  # the end of the latest window that it took
    unreported_seconds: float = 0.0  # of permitted time, used but not in the service's count
    battery: BatteryState = field(default_factory=BatteryState)
    habits: tuple[Habit, Habit] = field(default_factory=lambda: (Habit(), Habit()))

    @classmethod
    def from_ledger(cls, targets: Targets, time: float, output_kw: float) -> "Memory":
        """With the engine's clocks as far as the ledger tells them, and cautious beyond that.

        An engine that is found running is taken over.
        """
        equipment, record = targets.equipment, targets.engine
        producing = output_kw > 0
        elapsed = max(time - targets.targets[0].since.timestamp(), 0.0)
        may_have_run = record.running or (record.asked_to_run and elapsed > equipment.start_seconds)
        if producing:  # it is the ledger's run, unless it has had time to stop and rest since
            unchanged = record.running and elapsed <= equipment.min_off_minutes * 60
        else:
            unchanged = not may_have_run
        engine = EngineClocks(
            run=producing,
            setpoint_kw=output_kw,
            producing=producing,
            state_seconds=record.minutes_in_state * 60 + elapsed if unchanged else 0.0,
        )
        unreported_seconds = elapsed if producing or may_have_run else 0.0
        if producing:  # it may have run through all the windows that the ledger lacks
            unreported_seconds += record.unrecorded_minutes * 60
        return cls(targets, engine, time, unreported_seconds=unreported_seconds)

    def copy(self) -> "Memory":
        return replace(
            self,
            engine=replace(self.engine),
            battery=replace(self.battery),
            window=self.window and replace(self.window),
            reports=list(self.reports),
        )

    def drop_reports_before(self, start: int) -> None:
        self.reports = [report for report in self.reports if report.start >= start]

    def settle(self, report: Report, taken: bool) -> float:
        """Drops a report that was answered. Returns the permitted seconds that the service took."""
        self.reports = [other for other in self.reports if other.start != report.start]
        if not taken:
            return 0.0
        self.reported_until = report.start + self.targets.interval_minutes * 60
        starting = report.generator_starts * self.targets.equipment.start_seconds
        return report.generator_minutes * 60 + starting

    def resume(self, time: float, output_kw: float) -> None:
        """Allows for the time since it was saved. Whatever changed meanwhile changed just now."""
        engine = self.engine
        producing = output_kw > 0
        away = min(max(time - self.time, 0.0), LONG_AGO)
        if engine.run or engine.producing:
            self.unreported_seconds += min(away, self.targets.interval_minutes * 60)
        if producing != engine.producing:
            engine.producing, engine.state_seconds = producing, 0.0
        elif not producing:
            engine.state_seconds += away
            engine.request_seconds += away
        if engine.run and not producing:  # it stopped, or had yet to start
            engine.run, engine.request_seconds, engine.short_seconds = False, LONG_AGO, 0.0
        engine.tripped = False
        engine.setpoint_kw = output_kw if engine.run else 0.0
        self.battery.resume(min(away, HOLD_SECONDS))
        if self.window:  # nobody saw how a leap ended
            self.window.end_leap(lasting_kw=0.0)
