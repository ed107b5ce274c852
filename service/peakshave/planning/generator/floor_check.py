"""Bounds what limits above their floors could save, which spares most plans a search.

Raising a charge's limit by x kW costs at least x times its price. If that beats the most that it
could save, for every x and every charge, the floors are the best limits. That is usually so, as a
limit once reached is seldom raised.

An interval's limit rises no further than that of its charge with the lowest floor, so its saving is
put down to that charge. The cap on each scenario is left out, since it can only lower the saving.
"""

from math import inf

import numpy as np
from numpy.typing import NDArray

from peakshave.billing.ledger import ROUNDING, Floats
from peakshave.forecast.load.scenarios import ScenarioLoads
from peakshave.planning.generator.holding_costs import Families, run_costs
from peakshave.settings.site import Site

Numbers = NDArray[np.int64]


def floors_are_best(
    site: Site, families: Families, floors_kw: Floats, prices_per_kw: list[float], hour_value: float
) -> bool:
    """Whether no higher limit would pay, if each charge costs at least its price for every kW.

    False means only that this test cannot tell.
    """
    count = len(floors_kw)
    generator = site.generator
    floors = np.array([*floors_kw.tolist(), inf])  # the last is for intervals under no charge
    lowest = _lowest_by_mask(floors_kw.tolist(), prices_per_kw)
    premiums = np.zeros(count + 1)
    total_weight, runs = 0.0, []
    for weights, loads in families:
        charges = lowest.take(loads.charge_mask)
        floor_kw = floors.take(charges)
        # No layer costs more in premiums than the one just above the floor.
        needed = weights @ (loads.demand_kw > floor_kw + generator.lowest_kw)
        premiums += np.bincount(charges, needed * loads.premium, count + 1)
        total_weight += sum(weights.tolist())
        if generator.counts_runs:
            rises_kw, costs, column = _runs(site, weights, loads, floor_kw, hour_value)
            runs.append((rises_kw, costs, charges[column]))
    saved_per_kw = premiums[:count]
    if runs:
        saved_per_kw += _most_per_kw(count, *map(np.concatenate, zip(*runs, strict=True)))
    pairs = zip(saved_per_kw.tolist(), prices_per_kw, strict=True)
    return all(saved < price * total_weight * ROUNDING for saved, price in pairs)


def _lowest_by_mask(floors_kw: list[float], prices_per_kw: list[float]) -> Numbers:
    """For each mask, the number of its charge with the lowest floor; of equals, the dearest.

    The empty mask has the number after the last.
    """
    lowest = [(inf, 0.0, len(floors_kw))]
    for number, floor_kw in enumerate(floors_kw):
        lowest += [min(other, (floor_kw, -prices_per_kw[number], number)) for other in lowest]
    return np.array([number for _, _, number in lowest])


def _runs(
    site: Site, weights: Floats, loads: ScenarioLoads, floor_kw: Floats, hour_value: float
) -> tuple[Floats, Floats, Numbers]:
    """For each demand above its floor: the rise that stops the engine, its saving, and its column.

    The saving is that of running at all, and of a start where the interval before needs no output.
    """
    running, starting = run_costs(site, loads.premium, loads.intervals, hour_value)
    (above,) = (loads.demand_kw > floor_kw).ravel().nonzero()
    scenario, column = np.divmod(above, len(floor_kw))
    floor_kw = floor_kw[column]
    costs = running[column] + starting[column] * (loads.before_kw.take(above) <= floor_kw)
    # To `best_limits` an infinite demand may be as near as this.
    rises_kw = np.minimum(loads.demand_kw.take(above) - floor_kw, floor_kw + 1)
    return rises_kw, costs * weights[scenario], column


def _most_per_kw(count: int, rises_kw: Floats, costs: Floats, charges: Numbers) -> list[float]:
    """For each charge, the highest ratio of the costs that a rise saves to that rise."""
    order = rises_kw.argsort()
    rises_kw, costs, charges = rises_kw[order], costs[order], charges[order]
    with np.errstate(over="ignore"):  # a rise may be all but 0
        return [
            ((costs * (charges == k)).cumsum() / rises_kw).max(initial=0.0) for k in range(count)
        ]
