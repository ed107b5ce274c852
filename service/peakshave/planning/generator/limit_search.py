"""Finds the cheapest limits for a cycle's demand charges, chosen together.

An interval obeys the lowest limit among the charges that apply to it, so overlapping charges
share the fuel that shaves them. Say a 100 kW peak falls under two charges of 1 per kW, and costs
1.5 per kW to shave. Neither charge alone would pay for that, but both together do.

The method is a dynamic programme over sets of charges. A set is written as a mask, in which bit k
stands for charge k. Let best[S][i] be the least cost of the charges in S with no limit above the
i-th level. If charge k has the highest limit in S, it governs only the intervals to which no other
charge of S applies, and so

    best[S][i] = min over k in S and j <= i of
                 best[S - k][j] + billed(k, j) + holding(intervals under k and none of S - k, j)

With one charge, this is the level at which a layer's premiums reach the charge's price.
"""

from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peakshave.billing.ledger import Floats


class HoldingCosts(NamedTuple):
    """The cost of holding a limit, as a sum of terms. Each array has one element for each term.

    A term costs nothing if the limit is at or above its `level_kw`. Otherwise it costs
    `lump + per_kw * (level_kw - limit)`.
    """

    level_kw: Floats  # may be infinite
    per_kw: Floats
    lump: Floats
    charge_mask: NDArray[np.int64]  # the charges whose lowest limit is the one meant


def charges_in(charge_mask: int) -> list[int]:
    """The numbers of the charges in a mask: 0b101 gives [0, 2]."""
    return [number for number in range(charge_mask.bit_length()) if charge_mask >> number & 1]


def distinct_masks(charge_masks: NDArray[np.int64]) -> list[int]:
    """Each mask that occurs, except the empty one. Quicker than sorting."""
    return [mask for mask in np.bincount(charge_masks).nonzero()[0].tolist() if mask]


def best_limits(
    costs: HoldingCosts,
    floors_kw: Floats,
    price: Callable[[int, Floats], Floats],
    corners_kw: Iterable[float] = (),
) -> Floats:
    """The cheapest limit for each charge, at or above its floor. A limit may be infinite.

    `price(number, limits_kw)` is what that charge bills at each of the limits, which rise. It
    must be a straight line between `corners_kw`.
    """
    also_kw = np.array([*floors_kw, *corners_kw])
    finite_kw = np.concatenate([also_kw, costs.level_kw[costs.level_kw < np.inf]])
    unlimited_kw = 2 * finite_kw.max() + 1  # stands for infinity, which cannot be added up
    levels, holding = _holding_cost_by_level(
        costs._replace(level_kw=costs.level_kw.clip(max=unlimited_kw)), also_kw
    )
    billed = [
        np.where(levels < floor, np.inf, price(k, levels)) for k, floor in enumerate(floors_kw)
    ]
    best = [np.zeros(len(levels))]  # by mask; the empty set costs nothing

    def with_highest(k: int, charges: int) -> Floats:
        """The cost of `charges` with charge k at each level, and the others at or below it."""
        bit = 1 << k
        others = charges & ~bit
        governed = (cost for mask, cost in holding.items() if mask & bit and not mask & others)
        return sum(governed, best[others] + billed[k])

    all_charges = (1 << len(billed)) - 1
    for charges in range(1, all_charges):
        options = np.minimum.reduce([with_highest(k, charges) for k in charges_in(charges)])
        best.append(np.minimum.accumulate(options))

    # Read the answer back from the table, from the highest limit down.
    limits = np.zeros(len(billed))
    unplaced = all_charges
    ceiling = len(levels) - 1
    while unplaced:
        candidates = charges_in(unplaced)
        options = np.array([with_highest(k, unplaced)[: ceiling + 1] for k in candidates])
        row, ceiling = divmod(int(options.argmin()), ceiling + 1)
        limits[candidates[row]] = levels[ceiling]
        unplaced &= ~(1 << candidates[row])
    return np.where(limits < unlimited_kw, limits, np.inf)


def _holding_cost_by_level(
    costs: HoldingCosts, also_kw: Floats
) -> tuple[Floats, dict[int, Floats]]:
    """The levels worth trying, in rising order, and for each mask the cost of holding each level.

    The total is a straight line between the terms' levels, so only those and `also_kw` are tried.
    """
    levels, place = np.unique(np.concatenate([costs.level_kw, also_kw]), return_inverse=True)
    place = place[: len(costs.level_kw)]

    def sum_above(values: Floats) -> Floats:
        """For each level, the sum of `values` over the terms whose own level is higher."""
        at_level = np.bincount(place, values, len(levels) + 1)
        return at_level[:0:-1].cumsum(dtype=float)[::-1]

    holding = {}
    for mask in distinct_masks(costs.charge_mask):
        own = costs.charge_mask == mask
        per_kw = costs.per_kw * own
        at_zero_limit = sum_above(per_kw * costs.level_kw + costs.lump * own)
        holding[mask] = at_zero_limit - sum_above(per_kw) * levels
    return levels, holding
