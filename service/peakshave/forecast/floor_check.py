"""Bounds what limits above their floors could save, which spares most plans a search.

Raising a charge's limit by x kW costs at least x times its price. If that beats the most that it
could save, for every x and every charge, the floors are the best limits. That is usually so, as a
limit once reached is seldom raised.

An interval's limit rises no further than that of its charge with the lowest floor, so its saving is
put down to that charge. The cap on each scenario is left out, since it can only lower the saving.
"""

from collections.abc import Iterator
from math import inf

import numpy as np
from numpy.typing import NDArray

from peakshave.billing.ledger import ROUNDING, Floats
from peakshave.forecast.holding_costs import Families, run_costs
from peakshave.policy.rule import Situation
from peakshave.settings.site import Site


def floors_are_best(
    now: Situation, families: Families, floors_kw: Floats, bar: float, hour_value: float
) -> bool:
    """Whether it is certain that no higher limit would pay, with each charge weighted by `bar`."""
    if not now.cycle.has_plain_prices:  # a tier or a credit may make some kW cheaper
        return False
    saved_per_kw = most_saved_per_kw(now.site, families, floors_kw, hour_value)
    pairs = zip(saved_per_kw, now.cycle.charges, strict=True)
    return all(saved < bar * charge.per_kw * ROUNDING for saved, charge in pairs)


def most_saved_per_kw(
    site: Site, families: Families, floors_kw: Floats, hour_value: float
) -> list[float]:
    """For each charge, the most that a higher limit could save in holding costs, per kW raised."""
    count, generator = len(floors_kw), site.generator
    floors = np.array([*floors_kw.tolist(), inf])  # the last is for intervals under no charge
    lowest, total_weight = _lowest_by_mask(floors.tolist()), 0.0
    saved, stops = np.zeros(count + 1), []
    for weights, loads in families:
        charges = lowest.take(loads.charge_mask)
        floor_kw = floors.take(charges)
        # No layer costs more in premiums than the one just above the floor.
        needed = weights @ (loads.demand_kw > floor_kw + generator.lowest_kw)
        saved += np.bincount(charges, needed * loads.premium, count + 1)
        total_weight += sum(weights.tolist())
        if generator.counts_runs:
            # A limit that reaches an interval's demand also saves its running, and any start.
            running, starting = run_costs(site, loads.premium, loads.intervals, hour_value)
            (above,) = (loads.demand_kw > floor_kw).ravel().nonzero()
            scenario, column = np.divmod(above, len(charges))
            own_kw = floor_kw[column]
            lumps = running[column] + starting[column] * (loads.before_kw.take(above) <= own_kw)
            rises_kw = loads.demand_kw.take(above) - own_kw
            stops.append((rises_kw, lumps * weights[scenario], charges[column]))
    if stops:
        saved[:count] += list(_most_per_kw(count, *map(np.concatenate, zip(*stops, strict=True))))
    return [per_kw / total_weight for per_kw in saved[:count].tolist()]


def _lowest_by_mask(floors_kw: list[float]) -> NDArray[np.int64]:
    """For each mask, the number of its charge with the lowest floor. The empty one has the last."""
    lowest = [len(floors_kw) - 1]
    for number, floor in enumerate(floors_kw[:-1]):
        lowest += [number if floor <= floors_kw[other] else other for other in lowest]
    return np.array(lowest)


def _most_per_kw(
    count: int, rises_kw: Floats, lumps: Floats, charges: NDArray[np.int64]
) -> Iterator[float]:
    """For each charge, the highest ratio of the lumps that a rise saves to that rise."""
    order = rises_kw.argsort()
    rises_kw, lumps, charges = rises_kw[order], lumps[order], charges[order]
    for number in range(count):
        yield ((lumps * (charges == number)).cumsum() / rises_kw).max(initial=0.0)
