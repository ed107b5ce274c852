"""Adds up each of the utility's windows from the samples, and reports those seen whole."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from peakshave.control.samples import Sample

HOLD_SECONDS = 60  # a sample stands in for missing ones for this long, and no longer
HANDOVER_SECONDS = 30  # allowed for the service to decide a new window
UNSEEN_SHARE = 0.03  # a window with more of it unseen is not reported


class Report(NamedTuple):
    """What was metered in one whole window."""

    start: int
    grid_kw: float
    generator_kw: float
    generator_minutes: float
    generator_starts: int
    generator_failed: bool
    price_per_kwh: float | None
    battery_kw: float | None = None  # None where the site has no battery
    battery_failed: bool | None = None


@dataclass
class DemandWindow:
    """One window so far. Energy is in kW-seconds, and only for the time that was seen."""

    start: int
    length: int
    seen_seconds: float = 0.0
    grid_energy: float = 0.0
    output_energy: float = 0.0
    run_seconds: float = 0.0
    starts: int = 0
    fell_short: bool = False  # whether the engine failed to give what it was asked for
    priced_seconds: float = 0.0
    price_seconds: float = 0.0  # the price, summed over those seconds
    opening_output_kw: float | None = None
    has_battery: bool = False
    battery_energy: float = 0.0
    battery_failed: bool = False

    @property
    def end(self) -> int:
        return self.start + self.length

    def add(self, sample: Sample, price_per_kwh: float | None, seconds: float) -> None:
        self.seen_seconds += seconds
        self.grid_energy += sample.grid_kw * seconds
        self.battery_energy += sample.battery_kw * seconds
        if sample.output_kw:
            self.output_energy += sample.output_kw * seconds
            self.run_seconds += seconds
        if price_per_kwh is not None:
            self.priced_seconds += seconds
            self.price_seconds += price_per_kwh * seconds

    def excess(self, target_kw: float) -> float:
        """The grid energy so far, beyond what this target allows for the time that was seen."""
        return self.grid_energy - target_kw * self.seen_seconds if target_kw < inf else 0.0

    def is_whole(self, time: float) -> bool:
        """Whether nearly all of it, up to `time`, has been seen."""
        return time - self.start - self.seen_seconds <= UNSEEN_SHARE * self.length

    def report(self) -> Report:
        seen, priced = self.seen_seconds, self.priced_seconds
        return Report(
            start=self.start,
            grid_kw=round(self.grid_energy / seen, 3),
            generator_kw=round(self.output_energy / seen, 3),
            generator_minutes=round(self.run_seconds / seen * self.length / 60, 3),
            generator_starts=self.starts,
            generator_failed=self.fell_short,
            price_per_kwh=round(self.price_seconds / priced, 6) if priced else None,
            battery_kw=round(self.battery_energy / seen, 3) if self.has_battery else None,
            battery_failed=self.battery_failed if self.has_battery else None,
        )


class WindowMeter:
    """Each sample is taken to hold until the next. Its time never runs backwards."""

    def __init__(self, window: DemandWindow, time: float) -> None:
        self.window, self.time = window, time
        self._held: Sample | None = None
        self._held_price: float | None = None
        self._held_until = time

    def advance(self, time: float) -> list[Report]:
        """Moves on to `time`, and returns the reports of the whole windows that ended meanwhile."""
        reports = []
        while time >= (window := self.window).end:
            self._count_until(window.end)
            if window.is_whole(window.end):
                reports.append(window.report())
            skipped = (time - window.end) // window.length  # windows that passed wholly unseen
            self.time = window.end + int(skipped) * window.length
            self.window = DemandWindow(self.time, window.length)
        self._count_until(time)
        return reports

    def hold(self, sample: Sample, price_per_kwh: float | None) -> None:
        self._held, self._held_price = sample, price_per_kwh
        self._held_until = self.time + HOLD_SECONDS
        if self.window.opening_output_kw is None:
            self.window.opening_output_kw = sample.output_kw

    def _count_until(self, time: float) -> None:
        if self._held and (seconds := min(time, self._held_until) - self.time) > 0:
            self.window.add(self._held, self._held_price, seconds)
        self.time = max(time, self.time)
