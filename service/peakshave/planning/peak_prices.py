"""What each charge's peak costs in this cycle, with its tiers and all that moves with it."""

from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np

from peakshave.billing.ledger import Floats
from peakshave.billing.peak import highest_kw
from peakshave.forecast.load.rest_of_cycle import RestOfCycle


@dataclass(frozen=True)
class PeakPrices:
    rest: RestOfCycle

    def cost(self, number: int, peaks_kw: Floats) -> Floats:
        """What the cycle pays for each of these peaks under one charge, up to a constant.

        A credit counts with the charge that it offsets, since that charge's limit holds it down.
        """
        charges = self.rest.now.cycle.charges
        if (charge := charges[number]).is_credit:
            return np.zeros(len(peaks_kw))
        cost = charge.cost(peaks_kw)
        for credit, offset, reach_kw in self._credits:
            if offset == number:
                cost = cost + charges[credit].cost(np.minimum(peaks_kw, reach_kw))
        return cost + self._energy_cost(peaks_kw) if charge.sizes_tiers else cost

    @cached_property
    def corners_kw(self) -> Floats:
        """The peaks between which every `cost` is a straight line, in rising order."""
        if (rest := self.rest).now.cycle.has_plain_prices:
            return np.zeros(0)
        corners = [kw for charge in rest.now.cycle.charges for kw, _ in charge.steps]
        corners += [kw for _, _, kw in self._credits if kw < inf]
        corners += [kw for tiers in rest.tier_shares for kw in tiers.corners_kw(rest.cycle_kwh)]
        return np.array(sorted(corners))

    def energy_per_kw(self, floor_kw: float) -> float:
        """The most that one more kW of billed demand, above this floor, adds to the energy bill."""
        peaks_kw = np.append(self.corners_kw[self.corners_kw > floor_kw], floor_kw)
        return float((self._energy_cost(peaks_kw + 1) - self._energy_cost(peaks_kw)).max())

    def _energy_cost(self, billed_kw: Floats) -> Floats:
        """What energy tiers add at each billed demand, beyond what they add at none."""
        return self.rest.tier_surcharge(billed_kw) - self.rest.tier_surcharge(np.zeros(1))

    @cached_property
    def _credits(self) -> list[tuple[int, int, float]]:
        """Each credit's number, that of the charge it offsets, and the peak its hours may reach."""
        charges, stakes, found = self.rest.now.cycle.charges, self.rest.stakes, []
        for number, credit in enumerate(charges):
            if credit.is_credit and (offset := credit.offsets(charges)) is not None:
                demand_kw = np.append(self.rest.now.entry.demand_kw, self.rest.likely().demand_kw)
                reach_kw = highest_kw(demand_kw, stakes[number].hours, stakes[number].paid_kw)
                same_hours = np.array_equal(credit.peak.hours, charges[offset].peak.hours)
                found.append((number, offset, inf if same_hours else float(reach_kw)))
        return found
