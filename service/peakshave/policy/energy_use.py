"""Foresees the tier in which a cycle's energy will end, which is where a shaved kWh is saved."""

from typing import NamedTuple

import numpy as np

from peakshave.billing.cycle import Cycle
from peakshave.billing.ledger import Entry, Ledger
from peakshave.site_time import HOUR


class ExpectedLoad(NamedTuple):
    """What the rest of a cycle is expected to bring."""

    mean_kw: float
    billed_kw: float  # the demand that will size tiers in kWh per kW


class EnergyUse(NamedTuple):
    """A cycle's settled intervals, summed. All tariffs count them: tiers may come in mid-cycle."""

    grid_kwh: float = 0.0
    demand_kwh: float = 0.0
    hours: float = 0.0

    def after_all(self, ledger: Ledger, hours: float) -> "EnergyUse":
        """As `after` each entry. They are added in time order, to round in just the same way."""
        added_kw = ledger["grid_kw"].clip(0), ledger["demand_kw"].clip(0), np.ones(len(ledger))
        sums = np.column_stack([self, np.multiply(added_kw, hours)]).cumsum(axis=1)
        return EnergyUse(*sums[:, -1].tolist())

    def after(self, entry: Entry, hours: float) -> "EnergyUse":
        return EnergyUse(
            self.grid_kwh + max(entry.grid_kw, 0.0) * hours,
            self.demand_kwh + max(entry.demand_kw, 0.0) * hours,
            self.hours + hours,
        )

    def mean_kw(self, entry: Entry, hours: float) -> float:
        """The mean demand of the cycle so far, with this interval's."""
        return (self.demand_kwh + max(entry.demand_kw, 0.0) * hours) / (self.hours + hours)

    def cycle_kwh(self, cycle: Cycle, entry: Entry, mean_kw: float) -> float:
        """The cycle's energy if the grid serves this interval, and `mean_kw` in all later ones."""
        hours = cycle.site.hours
        later_hours = (cycle.end - entry.start) / HOUR - hours
        return self.grid_kwh + max(entry.demand_kw, 0.0) * hours + mean_kw * later_hours

    def at_last_tier(self, cycle: Cycle, entry: Entry, expected: ExpectedLoad) -> Entry:
        """The entry at the price of the tier in which the cycle's last kWh is expected to fall."""
        if not (tiers := cycle.tiers_at(entry.start, entry.price_per_kwh)):
            return entry
        kwh = self.cycle_kwh(cycle, entry, expected.mean_kw)
        added = tiers.added_per_kwh(kwh, expected.billed_kw)
        return entry._replace(price_per_kwh=entry.price_per_kwh + added)
