"""Outdoor temperature by the hour, as the caller sent it."""

from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from peakshave.billing.ledger import Floats
from peakshave.errors import RefusedError
from peakshave.site_time import HOUR, Instants, local
from peakshave.text import say

COLDEST_C, HOTTEST_C = -90.0, 60.0  # just beyond the world's records
LONGEST_STEP = 6 * HOUR  # a longer time between two values is a gap
PER_DEGREE = 100  # temperatures are kept to a hundredth of a degree


class Temperatures(NamedTuple):
    """°C at each whole UTC hour from `first` on. An hour with no value is NaN."""

    first: int
    celsius: Floats

    @classmethod
    def of(cls, instants: Instants, celsius: Floats) -> "Temperatures":
        """From sorted points at any step: finer ones averaged, coarser ones joined by lines.

        A point counts for the nearest hour. One that is NaN leaves a gap.
        """
        hours, place = np.unique((instants + HOUR // 2) // HOUR, return_inverse=True)
        counts = np.bincount(place, ~np.isnan(celsius))
        means = np.bincount(place, np.nan_to_num(celsius)) / np.where(counts, counts, np.nan)
        hourly = _joined(hours - hours[0], means, hours[-1] - hours[0] + 1)
        return cls(int(hours[0]) * HOUR, rounded(hourly))

    @property
    def end(self) -> int:
        return self.first + len(self.celsius) * HOUR

    def between(self, start: int, end: int) -> Floats:
        """The temperature of each hour from `start` up to `end`, which are whole hours."""
        values = np.full((end - start) // HOUR, np.nan)
        skipped = (start - self.first) // HOUR
        held = self.celsius[max(skipped, 0) : max(skipped + len(values), 0)]
        values[max(-skipped, 0) :][: len(held)] = held
        return values

    def updated(self, later: "Temperatures") -> "Temperatures":
        """These with the later ones in their place. A gap in the later ones erases nothing."""
        span = min(self.first, later.first), max(self.end, later.end)
        new = later.between(*span)
        return Temperatures(span[0], np.where(np.isnan(new), self.between(*span), new))

    def latest(self, days: int) -> "Temperatures":
        """Those of the last `days` up to the last value, with no gap at either end."""
        known = np.flatnonzero(~np.isnan(self.celsius))
        first = int(known[known > known[-1] - days * 24][0])
        return Temperatures(self.first + first * HOUR, self.celsius[first : known[-1] + 1])

    def bridged(self, start: int, end: int) -> Floats:
        """As `between`, with straight lines across short gaps."""
        values = self.between(start, end)
        known = np.flatnonzero(~np.isnan(values))
        if not len(known) or known[-1] - known[0] < len(known):
            return values
        return _joined(known, values[known], len(values))


def check_plausible(instants: Instants, celsius: Floats, zone: ZoneInfo) -> None:
    """Refuses a value that no outdoor air has ever had."""
    if (wrong := (celsius < COLDEST_C) | (celsius > HOTTEST_C)).any():
        when = say("{time}", time=local(int(instants[wrong.argmax()]), zone))
        raise RefusedError(
            "implausible_temperature",
            "the temperature at " + when + f" is {celsius[wrong.argmax()]:g} °C, outside "
            f"{COLDEST_C:g} to {HOTTEST_C:g}; check its unit, and leave out values that stand for "
            "no reading",
        )


def rounded(celsius: Floats) -> Floats:
    """As they are stored, so that the service and the backtest see the very same numbers."""
    return np.rint(celsius * PER_DEGREE) / PER_DEGREE


def _joined(places: Instants, values: Floats, count: int) -> Floats:
    """`count` hours with the values at their places, and lines between those that are near."""
    hourly = np.interp(np.arange(count), places, values, left=np.nan, right=np.nan)
    for gap in np.flatnonzero(np.diff(places) > LONGEST_STEP // HOUR):
        hourly[places[gap] + 1 : places[gap + 1]] = np.nan
    return hourly
