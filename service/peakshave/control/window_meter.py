"""Adds up each of the utility's windows from the samples, and reports them."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from peakshave.control.samples import Sample
from peakshave.messages import Sensor

HOLD_SECONDS = 60  # a sample stands in for missing ones for this long, and no longer
HANDOVER_SECONDS = 30  # allowed for the service to decide a new window
UNSEEN_SHARE = 0.03  # with more of a window unseen, that part of its mean is reported as doubted


class Report(NamedTuple):
    """What was metered in one window. None is left unsaid."""

    start: int
    grid_kw: float
    generator_kw: float
    generator_minutes: float
    generator_starts: int
    generator_failed: bool
    price_per_kwh: float | None
    battery_kw: float | None = None  # None where the site has no battery
    battery_failed: bool | None = None
    outage: bool | None = None
    doubted_kw: float | None = None
    doubted_sensors: tuple[Sensor, ...] | None = None
    generator_exported: bool | None = None
    battery_charge_failed: bool | None = None


@dataclass
class DemandWindow:
    """One window so far. Energy is in kW-seconds, and only for the time that was seen."""

    start: int
    length: int
    seen_seconds: float = 0.0
    grid_energy: float = 0.0
    output_energy: float = 0.0
    run_seconds: float = 0.0
    unseen_run_seconds: float = 0.0  # for which the engine was taken to obey
    starts: int = 0
    fell_short: bool = False  # whether the engine failed to give what it was asked for
    exported: bool = False
    priced_seconds: float = 0.0
    price_seconds: float = 0.0  # the price, summed over those seconds
    opening_output_kw: float | None = None
    has_battery: bool = False
    battery_energy: float = 0.0
    battery_failed: bool = False
    battery_charge_failed: bool = False
    outage_energy: float = 0.0  # that the equipment gave while the grid was down
    leap_energy: float = 0.0  # in a leap of the load that is still in doubt; below 0 for a fall
    leap_seconds: float = 0.0
    blip_energy: float = 0.0  # in rises that did not last, which the site may never have drawn
    dip_energy: float = 0.0  # missing in such falls, which it may have drawn all the same
    doubted_sensors: tuple[Sensor, ...] = ()

    @property
    def end(self) -> int:
        return self.start + self.length

    def add(self, sample: Sample, price_per_kwh: float | None, seconds: float) -> None:
        self.seen_seconds += seconds
        self.grid_energy += sample.grid_kw * seconds
        self.battery_energy += sample.battery_kw * seconds
        if sample.leap_kw:
            self.leap_energy += sample.leap_kw * seconds
            self.leap_seconds += seconds
        if sample.outage:
            self.outage_energy += sample.supplied_kw * seconds
        if sample.output_kw:
            self.output_energy += sample.output_kw * seconds
            self.run_seconds += seconds
        if price_per_kwh is not None:
            self.priced_seconds += seconds
            self.price_seconds += price_per_kwh * seconds

    def end_leap(self, lasting_kw: float) -> None:
        """Whatever went beyond `lasting_kw`, either way, stays in doubt."""
        if self.leap_seconds:
            believed = lasting_kw * self.leap_seconds
            self.blip_energy += max(self.leap_energy - believed, 0.0)
            self.dip_energy += max(-self.leap_energy - believed, 0.0)
        self.leap_energy = self.leap_seconds = 0.0

    def excess(self, target_kw: float) -> float:
        """The most grid energy so far, beyond what this target allows for the time seen.

        After a blip there is no credit: the rise may have been true, and its end the fault.
        """
        if target_kw == inf:
            return 0.0
        excess = self.grid_energy + self.dip_energy - target_kw * self.seen_seconds
        return max(excess, 0.0) if self.blip_energy else excess

    def is_whole(self, time: float) -> bool:
        """Whether nearly all of it, up to `time`, has been seen."""
        return time - self.start - self.seen_seconds <= UNSEEN_SHARE * self.length

    @property
    def is_worth_reporting(self) -> bool:
        """A glimpse says little of the load, but the engine's hours are limited by a permit."""
        ran = self.run_seconds or self.unseen_run_seconds or self.starts
        return self.seen_seconds > HOLD_SECONDS or bool(ran)

    def report(self) -> Report:
        """The time that was not seen is taken to be like the rest, but for the engine's running."""
        seen, priced = self.seen_seconds or 1.0, self.priced_seconds
        grid_kw = self.grid_energy / seen
        doubted_kw = (self.blip_energy + max(self.leap_energy, 0.0)) / seen
        run_seconds = self.run_seconds / seen * self.length
        output_kw = self.output_energy / seen
        if not self.is_whole(self.end):
            doubted_kw = grid_kw - (grid_kw - doubted_kw) * seen / self.length
            run_seconds = min(self.run_seconds + self.unseen_run_seconds, self.length)
            output_kw = self.output_energy / (self.run_seconds or 1.0) * run_seconds / self.length
        supplied = self.output_energy + max(self.battery_energy, 0.0)
        return Report(
            start=self.start,
            grid_kw=round(grid_kw, 3),
            generator_kw=round(output_kw, 3),
            generator_minutes=round(run_seconds / 60, 3),
            generator_starts=self.starts,
            generator_failed=self.fell_short,
            price_per_kwh=round(self.price_seconds / priced, 6) if priced else None,
            battery_kw=round(self.battery_energy / seen, 3) if self.has_battery else None,
            battery_failed=self.battery_failed if self.has_battery else None,
            outage=self.outage_energy > supplied / 2,
            doubted_kw=round(doubted_kw, 3) if doubted_kw > 0 else None,
            doubted_sensors=self.doubted_sensors or None,
            generator_exported=self.exported or None,
            battery_charge_failed=self.battery_charge_failed or None,
        )


class WindowMeter:
    """Each sample is taken to hold until the next. Its time never runs backwards."""

    def __init__(self, window: DemandWindow, time: float) -> None:
        self.window, self.time = window, time
        self._held: Sample | None = None
        self._held_price: float | None = None
        self._held_until = time

    def advance(self, time: float, running: bool) -> list[DemandWindow]:
        """Moves on to `time`, and returns the windows that ended meanwhile and are to be reported.

        `running` is whether the engine is taken to run in any of that time which is not seen.
        """
        ended = []
        while time >= (window := self.window).end:
            self._count_until(window.end, running)
            if window.is_worth_reporting:
                if not window.seen_seconds and self._held:  # the last sample is all there is
                    window.add(self._held, self._held_price, 1.0)
                ended.append(window)
            skipped = (time - window.end) // window.length  # windows that passed wholly unseen
            self.time = window.end + int(skipped) * window.length
            self.window = DemandWindow(self.time, window.length)
        self._count_until(time, running)
        return ended

    def hold(self, sample: Sample, price_per_kwh: float | None) -> None:
        self._held, self._held_price = sample, price_per_kwh
        self._held_until = self.time + HOLD_SECONDS
        if self.window.opening_output_kw is None:
            self.window.opening_output_kw = sample.output_kw

    def _count_until(self, time: float, running: bool) -> None:
        seconds = max(time - self.time, 0.0)
        seen_seconds = max(min(time, self._held_until) - self.time, 0.0)
        if self._held and seen_seconds:
            self.window.add(self._held, self._held_price, seen_seconds)
        self.window.unseen_run_seconds += running * (seconds - seen_seconds)
        self.time = max(time, self.time)
