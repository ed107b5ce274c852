"""Lists the ways to share a battery's energy among demand charges, from little to all of it.

The list is the ladder. A rung has a limit for each charge, and each rung takes more energy to hold
than the one before. A layer is the slice of the load between two neighbouring levels.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from peakshave.billing.ledger import Floats, Mask
from peakshave.billing.peak import highest_kw

LAYERS = 24  # into which the range of each charge's possible limits is cut
RUNGS = 24  # the most sets of limits that are tried, besides the highest and the lowest


class ChargedLoads(NamedTuple):
    """Loads of the same length, and the demand charges that apply to them."""

    demand_kw: Floats  # loads by intervals
    weights: Floats  # for each load
    applies: Mask  # loads by charges by intervals; one row may serve all loads
    connection_kw: float = inf  # a limit that holds at every hour, whatever the charges

    def tops_kw(self) -> Floats:
        """Loads by charges. Minus infinity where a charge has no hours."""
        return highest_kw(self.demand_kw[:, None], self.applies)

    def until_last_above(self, lowest_kw: Floats) -> "ChargedLoads":
        """Without the intervals after the last in which a load passes one of these limits."""
        passes = (self.excess_kw(lowest_kw[None]) > 0).any(axis=(0, 1))
        end = np.flatnonzero(passes).max(initial=0) + 1
        return self._replace(demand_kw=self.demand_kw[:, :end], applies=self.applies[..., :end])

    def excess_kw(self, ladder_kw: Floats) -> Floats:
        """The demand above the lowest limit in force: loads by rungs by intervals."""
        limits_kw = np.where(self.applies[:, None], ladder_kw[:, :, None], np.inf)
        limits_kw = limits_kw.min(axis=2, initial=self.connection_kw)
        return np.asarray(self.demand_kw[:, None] - limits_kw)


def levels_between(low_kw: Floats, high_kw: Floats) -> Floats:
    """Rising levels that cut each charge's range into `LAYERS`."""
    shares = np.arange(LAYERS + 1)[:, None] / LAYERS
    return np.unique(low_kw + shares * (high_kw - low_kw))


def ladder(loads: ChargedLoads, levels_kw: Floats, worth: Floats) -> Floats:
    """Sets of limits, a rung for each, from shaving nothing to shaving all that has any worth.

    `worth` is what shaving each layer between the levels earns: charges by layers. Each rung is
    the best at one price for stored energy. At that price every layer is shaved for the set of
    charges with the greatest gain, and a charge's limit lies below all its layers:

        gain = the layer's worth to those charges - price * its energy in their hours
    """
    count = len(worth)
    widths_kw = levels_kw[1:] - levels_kw[:-1]
    sets = np.arange(1 << count)[:, None] >> np.arange(count) & 1  # the empty set comes first
    above_kw = np.maximum(loads.demand_kw[..., None] - levels_kw, 0)
    summed_kw = np.einsum("l,lsv->sv", loads.weights, ((sets @ loads.applies > 0) * 1.0) @ above_kw)
    energy = summed_kw[:, :-1] - summed_kw[:, 1:]  # sets by layers
    # A higher layer is made worth a hair more, so that a flat top is shaved a layer at a time.
    gross = sets @ worth * (1 + 1e-6 * np.arange(len(widths_kw)))
    used = (energy > 0) & (gross > 0)
    break_even = np.sort(gross[used] / energy[used])[::-1]
    if len(break_even) > RUNGS:
        break_even = break_even[np.arange(RUNGS) * (len(break_even) - 1) // (RUNGS - 1)]
    prices = np.append(break_even * (1 + 1e-9), 0.0)
    shaved = sets[(gross - prices[:, None, None] * energy).argmax(axis=1)]
    return np.vstack([np.full(count, levels_kw[-1]), levels_kw[-1] - widths_kw @ shaved])
