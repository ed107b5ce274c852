"""What it would cost to hold each limit for the rest of the cycle, averaged over scenarios."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peakshave.engine.ledger import Floats
from peakshave.engine.projection import shortest_run
from peakshave.engine.rule import Plan
from peakshave.forecast.limits import Costs
from peakshave.forecast.outlook import DAYS, Outlook


class Tuning(NamedTuple):
    """Chosen by benchmarks/fit.py."""

    recency: float = 1.0  # the k-th latest weekday weighs k ** -recency
    last_year: float = 0.3  # its weight, where the weekdays' sum to 1
    cap: float = 2.5  # the most demand charges that one scenario may put on a layer
    first_bar: float = 1.1  # the share of its demand charge that a layer must cost, a month out
    last_bar: float = 0.7  # and at the cycle's end


TUNING = Tuning()


class Scenarios(NamedTuple):
    """Scenarios by items. An item stands for one or more intervals with the same demand."""

    weight: Floats  # for each scenario
    demand_kw: Floats
    before_kw: Floats  # in the interval before, which tells where a run would start
    premium: Floats  # for each item, summed over its intervals
    intervals: Floats
    charges: NDArray[np.int64]  # a bit for each that applies


def costs(outlook: Outlook, floors_kw: Floats, plan: Plan) -> Costs:
    """No one scenario decides: each may put only so much on a layer."""
    site, cycle = outlook.now.site, outlook.now.cycle
    groups, parts = list(_scenarios(outlook)), []
    total = sum(group.weight.sum() for group in groups)
    for group in groups:
        for members in np.flatnonzero(np.bincount(group.charges)[1:]) + 1:
            sharing = [k for k in range(len(cycle.charges)) if members >> k & 1]
            most = TUNING.cap * plan.ratchet_factor * sum(cycle.charges[k].per_kw for k in sharing)
            above = group.demand_kw > floors_kw[sharing].min()
            items = np.flatnonzero((group.charges == members) & above.any(axis=0))
            order = items[np.argsort(-group.demand_kw[:, items])]
            premium = group.premium[order]
            room = most - np.cumsum(premium, axis=1) + premium
            row, rank = np.nonzero((room > 0) & np.take_along_axis(above, order, axis=1))
            item, premium, room = order[row, rank], premium[row, rank], room[row, rank]
            share = group.weight[row] / total * room / np.maximum(premium, room)
            demand, fuel = group.demand_kw[row, item], premium * share
            label, nothing = np.full(len(fuel), members), np.zeros(len(fuel))
            if not site.generator.counts_runs:
                parts.append((demand, fuel, nothing, label))
                continue
            # Any output costs at least the minimum load. A run's first interval costs a start,
            # and on average half of what the minimum run adds.
            lowest, count = site.generator.lowest_kw, group.intervals[item] * share
            start = site.generator.start_cost * count + lowest * fuel * (shortest_run(site) - 1) / 2
            parts += [
                (demand - lowest, fuel, nothing, label),
                (
                    demand,
                    nothing,
                    lowest * fuel + plan.hour_value * site.hours * count + start,
                    label,
                ),
                (np.minimum(demand, group.before_kw[row, item]), nothing, -start, label),
            ]
    none = np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0, dtype=int)
    return Costs(*map(np.concatenate, zip(none, *parts, strict=True)))


def bar(outlook: Outlook) -> float:
    """Early on a layer must clearly pay, as raising the limit is for good and waiting is cheap.

    There is nothing to wait for in what the caller has told us.
    """
    left = min(len(outlook.starts) * outlook.now.site.hours / (30 * 24), 1.0)
    unknown = np.isnan(outlook.told.demand_kw).mean() if len(outlook.starts) else 0.0
    return float(1 + (TUNING.last_bar + (TUNING.first_bar - TUNING.last_bar) * left - 1) * unknown)


def _scenarios(outlook: Outlook) -> Iterator[Scenarios]:
    site, cycle, _, _, entry = outlook.now
    premium = (entry.fuel_per_kwh - outlook.prices) * site.hours
    charges = cycle.charge_bits[cycle.index(entry.start) + 1 :]
    told = outlook.told.demand_kw
    unknown, known = np.isnan(told), ~np.isnan(told)
    sure = _certain(outlook, told[known], premium[known], charges[known])

    def with_sure(weight: Floats, demand: Floats, before: Floats, *items: np.ndarray) -> Scenarios:
        rows = (np.broadcast_to(row, (len(weight), len(row))) for row in sure[:2])
        wide = [np.hstack(pair) for pair in zip((demand, before), rows, strict=True)]
        return Scenarios(weight, *wide, *map(np.concatenate, zip(items, sure[2:], strict=True)))

    # Only auto may lean to the grid: the paper's policies expect a plain forecast.
    days = outlook.days if site.policy.name == "auto" else outlook.filled_days
    keys = charges[unknown] * days.shape[1] + outlook.slots[unknown]
    count = np.bincount(keys)
    used = np.flatnonzero(count)
    members, slot = np.divmod(used, days.shape[1])
    weight = np.arange(1.0, DAYS + 1) ** -TUNING.recency
    summed = np.bincount(keys, premium[unknown])[used]
    yield with_sure(
        weight / weight.sum(), days[:, slot], days[:, slot - 1], summed, count[used], members
    )

    year = outlook.last_year_kw
    if (seen := unknown & ~np.isnan(year)).sum() > unknown.sum() / 2:
        count = np.full(seen.sum(), unknown.sum() / seen.sum())
        demand = year[seen][None]
        items = premium[seen] * count, count, charges[seen]
        yield with_sure(np.array([TUNING.last_year]), demand, np.roll(demand, 1), *items)


def _certain(
    outlook: Outlook, told_kw: Floats, premium: Floats, charges: NDArray[np.int64]
) -> tuple[np.ndarray, ...]:
    """The items that every scenario shares: this interval, and the caller's forecast.

    Fuel already burnt is sunk to auto. The paper's σ̂ is for the whole cycle, so it counts the past.
    """
    site, cycle, state, run, entry = outlook.now
    if site.policy.name == "auto":
        own = max(entry.fuel_per_kwh - np.nan_to_num(entry.price_per_kwh), 0) * site.hours
        seen = [(entry.demand_kw, own, int(cycle.charge_bits[cycle.index(entry.start)]))]
    else:
        seen = [(*pair, 1 << k) for k, layers in enumerate(state.layers) for pair in layers.above]
    seen_kw, seen_premium, seen_charges = np.array(seen).reshape(-1, 3).T
    demand = np.concatenate([seen_kw, told_kw])
    before = np.concatenate([[np.inf if run.output_kw else 0.0], demand])[:-1]
    members = np.concatenate([seen_charges.astype(int), charges])
    return demand, before, np.concatenate([seen_premium, premium]), np.ones(len(demand)), members
