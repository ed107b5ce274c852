"""The ways in which the next 24 hours may go, which is as far as a battery's charge reaches.

Each scenario is a recent day of the same kind, moved by today's difference from it. How long such
a difference lasts is learnt from the site's own days, for this time of day: for hours in an office
on a hot morning, and hardly at all where a furnace or a cloud causes it.
"""

from typing import NamedTuple

import numpy as np

from peakshave.billing.ledger import Floats
from peakshave.forecast.load.patterns import DAYS
from peakshave.forecast.load.rest_of_cycle import DRIFT_DAYS, RestOfCycle
from peakshave.forecast.tuning import BATTERY_TUNING as TUNING
from peakshave.site_time import DAY, HOUR, wall_clock, weekdays

LATELY = 2 * HOUR  # today is compared with another day by the load now, and its mean over this
FEWEST_DAYS = 2


class RecentLoad(NamedTuple):
    """The last 91 days, ending with the current interval, with gaps filled by straight lines.

    It follows the site's clock, so the same time of day is always a whole number of days back.
    """

    demand_kw: Floats
    weather_kw: Floats  # the weather's part of that demand; 0 where it is not in use
    known: Floats  # 1 where it was recorded, 0 where it was filled in
    clock: int  # the current interval's start, as `wall_clock` gives it

    @classmethod
    def of(cls, rest: RestOfCycle) -> "RecentLoad":
        site, entry = rest.now.site, rest.now.entry
        starts = np.append(rest.past.starts, entry.start)
        clock = wall_clock(starts, site.zone)
        length = DRIFT_DAYS * DAY // site.step
        places = ((clock - clock[-1]) // site.step + length - 1).clip(0, length - 1)
        demand_kw, weather_kw, known = np.zeros((3, length))
        demand_kw[places] = np.append(rest.past.demand_kw, entry.demand_kw)
        known[places] = 1.0
        weather_kw[places] = rest.weather_kw(starts)
        if len(gaps := np.flatnonzero(known == 0)):
            for kw in (demand_kw, weather_kw) if rest.weather else (demand_kw,):
                kw[gaps] = np.interp(gaps, places, kw[places])
        return cls(demand_kw, weather_kw, known, int(clock[-1]))


class DayAhead(NamedTuple):
    demand_kw: Floats  # a row for each scenario, and a column for each interval from the current
    weights: Floats  # for each scenario; they sum to 1

    @property
    def mean_kw(self) -> Floats:
        return self.weights @ self.demand_kw


def day_ahead(rest: RestOfCycle, past: RecentLoad) -> DayAhead | None:
    """The scenarios, up to the cycle's end at most. None where nothing is known of those hours."""
    site, entry = rest.now.site, rest.now.entry
    count = min(DAY // site.step, len(rest.starts) + 1)
    given_kw = np.append(entry.demand_kw, rest.caller_forecast.demand_kw[: count - 1])
    given = ~np.isnan(given_kw)
    if scenarios := _like_recent_days(past, site.step, count):
        weather_kw = rest.weather_kw(entry.start + site.step * np.arange(count))
        demand_kw = scenarios.demand_kw + TUNING.day_weather * weather_kw
        # Without a ceiling, a daily rise that only came early would be added to the usual peak.
        ceiling_kw = max(past.demand_kw.max(), 0.0) * (1 + TUNING.headroom)
        demand_kw = np.where(given, given_kw, np.minimum(demand_kw, ceiling_kw))
        return scenarios._replace(demand_kw=demand_kw)
    covered = count if given.all() else int(given.argmin())
    return DayAhead(given_kw[None, :covered], np.ones(1)) if covered > 1 else None


def _like_recent_days(past: RecentLoad, step: int, count: int) -> DayAhead | None:
    now = len(past.demand_kw) - 1
    back = np.arange(1, DRIFT_DAYS)
    recorded = back[past.known[now - back * (DAY // step)] > 0]
    weekend = weekdays(past.clock - DAY * np.append(0, recorded)) >= 5
    alike = recorded[weekend[1:] == weekend[0]]
    if len(days := alike if len(alike) >= FEWEST_DAYS else recorded) < FEWEST_DAYS:
        return None
    then = now - days * (DAY // step)  # the same time on each of those days, latest first
    own_kw = past.demand_kw - TUNING.day_weather * past.weather_kw
    lately = own_kw[np.append(now, then)[:, None] - np.arange(LATELY // step)]
    levels = np.column_stack([lately[:, 0], lately.mean(axis=1)])
    differences = levels[0] - levels[1:]  # today's two levels, less each past day's
    following = own_kw[then[:, None] + np.arange(count)]  # how each past day went on

    distance = np.abs(differences).sum(axis=1)
    weights = np.exp(-TUNING.likeness * distance / (distance.mean() or 1))
    weights *= np.arange(1.0, len(days) + 1) ** -TUNING.recency
    lasting = _lasting(-differences, following, weights / weights.sum(), step)
    demand_kw = following[:DAYS] + differences[:DAYS] @ lasting
    weights = weights[:DAYS]
    weights = weights / weights.sum()
    return DayAhead(demand_kw, weights)


def _lasting(levels: Floats, following: Floats, weights: Floats, step: int) -> Floats:
    """How much each coming interval rises with a kW more in each of the two levels.

    It is a weighted ridge regression over the past days, which is drawn towards a rise in the load
    now that fades as exp(-time / fade_hours).
    """
    levels = levels - weights @ levels
    weighted = levels.T * weights
    covariance = weighted @ levels
    ridge = TUNING.ridge * covariance[0, 0] + 1e-9
    moments = weighted @ following
    moments[0] += ridge * np.exp(-np.arange(following.shape[1]) * step / HOUR / TUNING.fade_hours)
    return np.asarray(np.linalg.solve(covariance + ridge * np.eye(2), moments))
