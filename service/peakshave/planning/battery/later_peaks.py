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
from peakshave.billing.ledger import Floats, Mask
from peakshave.forecast.load.day_ahead import RecentLoad
from peakshave.forecast.load.rest_of_cycle import RestOfCycle
from peakshave.forecast.tuning import BATTERY_TUNING as TUNING
from peakshave.planning.battery.ladder import ChargedLoads, ladder, levels_between
from peakshave.planning.battery.reach import Reach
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


class PastDays(NamedTuple):
    """Past days, latest first, each of which stands for the coming days that have its weekday."""

    days_back: tuple[int, ...]  # 1 is yesterday
    demand_kw: Floats  # days by intervals, less what a generator can give
    applies: Mask  # days by charges by intervals: the hours of that coming day

    def __hash__(self) -> int:  # with __eq__, so that `_held_kw` can remember its answer
        return hash(self._key())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PastDays) and self._key() == other._key()

    def _key(self) -> tuple[object, ...]:
        return self.days_back, self.demand_kw.tobytes(), self.applies.tobytes()

    @property
    def weights(self) -> Floats:
        recency = 1 / np.array(self.days_back)
        return np.asarray(recency / recency.sum())


def later_peaks(rest: RestOfCycle, battery: Battery, past: RecentLoad) -> list[LaterPeaks]:
    """For each of the cycle's charges, from the coming midnight on."""
    site, charges = rest.now.site, rest.now.cycle.charges
    per_day = DAY // site.step
    gone_today = past.clock % DAY // site.step + 1  # intervals, the current one included
    left_today = per_day - gone_today
    days_left = round(len(rest.starts[left_today:]) / per_day)

    def by_day(values: Floats) -> Floats:
        return values[-gone_today - PAST_DAYS * per_day : -gone_today].reshape(-1, per_day)[::-1]

    days_back = np.arange(1, PAST_DAYS + 1)
    days_ahead = _days_to_same_weekday(days_back)
    used = by_day(past.known).any(axis=1) & (days_ahead <= days_left)
    if not used.any():
        return [NO_LATER_PEAKS] * len(charges)
    midnights = 1 + left_today + (days_ahead[used] - 1) * per_day  # as places in a stake's hours
    places = midnights[:, None] + np.arange(per_day)
    generator_kw = 0.0 if rest.now.hours_are_spent else site.generator.capacity_kw
    days = PastDays(
        tuple(days_back[used].tolist()),
        by_day(past.demand_kw)[used] - generator_kw,
        np.stack([stake.hours.take(places, mode="clip") for stake in rest.stakes], axis=1),
    )
    per_kw = tuple(_top_per_kw(charge, float(days.demand_kw.max())) for charge in charges)

    found = []
    for number, peaks_kw in enumerate(_held_kw(battery, per_kw, days).T):
        coming_kw = None
        if rest.weather:
            times = _busiest_times(days, number)
            later_kw = np.resize(rest.coming_weather_kw[left_today:], (days_left, per_day))
            coming_kw = TUNING.later_weather * later_kw[:, times].mean(axis=1)
            then_kw = by_day(past.weather_kw)[used][:, times].mean(axis=1)
            peaks_kw = peaks_kw - TUNING.later_weather * then_kw
        blur_kw = _blur_kw(peaks_kw, battery)
        found.append(LaterPeaks(peaks_kw, days.weights, blur_kw, days_left, coming_kw))
    return found


def _days_to_same_weekday(days_back: NDArray[np.int64]) -> NDArray[np.int64]:
    """From 1 to 7. Yesterday's weekday comes again in 6 days, and today's in 7."""
    return 7 - days_back % 7


def _busiest_times(days: PastDays, number: int) -> NDArray[np.intp]:
    """The quarter of the day in which the load under this charge is usually highest."""
    usual_kw = np.where(days.applies[:, number].any(axis=0), days.weights @ days.demand_kw, -inf)
    return usual_kw.argsort()[-max(len(usual_kw) // 4, 1) :]


def _top_per_kw(charge: Charge, top_kw: float) -> float:
    """The price of a peak's top kW. One that only sizes energy tiers still gets spare energy."""
    return max(charge.per_kw_at(top_kw), TOKEN_PER_KW if charge.sizes_tiers else 0.0)


def _blur_kw(peaks_kw: Floats, battery: Battery) -> float:
    highest_kw = sorted(kw for kw in peaks_kw.tolist() if kw > -inf)
    highest_kw = highest_kw[len(highest_kw) // 3 :]  # the rest are weekends and holidays
    spread_kw = float(np.std(highest_kw)) if highest_kw else 0.0
    return TUNING.blur * spread_kw + battery.power_kw / 1000


@lru_cache(maxsize=16)  # the past days stay the same from midnight to midnight
def _held_kw(battery: Battery, per_kw: tuple[float, ...], past: PastDays) -> Floats:
    """The lowest peaks that a full battery could have held: days by charges."""
    days = ChargedLoads(past.demand_kw, past.weights, past.applies)
    tops_kw = days.tops_kw()
    own_kw = np.where(tops_kw > -inf, tops_kw, days.demand_kw.max(axis=1)[:, None])
    levels_kw = levels_between(own_kw.min(axis=0) - battery.power_kw, own_kw.max(axis=0))
    rungs_kw = ladder(days, levels_kw, np.outer(per_kw, np.diff(levels_kw)))
    reach = Reach.when_full(battery, 24 / days.demand_kw.shape[1])
    held_kw = reach.held_kw(rungs_kw, days.excess_kw(rungs_kw))
    return np.asarray(held_kw.clip(tops_kw - battery.power_kw, tops_kw))
