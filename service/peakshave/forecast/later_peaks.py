"""How high the later days of a cycle will push each peak, whatever the battery does today.

Shaving today is worth nothing below that. Each of the last 28 days stands for a later day, with
the lowest peak that a full battery could have held in the charge's hours.
"""

from typing import NamedTuple

import numpy as np

from peakshave.billing.ledger import Floats
from peakshave.forecast.battery_tuning import BATTERY_TUNING as TUNING
from peakshave.forecast.day_ahead import PastLoad
from peakshave.policy.rule import Situation
from peakshave.settings.battery import Battery
from peakshave.site_time import DAY

PAST_DAYS = 28


class LaterPeaks(NamedTuple):
    """One charge's daily peaks."""

    peaks_kw: Floats  # of the past days; minus infinity where the charge had no hours
    weights: Floats
    days_left: int
    blur_kw: float  # a later day may be about this far from the past one that it is like

    def chance_below(self, levels_kw: Floats) -> Floats:
        """For each level, the chance that no later day goes above it."""
        if not len(self.peaks_kw):
            return np.ones(len(levels_kw))
        above = (levels_kw[:, None] - self.peaks_kw) / self.blur_kw
        one_day = (1 + np.tanh(above / 2)) / 2 @ self.weights
        return np.asarray(one_day ** (self.days_left * TUNING.independence))


def later_peaks(now: Situation, battery: Battery, past: PastLoad, number: int) -> LaterPeaks:
    """For the charge with this number, from the coming midnight on."""
    site, per_day = now.site, DAY // now.site.step
    gone_today = past.clock % DAY // site.step + 1
    applies = now.cycle.charges[number].applies[now.cycle.index(now.entry.start) + 1 :]
    applies = applies[per_day - gone_today :]
    days_left = round(len(applies) / per_day)
    # The day `back` days ago takes the hours of the coming day that has its weekday.
    back = np.arange(1, PAST_DAYS + 1)
    back = back[(-back - 1) % 7 < days_left]
    places = (len(past.known) - gone_today - back * per_day)[:, None] + np.arange(per_day)
    recorded = past.known[places].any(axis=1)
    back, places = back[recorded], places[recorded]
    hours = np.resize(applies[: 7 * per_day], (7, per_day))[(-back - 1) % 7]
    demand_kw = np.where(hours, past.demand_kw[places], -np.inf) - site.generator.capacity_kw
    peaks_kw, weights = lowest_peaks_kw(demand_kw, battery, site.hours), 1 / back
    highest_kw = np.sort(peaks_kw[peaks_kw > -np.inf])
    highest_kw = highest_kw[len(highest_kw) // 3 :]  # the rest are weekends and holidays
    blur_kw = TUNING.blur * float(highest_kw.std()) if len(highest_kw) else 0.0
    return LaterPeaks(
        peaks_kw, weights / (weights.sum() or 1), days_left, blur_kw + battery.power_kw / 1000
    )


def lowest_peaks_kw(demand_kw: Floats, battery: Battery, hours: float) -> Floats:
    """For each row, the lowest limit that one full charge can hold.

    The n highest demands cannot all be brought below their mean less energy / (n * hours).
    """
    sums = np.sort(demand_kw)[:, ::-1].cumsum(axis=1)
    by_energy = (sums - battery.usable_kwh / hours) / np.arange(1, sums.shape[1] + 1)
    return np.asarray(np.maximum(by_energy.max(axis=1), sums[:, 0] - battery.power_kw))
