"""What the engine has been doing, as far as its limits need to know."""

from dataclasses import dataclass
from math import isnan

from peakshave.billing.ledger import Entry
from peakshave.settings.generator import LONGEST_WAIT_MINUTES
from peakshave.settings.site import Site
from peakshave.site_time import local

UNLOADING_MINUTES = 1  # output for so short a time after a stop is part of the rest


@dataclass(frozen=True, slots=True)
class EngineState:
    """The engine at one instant. The default is one that has been at rest for a long time."""

    until: int = 0  # that instant: the end of the latest interval
    output_kw: float = 0.0
    minutes_in_state: float = LONGEST_WAIT_MINUTES  # running, or at rest, for this long
    year_minutes: float = 0  # run this calendar year; counted only where hours are limited

    def at(self, site: Site, entry: Entry) -> "EngineState":
        """The state as the entry's interval begins. Through a gap it is taken to have been off."""
        if entry.start == self.until and isnan(entry.measured_kw) and not self.year_minutes:
            return self  # the usual case, in which nothing below applies
        output_kw, minutes, year_minutes = self.output_kw, self.minutes_in_state, self.year_minutes
        if gap := entry.start - self.until:
            rested_before_gap = 0 if output_kw else minutes
            output_kw = 0.0
            minutes = rested_before_gap + gap // 60
        if not isnan(entry.measured_kw):
            if (entry.measured_kw > 0) != (output_kw > 0):  # it has just started or stopped
                minutes = 0
            output_kw = entry.measured_kw
        if year_minutes and _year(site, entry.start) != _year(site, self.until - 1):
            year_minutes = 0
        return EngineState(entry.start, output_kw, minutes, year_minutes)

    def has_hours_for(self, site: Site, intervals: int) -> bool:
        """Whether the permit leaves enough of this year's hours to run for so many intervals."""
        hours = site.generator.max_hours_per_year
        return hours is None or self.year_minutes + intervals * site.interval_minutes <= hours * 60

    def after(self, site: Site, entry: Entry) -> "EngineState":
        """The state as the entry's interval ends."""
        before = self.at(site, entry)
        length = site.interval_minutes
        ran = entry.minutes_run(length)
        was_running = before.output_kw > 0
        if entry.ends_running(length):
            output_kw = entry.generator_kw if ran == length else entry.generator_kw * length / ran
            same_run = was_running and not entry.starts > 0
            minutes = ran + (before.minutes_in_state if same_run else 0)
        elif ran > UNLOADING_MINUTES:
            output_kw = 0.0
            minutes = length - ran
        else:
            output_kw = 0.0
            minutes = length + (0 if was_running or ran else before.minutes_in_state)
        year_minutes = before.year_minutes
        if site.generator.max_hours_per_year is not None:
            reported_starts = 0 if isnan(entry.starts) else entry.starts
            year_minutes += permit_minutes(site, ran, reported_starts)
        return EngineState(
            entry.start + site.step, output_kw, min(minutes, LONGEST_WAIT_MINUTES), year_minutes
        )


def permit_minutes(site: Site, run_minutes: float, reported_starts: float) -> float:
    """The time that counts against a permit: the engine also turns before it takes load."""
    return run_minutes + reported_starts * site.generator.start_seconds / 60


def _year(site: Site, instant: int) -> int:
    return local(instant, site.zone).year
