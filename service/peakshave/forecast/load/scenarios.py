"""The ways in which the rest of the cycle may go, each with a weight.

There are two families. In scenario k of the first, every weekday left is like the k-th latest
weekday. The second is the same weeks of last year: as they were, and moved by the site's growth.
What is already known, such as the caller's forecast, is the same in every scenario.
Where weather is in use, a past day has its own weather taken out and the coming weather put in.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peakshave.billing.ledger import Floats
from peakshave.forecast.load import patterns
from peakshave.forecast.load.rest_of_cycle import Choice, RestOfCycle
from peakshave.forecast.tuning import TUNING, WEATHER_TUNING

Masks = NDArray[np.int64]
WEATHER_BANDS = 2  # more earn nothing, and slow the plan


class ScenarioLoads(NamedTuple):
    """A family of scenarios as a table, with a row for each scenario.

    A column stands for one or more intervals to come. Where every remaining weekday at 14:00 has
    the same demand within a scenario, one column serves them all, which keeps planning quick.
    """

    demand_kw: Floats  # scenarios by columns
    before_kw: Floats  # the same for the interval before, which tells where a run would start
    premium: Floats  # for each column: the extra cost of 1 kW from the generator in its intervals
    intervals: Floats  # for each column: how many it stands for
    charge_mask: Masks  # for each column: bit k is set where charge k applies

    def with_known(self, known: "ScenarioLoads") -> "ScenarioLoads":
        """This family with the columns of the one-row table `known` added to every scenario."""
        rows = len(self.demand_kw)
        return ScenarioLoads(
            np.concatenate([self.demand_kw, known.demand_kw.repeat(rows, axis=0)], axis=1),
            np.concatenate([self.before_kw, known.before_kw.repeat(rows, axis=0)], axis=1),
            np.concatenate([self.premium, known.premium]),
            np.concatenate([self.intervals, known.intervals]),
            np.concatenate([self.charge_mask, known.charge_mask]),
        )


def scenarios(rest: RestOfCycle) -> Iterator[tuple[Floats, ScenarioLoads]]:
    """Each family of scenarios, with a weight for each of its rows."""
    now, unknown = rest.now, rest.unknown
    premium = (now.entry.fuel_per_kwh - rest.prices) * now.site.hours
    masks = (1 << np.arange(len(rest.stakes))) @ [stake.hours for stake in rest.stakes]
    mask_now = int(masks[0])
    masks = masks[1:]
    known = _known_loads(rest, mask_now, premium[rest.known], masks[rest.known])
    premium, masks = premium[unknown], masks[unknown]

    recency = TUNING.recency + TUNING.drift_gain * patterns.drift(rest.daily_means)
    if rest.weather:
        recency += WEATHER_TUNING.added_recency
    weights = np.arange(1.0, patterns.DAYS + 1) ** -recency
    days = _like_recent_days(rest, unknown, premium, masks)
    yield weights / weights.sum(), days.with_known(known)

    if not rest.has_last_year:
        return
    recorded = ~np.isnan(then_kw := rest.last_year_kw[unknown])
    if (count := np.count_nonzero(recorded)) > len(recorded) / 2:
        # The intervals on record also stand for those that last year lacks.
        stands_for = np.full(count, len(recorded) / count)
        demand = then_kw[recorded] + np.array([[0.0], [rest.growth_kw]])
        before = np.concatenate([demand[:, -1:], demand[:, :-1]], axis=1)
        year = ScenarioLoads(
            demand, before, premium[recorded] * stands_for, stands_for, masks[recorded]
        )
        yield np.full(2, TUNING.last_year), year.with_known(known)


def _like_recent_days(
    rest: RestOfCycle, chosen: Choice, premium: Floats, masks: Masks
) -> ScenarioLoads:
    """The first family, for the chosen intervals.

    It has one column for each pair of a slot of the day and a mask. With weather, it has one for
    each such pair and each band of the weather's part of the load, at that part's mean.
    """
    days = rest.recent_days
    if rest.now.site.policy.traits.limit != "least_cost":
        # Only auto may lean to the grid: the paper's policies expect a plain forecast.
        days = patterns.with_unseen_filled(days)
    slot_count = days.shape[1]
    numbers = masks * slot_count + rest.slots[chosen]
    band_count = 1
    if with_weather := rest.weather and len(numbers):
        weather_kw, band_count = rest.coming_weather_kw[chosen], WEATHER_BANDS
        numbers = numbers * band_count + _bands(weather_kw)
    counts = np.bincount(numbers)
    (occurring,) = counts.nonzero()
    intervals = counts[occurring].astype(float)
    charge_mask, slot = np.divmod(occurring // band_count, slot_count)
    demand_kw = days.take(slot, axis=1)
    before_kw = days.take(slot - 1, axis=1)
    if with_weather:
        earlier_kw = np.append(weather_kw[0], weather_kw[:-1])
        demand_kw += np.bincount(numbers, weather_kw)[occurring] / intervals
        before_kw += np.bincount(numbers, earlier_kw)[occurring] / intervals
    return ScenarioLoads(
        demand_kw=demand_kw,
        before_kw=before_kw,
        premium=np.bincount(numbers, premium)[occurring].astype(float),
        intervals=intervals,
        charge_mask=charge_mask,
    )


def _bands(kw: Floats) -> Masks:
    """Each value's number among `WEATHER_BANDS` equal bands, from the lowest to the highest."""
    above_kw = kw - kw.min()
    return np.asarray(above_kw * ((WEATHER_BANDS - 1e-6) / (above_kw.max() or 1)), np.int64)


def _known_loads(rest: RestOfCycle, mask_now: int, premium: Floats, masks: Masks) -> ScenarioLoads:
    """One row that holds what is certain: the intervals seen so far, then the caller's forecast.

    To auto, fuel already burnt is sunk, so it counts only the current interval as seen. The paper's
    σ̂ is for the whole cycle, so its policies count the earlier ones too.
    """
    site, cycle, state, engine, entry = rest.now
    if site.policy.traits.limit == "least_cost":
        premium_now = state.at_last_tier(cycle, entry, rest.expected).premium(site.hours)
        seen = [(entry.demand_kw, premium_now, mask_now)]
    else:
        seen = [(*pair, 1 << k) for k, layers in enumerate(state.layers) for pair in layers.above]
    seen_kw, seen_premium, seen_masks = np.array(seen).reshape(-1, 3).T
    first_before_kw = np.inf if engine.output_kw else 0.0  # a running engine needs no start
    demand = np.concatenate([[first_before_kw], seen_kw, rest.known_kw])[None]
    return ScenarioLoads(
        demand_kw=demand[:, 1:],
        before_kw=demand[:, :-1],
        premium=np.concatenate([seen_premium, premium]),
        intervals=np.ones(demand.size - 1),
        charge_mask=np.concatenate([seen_masks.astype(int), masks]),
    )
