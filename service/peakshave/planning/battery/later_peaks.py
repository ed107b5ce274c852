"""How high the later days of a cycle will push each peak, whatever the battery does today.

Shaving today is worth nothing below that. Each of the last 28 days stands for a later day, with
the lowest peak that a full battery could have held in the charge's hours.
"""

from functools import lru_cache
from math import inf
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peakshave.billing.demand_charge import Charge
from peakshave.billing.ledger import Floats
from peakshave.forecast.load.day_ahead import RecentLoad
from peakshave.forecast.load.rest_of_cycle import RestOfCycle
from peakshave.forecast.tuning import BATTERY_TUNING as TUNING
from peakshave.planning.battery.ladder import ChargedLoads, ladder, levels_between
from peakshave.planning.battery.reach import Reach
from peakshave.planning.generator.permitted_hours import hours_are_spent
from peakshave.settings.battery import Battery
from peakshave.site_time import DAY

PAST_DAYS = 28
TOKEN_PER_KW = 0.001  # above nothing, and below any real price


class LaterPeaks(NamedTuple):
    """One charge's daily peaks."""

    peaks_kw: Floats  # of the past days; minus infinity where the charge had no hours
    weights: Floats
    blur_kw: float  # a later day may be about this far from the past one that it is like
    days_left: int
    weather_kw: Floats | None  # what the weather adds on each of those days, where it is in use

    def chance_below(self, levels_kw: Floats) -> Floats:
        """For each level, the chance that no later day goes above it."""
        if not len(self.peaks_kw):
            return np.ones(len(levels_kw))
        if self.weather_kw is None:
            return self._on_one_day(levels_kw) ** self.days_left
        return np.asarray(self._on_one_day(levels_kw[:, None] - self.weather_kw).prod(axis=1))

    def _on_one_day(self, levels_kw: Floats) -> Floats:
        above = (levels_kw[..., None] - self.peaks_kw) / (2 * self.blur_kw)
        return np.asarray((1 + np.tanh(above)) @ self.weights / 2)


NO_LATER_PEAKS = LaterPeaks(np.zeros(0), np.zeros(0), 0.0, 0, None)


def later_peaks(rest: RestOfCycle, battery: Battery, past: RecentLoad) -> list[LaterPeaks]:
    """For each of the cycle's charges, from the coming midnight on."""
    site, cycle, _, _, entry = rest.now
    per_day = DAY // site.step
    gone_today = past.clock % DAY // site.step + 1
    midnight = per_day - gone_today  # as a place in the rest of the cycle
    days_left = round(len(rest.starts[midnight:]) / per_day)

    # The day `back` days ago takes the hours of the coming day that has its weekday.
    back = np.arange(1, PAST_DAYS + 1)
    days_kw, weather_kw, known = (
        values[-gone_today - PAST_DAYS * per_day : -gone_today].reshape(-1, per_day)[::-1]
        for values in (past.demand_kw, past.weather_kw, past.known)
    )
    # A weekday that the cycle has no more of is left out.
    used = known.any(axis=1) & ((-back - 1) % 7 < days_left)
    if not used.any():
        return [NO_LATER_PEAKS] * len(cycle.charges)
    generator_kw = 0.0 if hours_are_spent(rest.now) else site.generator.capacity_kw
    back, days_kw = back[used], days_kw[used] - generator_kw
    first = cycle.index(entry.start) + 1 + midnight
    places = first + ((-back - 1) % 7 * per_day)[:, None] + np.arange(per_day)
    applies = np.stack([charge.applies.take(places, mode="clip") for charge in cycle.charges], 1)
    per_kw = tuple(_top_per_kw(charge, float(days_kw.max())) for charge in cycle.charges)
    held_kw = _held_kw(battery, per_kw, tuple(back.tolist()), days_kw.tobytes(), applies.tobytes())

    weights, found = _weights(back), []
    for number, peaks_kw in enumerate(held_kw.T):
        then_kw, coming_kw = 0.0, None
        if rest.weather:  # a day's is taken at the times when the load is usually highest
            hours = applies[:, number].any(axis=0)
            top = np.where(hours, weights @ days_kw, -np.inf).argsort()[-max(per_day // 4, 1) :]
            later_kw = np.resize(rest.coming_weather_kw[midnight:], (days_left, per_day))
            then_kw, coming_kw = (
                TUNING.later_weather * kw[:, top].mean(axis=1)
                for kw in (weather_kw[used], later_kw)
            )
        own_kw = peaks_kw - then_kw
        found.append(LaterPeaks(own_kw, weights, _blur_kw(own_kw, battery), days_left, coming_kw))
    return found


def _top_per_kw(charge: Charge, top_kw: float) -> float:
    """The price of a peak's top kW. One that only sizes energy tiers still gets spare energy."""
    return max(charge.per_kw_at(top_kw), TOKEN_PER_KW if charge.sizes_tiers else 0.0)


def _weights(days_back: NDArray[np.int64]) -> Floats:
    return np.asarray(1 / days_back / (1 / days_back).sum())


def _blur_kw(peaks_kw: Floats, battery: Battery) -> float:
    highest_kw = sorted(kw for kw in peaks_kw.tolist() if kw > -inf)
    highest_kw = highest_kw[len(highest_kw) // 3 :]  # the rest are weekends and holidays
    spread_kw = float(np.std(highest_kw)) if highest_kw else 0.0
    return TUNING.blur * spread_kw + battery.power_kw / 1000


@lru_cache(maxsize=16)  # the past days stay the same from midnight to midnight
def _held_kw(
    battery: Battery, per_kw: tuple[float, ...], back: tuple[int, ...], demand: bytes, hours: bytes
) -> Floats:
    """The lowest peaks that a full battery could have held: days by charges.

    `demand` and `hours` are the arrays of a `ChargedLoads`, as bytes, which can key a cache.
    """
    days = ChargedLoads(
        np.frombuffer(demand).reshape(len(back), -1),
        _weights(np.array(back)),
        np.frombuffer(hours, bool).reshape(len(back), len(per_kw), -1),
    )
    tops_kw = days.tops_kw()
    own_kw = np.where(tops_kw > -inf, tops_kw, days.demand_kw.max(axis=1)[:, None])
    levels_kw = levels_between(own_kw.min(axis=0) - battery.power_kw, own_kw.max(axis=0))
    rungs_kw = ladder(days, levels_kw, np.outer(per_kw, np.diff(levels_kw)))
    reach = Reach.when_full(battery, 24 / days.demand_kw.shape[1])
    held_kw = reach.held_kw(rungs_kw, days.excess_kw(rungs_kw))
    return np.asarray(held_kw.clip(tops_kw - battery.power_kw, tops_kw))
