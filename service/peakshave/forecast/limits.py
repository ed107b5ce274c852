"""The best limit for each demand charge, on each of several possible loads.

An interval obeys the lowest limit that applies to it, so overlapping charges share the fuel that
shaves them and must be chosen together. One charge is the case of one: its best limit is the
level at which a layer's premiums reach its price.
"""

from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peakshave.engine.ledger import Floats


class Costs(NamedTuple):
    """Holding a limit below `level_kw` costs `lump`, and `per_kw` for each kW below it."""

    level_kw: Floats  # scenarios by items
    per_kw: Floats  # for each item, as are the rest
    lump: Floats
    charges: NDArray[np.int64]  # a bit for each charge whose limit incurs it


def best_limits(costs: Costs, floors_kw: Floats, price: Callable[[int, Floats], Floats]) -> Floats:
    """Scenarios by charges, as `floors_kw` is. `price(charge, limits)` is what is billed."""
    count = floors_kw.shape[1]
    levels, fuel = _fuel_by_level(costs, floors_kw)
    billed = [np.where(levels < floors_kw[:, [k]], np.inf, price(k, levels)) for k in range(count)]

    def adding(k: int, lower: int) -> Floats:
        """Charge k at each level, given the charges `lower` at or below it."""
        own = (cost for charges, cost in fuel.items() if charges >> k & 1 and not charges & lower)
        return sum(own, best[lower] + billed[k])

    # best[charges][scenario, i]: the least cost of those charges, with none above level i.
    best = {0: np.zeros_like(levels)}
    for size in range(1, count):
        for members in combinations(range(count), size):
            chosen = sum(1 << k for k in members)
            options = np.minimum.reduce([adding(k, chosen ^ 1 << k) for k in members])
            best[chosen] = np.minimum.accumulate(options, axis=1)

    # Walk back from the highest limit to the lowest.
    limits, rows = np.empty_like(floors_kw), np.arange(len(levels))
    left, ceiling = np.full(len(levels), (1 << count) - 1), np.full(len(levels), np.inf)
    for _ in range(count):
        options = np.full((len(levels), count, levels.shape[1]), np.inf)
        for chosen in set(left.tolist()):
            for k in (k for k in range(count) if chosen >> k & 1):
                fits = (left == chosen)[:, None] & (levels <= ceiling[:, None])
                np.copyto(options[:, k], adding(k, chosen ^ 1 << k), where=fits)
        top, level = np.divmod(options.reshape(len(levels), -1).argmin(axis=1), levels.shape[1])
        limits[rows, top] = ceiling = levels[rows, level]
        left ^= 1 << top
    return limits


def _fuel_by_level(costs: Costs, floors_kw: Floats) -> tuple[Floats, dict[int, Floats]]:
    """The levels worth trying, rising, and the cost of holding each for each set of charges."""
    candidates = np.hstack([costs.level_kw, floors_kw])
    lowest = floors_kw.min(axis=1, keepdims=True)
    order = np.argsort(-candidates)[:, : (candidates >= lowest).sum(axis=1).max()]
    levels = np.take_along_axis(candidates, order, axis=1)
    drop = -np.diff(levels, prepend=levels[:, :1])
    padding = np.zeros(floors_kw.shape[1], dtype=int)
    per_kw, lump, charges = (np.concatenate([part, padding])[order] for part in costs[1:])
    # Equal levels are held or not together, so each takes the cost of the first of them.
    first = np.maximum.accumulate(np.where(drop > 0, np.arange(levels.shape[1]), 0), axis=1)
    fuel = {}
    for members in np.flatnonzero(np.bincount(costs.charges)[1:]) + 1:
        slope, step = per_kw * (charges == members), lump * (charges == members)
        cost = np.cumsum((np.cumsum(slope, axis=1) - slope) * drop + step, axis=1) - step
        fuel[int(members)] = np.take_along_axis(cost, first, axis=1)[:, ::-1]
    return levels[:, ::-1], fuel
