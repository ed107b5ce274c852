"""Chooses the limits that a battery can be expected to hold through the coming hours.

A limit that is too high leaves charge unused. One that is too low empties the battery, and the
peak then ends up above the limit that it could have held. The choice is made in three steps:

1. `ladder` lists sets of limits, from the highest to the lowest, each of which spends its energy
   where the demand charges pay most for it.
2. `Reach.held_kw` finds, for each scenario, how far down that ladder the charge would last.
3. `battery_limits` takes the limits with the least expected bill and wear.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from peakshave.billing.ledger import Floats
from peakshave.planning.battery.ladder import ChargedLoads, ladder, levels_between
from peakshave.planning.battery.reach import Reach


class ComingHours(NamedTuple):
    """What a battery faces. Only the charges that apply in these hours are listed."""

    scenarios: ChargedLoads  # less what a generator can give
    floors_kw: Floats  # for each charge: no lower limit is of any use
    reach: Reach
    overshoot: float  # a limit that is 1 kW too low to hold costs this many kW of peak
    cost_per_kwh: float  # wear and losses


def battery_limits(
    coming: ComingHours, layer_worth: Callable[[Floats], Floats]
) -> tuple[Floats, Floats]:
    """For each charge, the limit to hold, and the lowest peak that any scenario can end with.

    `layer_worth(levels_kw)` is what each layer between those levels is expected to add to each
    charge's bill, if today's peak takes it in.
    """
    scenarios, floors_kw, reach, overshoot, cost_per_kwh = coming
    tops_kw = scenarios.tops_kw()
    forced_kw = np.maximum(tops_kw - reach.power_kw, floors_kw)
    lowest_kw = forced_kw.min(axis=0)
    highest_kw = np.maximum(tops_kw.max(axis=0), floors_kw)
    if (highest_kw <= lowest_kw).all():
        return lowest_kw, lowest_kw
    scenarios = scenarios.until_last_above(lowest_kw)
    # The top level only prices the peaks that an overshoot would reach.
    beyond_kw = highest_kw + overshoot * (highest_kw - lowest_kw)
    levels_kw = np.union1d(levels_between(lowest_kw, highest_kw), beyond_kw)
    worth = layer_worth(levels_kw)
    useful = levels_kw[:-1] >= lowest_kw[:, None]
    rungs_kw = np.minimum(ladder(scenarios, levels_kw, worth * useful), highest_kw)

    excess_kw = scenarios.excess_kw(rungs_kw)
    held_kw = reach.held_kw(rungs_kw, excess_kw)
    used_kwh = np.maximum(excess_kw, 0).sum(axis=2) * reach.hours
    used_kwh = scenarios.weights @ np.minimum(used_kwh, reach.battery.usable_kwh)

    # What a scenario can just hold is tried too, as the best limit is often one of those.
    limits_kw = np.concatenate([rungs_kw, held_kw])
    cost = cost_per_kwh * np.interp(-limits_kw.sum(axis=1), -rungs_kw.sum(axis=1), used_kwh)
    # Scenarios by tries by charges: the limit where it holds, else a peak above what would have.
    peaks_kw = held_kw[:, None] + overshoot * (held_kw[:, None] - limits_kw)
    peaks_kw = np.maximum(np.maximum(peaks_kw, limits_kw), forced_kw[:, None])
    for charge, layers in enumerate(worth):
        billed = np.interp(peaks_kw[..., charge], levels_kw, np.append(0, layers.cumsum()))
        cost += scenarios.weights @ billed
    # Running empty is a risk worth taking for a demand charge, but not for the connection's limit.
    overloads = (scenarios.demand_kw > scenarios.connection_kw).any(axis=1)
    best_kw = np.vstack([limits_kw[cost.argmin()], held_kw[overloads]]).max(axis=0)
    return best_kw, np.maximum(held_kw, forced_kw).min(axis=0)
