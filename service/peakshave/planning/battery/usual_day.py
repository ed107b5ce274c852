"""The peaks of recent days, for when no day's own forecast is to be relied on."""

from math import inf
from statistics import median_high, median_low

import numpy as np

from peakshave.billing.ledger import Floats, Mask
from peakshave.billing.peak import highest_kw
from peakshave.forecast.load.day_ahead import RecentLoad
from peakshave.forecast.load.rest_of_cycle import RestOfCycle
from peakshave.planning.battery.later_peaks import later_peaks
from peakshave.policy.rule import Situation
from peakshave.settings.battery import Battery
from peakshave.site_time import WEEK


def last_weeks_tops_kw(now: Situation, past: RecentLoad) -> list[float]:
    """For each charge, the highest demand of the last seven days at the times when it applies."""
    week_kw = past.demand_kw[-WEEK // now.site.step :]
    return [float(highest_kw(week_kw, hours, 0.0)) for hours in _last_weeks_hours(now)]


def usual_tops_kw(now: Situation, past: RecentLoad) -> list[float]:
    """For each charge, a demand that most of the last seven recorded days reached in its hours."""
    count = 2 * WEEK // now.site.step
    recorded = np.append(past.known[-count:-1] > 0, False)  # the current interval may be a guess
    days_kw = past.demand_kw[-count:].reshape(14, -1)
    tops_kw = (
        highest_kw(days_kw, (np.tile(hours, 2) & recorded).reshape(14, -1))
        for hours in _last_weeks_hours(now)
    )
    return [median_low(_recorded(kw)[-7:] or [0.0]) for kw in tops_kw]


def usually_held_kw(rest: RestOfCycle, battery: Battery, past: RecentLoad) -> list[float]:
    """For each charge, a limit that a full battery could have held on most of those days."""
    return [
        median_high(_recorded(days.peaks_kw)[:7] or [inf]) + days.blur_kw
        for days in later_peaks(rest, battery, past)
    ]


def _recorded(peaks_kw: Floats) -> list[float]:
    return [kw for kw in peaks_kw.tolist() if kw > -inf]


def _last_weeks_hours(now: Situation) -> list[Mask]:
    """For each charge, its hours in the week up to now, as they fall in the cycle's first week."""
    count = WEEK // now.site.step
    places = (np.arange(count) + now.cycle.index(now.entry.start) + 1) % count
    return [charge.peak.hours.take(places, mode="wrap") for charge in now.cycle.charges]
