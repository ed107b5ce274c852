"""What a site's past says: its recent days, its prices, and how its level moves."""

from functools import cache, lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from peakshave.billing.ledger import Floats, LoadSeries
from peakshave.settings.site import Site
from peakshave.site_time import DAY, Instants, wall_clock, weekdays

DAYS = 20  # weekdays that each stand for a scenario
PRICE_MEMORY = 0.87  # the weight of a day's prices against the next day's: half in five days
USUAL_DRIFT = 0.25
_BLOCK = 100 * DAY  # slots are remembered for twice this long at a time
Slots = NDArray[np.int16]


def slots_of(site: Site, starts: Instants) -> Slots:
    """Each interval's place in the day. A weekend's places are numbered after a weekday's."""
    if not len(starts):
        return np.zeros(0, dtype=np.int16)
    first = int(starts[0])
    last = int(starts[-1])
    step = site.step
    if last - first != (len(starts) - 1) * step or last - first >= _BLOCK:
        return _slots(site.zone, step, starts)
    # With no gaps, they are a slice of what the plan before has worked out.
    index = first % _BLOCK // step
    return _block_slots(site.zone, step, first - index * step)[index : index + len(starts)]


@lru_cache(maxsize=256)
def _block_slots(zone: ZoneInfo, step: int, start: int) -> Slots:
    return _slots(zone, step, np.arange(start, start + 2 * _BLOCK, step))


def _slots(zone: ZoneInfo, step: int, starts: Instants) -> Slots:
    clock = wall_clock(starts, zone)
    weekend = weekdays(clock) >= 5
    return np.asarray((clock % DAY + weekend * DAY) // step, dtype=np.int16)


def recent_days(demand_kw: Floats, slots: Slots, per_day: int) -> Floats:
    """A table with `DAYS` rows and a column for each slot, from demands in time order.

    Row k holds the k-th latest demand of each weekday slot. A weekend slot holds its latest demand
    in every row. What has not been seen yet is infinite, which makes a new site lean to the grid.
    """
    by_slot_kw = demand_kw.take(slots.argsort(kind="stable"))  # and within a slot, by time
    counts = np.bincount(slots, minlength=2 * per_day)
    ranks = _ranks(per_day)
    table = by_slot_kw.take(counts.cumsum() - ranks, mode="clip")
    if np.count_nonzero(counts < ranks[-1]):
        table[counts < ranks] = np.inf
        if counts.max() >= DAYS // 2:  # hours that a site never reports are not still to be learnt
            table[:, counts == 0] = 0.0
    return np.asarray(table)


@cache
def _ranks(per_day: int) -> NDArray[np.int64]:
    """For each cell of `recent_days`, which of its slot's demands it holds. The latest is 1."""
    ranks = np.ones((DAYS, 2 * per_day), dtype=np.int64)
    ranks[:, :per_day] += np.arange(DAYS)[:, None]
    return ranks


def with_unseen_filled(days: Floats) -> Floats:
    """The table of `recent_days` with a demand in place of each infinity.

    That is the slot's latest, else the same time on the other kind of day, else any that was seen.
    """
    latest = np.where(days[0] < np.inf, days[0], np.roll(days[0], days.shape[1] // 2))
    latest = np.where(latest < np.inf, latest, np.resize(latest[latest < np.inf], len(latest)))
    return np.where(days < np.inf, days, latest)


def usual_prices(past: LoadSeries, times: Slots, per_day: int, ceiling: float) -> Floats:
    """The mean price for each time of day, with later days weighing more.

    `times` is each past interval's time of day. `ceiling` is the cost of fuel: above it shaving is
    free, so a spike counts as that and no more. A time never priced gets the mean of all.
    """
    age = (past.starts[-1] - past.starts) // DAY
    weight = (PRICE_MEMORY ** np.arange(age[0] + 1))[age] * ~np.isnan(past.price_per_kwh)
    sums = np.bincount(times, weight * np.fmin(past.price_per_kwh, ceiling), per_day)
    weights = np.bincount(times, weight, per_day)
    prices = np.full(per_day, sums.sum() / (weights.sum() or 1))
    np.divide(sums, weights, out=prices, where=weights > 0)
    return prices


def daily_means(past: LoadSeries, end: int, days: int, per_day: int) -> Floats:
    """The mean demand of each 24 hours before `end`, oldest first. NaN if over 10% is missing."""
    edges = past.starts.searchsorted(end - DAY * np.arange(days, -1, -1))
    totals = np.add.reduceat(np.concatenate([past.demand_kw, [0.0]]), edges)[:-1]
    counts = edges[1:] - edges[:-1]
    return totals / np.where(counts >= 0.9 * per_day, counts, np.nan)


def mean_of_known(values: Floats) -> float:
    known = values[~np.isnan(values)]
    return float(np.add.reduce(known) / max(len(known), 1))


def drift(means: Floats) -> float:
    """How much further the level moves in three weeks than in one, against a usual site.

        drift = ln(mean change over 21 days / mean change over 7 days) - USUAL_DRIFT

    It is kept within ±0.5. Where the level wanders, old days mislead, and the drift is above 0.
    Where it only jitters, they are as good as new ones, and the drift is below 0.
    """
    one, three = (mean_of_known(np.abs(means[21:] - means[21 - lag : -lag])) for lag in (7, 21))
    return min(max(float(np.log(three / one)) - USUAL_DRIFT, -0.5), 0.5) if one and three else 0.0
