"""Averages the scenarios into the expected cost of holding each limit.

In one scenario, holding the limit L costs the sum over its intervals of

    premium * max(demand - L, 0)

plus, where runs matter, the minimum load, the starts and the permitted hours that it takes.
`floor_check` bounds these costs, so a new one must be added there too.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from peakshave.billing.ledger import Floats
from peakshave.forecast.load.scenarios import ScenarioLoads
from peakshave.forecast.tuning import TUNING
from peakshave.planning.generator.limit_search import HoldingCosts, charges_in, distinct_masks
from peakshave.settings.site import Site

Families = list[tuple[Floats, ScenarioLoads]]  # each with a weight for each of its scenarios


class WeightedLoads(NamedTuple):
    """The columns of many scenarios in one flat list, as `ScenarioLoads` describes them.

    `premium` and `intervals` are multiplied by the scenario's weight, so sums are expectations.
    """

    demand_kw: Floats
    before_kw: Floats
    premium: Floats
    intervals: Floats


def expected_holding_costs(
    site: Site,
    families: Families,
    floors_kw: Floats,
    at_stake_per_kw: list[float],
    hour_value: float,
) -> HoldingCosts:
    """The weighted mean, over all scenarios, of the cost of holding limits above these floors.

    `at_stake_per_kw` is the most that one more kW of each charge's peak can cost.
    """
    total_weight = sum(weights.sum() for weights, _ in families)
    terms = [HoldingCosts(np.zeros(0), np.zeros(0), np.zeros(0), np.zeros(0, dtype=int))]
    for weights, loads in families:
        for mask in distinct_masks(loads.charge_mask):
            sharing = charges_in(mask)
            # Where a peak costs nothing, any cap above 0 shows that shaving it does not pay.
            cap = TUNING.cap * sum(at_stake_per_kw[k] for k in sharing) or 1.0
            top = _highest_loads(loads, weights / total_weight, mask, floors_kw[sharing].min(), cap)
            masks = np.full(len(top.premium), mask)
            terms += (HoldingCosts(*term, masks) for term in _terms(site, top, hour_value))
    return HoldingCosts._make(map(np.concatenate, zip(*terms, strict=True)))


def _highest_loads(
    loads: ScenarioLoads, weights: Floats, charge_mask: int, floor_kw: float, cap: float
) -> WeightedLoads:
    """Each scenario's columns under this mask, from the top down until their premiums reach `cap`.

    The column that crosses the cap counts in part. So no scenario puts more than the cap on any
    layer, and one scenario cannot decide, however far above the others it lies.
    """
    above_floor = loads.demand_kw.max(axis=0) > floor_kw
    (columns,) = ((loads.charge_mask == charge_mask) & above_floor).nonzero()
    if (premium := loads.premium[columns]).sum() < cap:  # all count, so none need be sorted
        return WeightedLoads(
            demand_kw=loads.demand_kw.take(columns, axis=1).ravel(),
            before_kw=loads.before_kw.take(columns, axis=1).ravel(),
            premium=(weights[:, None] * premium).ravel(),
            intervals=(weights[:, None] * loads.intervals[columns]).ravel(),
        )
    highest_first = columns[(-loads.demand_kw[:, columns]).argsort()]  # a row for each scenario
    premium = loads.premium[highest_first]
    cap_left = cap - premium.cumsum(axis=1) + premium  # before each column is counted
    scenario, rank = (cap_left > 0).nonzero()
    column = highest_first[scenario, rank]
    premium, cap_left = premium[scenario, rank], cap_left[scenario, rank]
    weight = weights[scenario] * cap_left / np.maximum(premium, cap_left)
    return WeightedLoads(
        demand_kw=loads.demand_kw[scenario, column],
        before_kw=loads.before_kw[scenario, column],
        premium=premium * weight,
        intervals=loads.intervals[column] * weight,
    )


def _terms(
    site: Site, loads: WeightedLoads, hour_value: float
) -> Iterator[tuple[Floats, Floats, Floats]]:
    """The `level_kw`, `per_kw` and `lump` of the terms that these loads add to `HoldingCosts`."""
    generator = site.generator
    nothing = np.zeros(len(loads.premium))
    yield loads.demand_kw - generator.lowest_kw, loads.premium, nothing  # above the minimum load
    if generator.counts_runs:
        running, starting = run_costs(site, loads.premium, loads.intervals, hour_value)
        # Each interval is charged a start, and refunded if the one before ran as well.
        yield loads.demand_kw, nothing, running + starting
        yield np.minimum(loads.demand_kw, loads.before_kw), nothing, -starting


def run_costs(
    site: Site, premium: Floats, intervals: Floats, hour_value: float
) -> tuple[Floats, Floats]:
    """What it costs to run at all in these intervals, and what more to start in them.

    Any output costs the minimum load and permitted time. A run's first interval also costs a start,
    and on average half of what the minimum run adds.
    """
    generator = site.generator
    running = generator.lowest_kw * premium + hour_value * site.hours * intervals
    added_intervals = generator.shortest_run(site.interval_minutes) - 1
    return running, generator.start_cost * intervals + running * added_intervals / 2
