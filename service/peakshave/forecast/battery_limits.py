"""Chooses the limits that a battery can be expected to hold through the coming hours.

A limit that is too high leaves charge unused. One that is too low empties the battery, and the
peak then ends up above the limit that it could have held. The choice is made in three steps:

1. `_candidates` lists sets of limits, from the highest to the lowest, each of which spends its
   energy where the demand charges pay most for it.
2. `_lowest_held_kw` finds, for each scenario, how far down that list the charge would last.
3. `battery_limits` takes the candidate with the least expected bill and wear.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peakshave.billing.ledger import Floats
from peakshave.forecast.battery_tuning import BATTERY_TUNING as TUNING
from peakshave.settings.battery import Battery

LAYERS, CANDIDATES = 24, 24


class ComingHours(NamedTuple):
    """What a battery faces. Only the charges that apply in these hours are listed."""

    demand_kw: Floats  # scenarios by intervals, less what a generator can give
    weights: Floats  # for each scenario
    applies: NDArray[np.bool_]  # charges by intervals
    floors_kw: Floats  # for each charge: no lower limit is of any use
    hours: float  # in an interval
    spare_kwh: float  # held now, above the outage reserve
    power_kw: float  # available now, and taken to stay so
    cost_per_kwh: float  # wear and losses


def battery_limits(
    coming: ComingHours, battery: Battery, layer_worth: Callable[[int, Floats], Floats]
) -> tuple[Floats, Floats]:
    """For each charge, the limit to hold, and the lowest peak that any scenario can end with.

    `layer_worth(charge, levels_kw)` is what each layer between those levels is expected to add to
    the bill, if today's peak takes it in.
    """
    demand_kw, applies = coming.demand_kw, coming.applies
    tops_kw = np.where(applies, demand_kw[:, None], -np.inf).max(axis=2)  # scenarios by charges
    forced_kw = np.maximum(tops_kw - coming.power_kw, coming.floors_kw)
    lowest_kw, highest_kw = forced_kw.min(axis=0), np.maximum(tops_kw.max(axis=0), coming.floors_kw)
    if (highest_kw <= lowest_kw).all():
        return lowest_kw, lowest_kw
    beyond_kw = highest_kw + TUNING.overshoot * (highest_kw - lowest_kw)
    levels_kw = np.unique([*np.linspace(lowest_kw, highest_kw, LAYERS + 1), beyond_kw])
    worth = np.array([layer_worth(charge, levels_kw) for charge in range(len(applies))])
    useful = levels_kw[:-1] >= lowest_kw[:, None]
    limits_kw = np.minimum(_candidates(coming, levels_kw, worth * useful), highest_kw)

    in_force_kw = np.where(applies, limits_kw[:, :, None], np.inf).min(axis=1)
    excess_kw = demand_kw[:, None] - in_force_kw  # scenarios by candidates by intervals
    drained_kwh = _most_drained_kwh(coming, battery, excess_kw)
    held_kw = _lowest_held_kw(limits_kw, battery.usable_kwh - drained_kwh)[:, None]
    peaks_kw = np.maximum(held_kw + TUNING.overshoot * (held_kw - limits_kw), limits_kw)
    peaks_kw = np.maximum(peaks_kw, forced_kw[:, None])
    used_kwh = excess_kw.clip(0).sum(axis=2) * coming.hours
    cost = coming.cost_per_kwh * np.minimum(used_kwh, battery.usable_kwh)
    for charge, layers in enumerate(worth):
        cost += np.interp(peaks_kw[..., charge], levels_kw, np.append(0, layers.cumsum()))
    best = int((coming.weights @ cost).argmin())
    return limits_kw[best], np.maximum(held_kw[:, 0], forced_kw).min(axis=0)


def _candidates(coming: ComingHours, levels_kw: Floats, worth: Floats) -> Floats:
    """Sets of limits, a row for each, from shaving nothing to shaving all that has any worth.

    Each row is the best at one price for stored energy. At that price every layer is shaved for
    the set of charges with the greatest gain, and a charge's limit lies below all its layers:

        gain = the layer's worth to those charges - price * its energy in their hours
    """
    count, widths_kw = len(worth), np.diff(levels_kw)
    sets = np.arange(1 << count)[:, None] >> np.arange(count) & 1  # the empty set comes first
    above_kw = np.tensordot(coming.weights, (coming.demand_kw[..., None] - levels_kw).clip(0), 1)
    energy = (sets @ coming.applies > 0) @ -np.diff(above_kw) * coming.hours  # sets by layers
    gross = sets @ worth
    break_even = np.sort(gross[energy > 0] / energy[energy > 0])[::-1]
    break_even = break_even[break_even > 0]
    spaced = np.linspace(0, len(break_even) - 1, min(CANDIDATES, len(break_even))).astype(int)
    prices = np.append(break_even[spaced] * (1 + 1e-9), 0.0)
    shaved = sets[(gross - prices[:, None, None] * energy).argmax(axis=1)]
    return np.vstack([np.full(count, levels_kw[-1]), levels_kw[-1] - widths_kw @ shaved])


def _most_drained_kwh(coming: ComingHours, battery: Battery, excess_kw: Floats) -> Floats:
    """How far below full the battery gets, if it recharges whenever the limit leaves room."""
    flow_kw = excess_kw.clip(-battery.most_charge_kw, coming.power_kw)
    flow_kw = np.maximum(flow_kw, flow_kw * battery.round_trip_efficiency)
    drained_kwh = battery.usable_kwh - coming.spare_kwh + flow_kw.cumsum(axis=2) * coming.hours
    refused_kwh = np.minimum.accumulate(drained_kwh, axis=2).clip(max=0)  # since it was full
    return np.asarray((drained_kwh - refused_kwh).max(axis=2))


def _lowest_held_kw(limits_kw: Floats, left_kwh: Floats) -> Floats:
    """For each scenario, the limits between two candidates at which no energy is left over."""
    lasts = np.minimum.accumulate(left_kwh, axis=1) >= 0
    last = (lasts.sum(axis=1) - 1).clip(0)
    following, rows = np.minimum(last + 1, len(limits_kw) - 1), np.arange(len(left_kwh))
    over, short = left_kwh[rows, last].clip(0), -left_kwh[rows, following].clip(max=0)
    share = over / np.maximum(over + short, 1e-9)
    return np.asarray(limits_kw[last] + share[:, None] * (limits_kw[following] - limits_kw[last]))
