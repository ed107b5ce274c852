"""Bills a load on the dates of the utility's bills, as it is or with one thing changed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from peakshave.billing.bill import Bill, EnergyBill, Period, bill, chain, energy_bills
from peakshave.billing.cycle import Cycle, tariff_prices
from peakshave.billing.ledger import Floats, Ledger
from peakshave.billing.ratchets import Peaks
from peakshave.settings.utility_bill import LINES, UtilityBill
from peakshave.site_time import wall_clock

KWH, EXPORT_KWH, PEAK_KW, TOTAL = range(len(LINES))


class Billed(NamedTuple):
    """One period, as we bill it."""

    bill: Bill
    energy: list[EnergyBill]
    stretch: float  # from the intervals on record to the whole period

    @classmethod
    def of(cls, period: Period, stretched: bool = True) -> "Billed":
        stretch = period.cycle.intervals / len(period.ledger) if stretched else 1.0
        cost = bill(period)
        return cls(cost, energy_bills(period, cost), stretch)

    def figures(self, theirs: UtilityBill) -> Floats:
        """One for each of `LINES`. Of our peaks and billed demands, the one nearest to theirs."""
        cost = self.bill
        peaks_kw = [cost.peak_kw, *(kw for c in cost.charges for kw in (c.peak_kw, c.billed_kw))]
        peak_kw = min(peaks_kw, key=lambda kw: abs(kw - (theirs.peak_kw or cost.peak_kw)))
        total = cost.utility + cost.energy * (self.stretch - 1)
        return np.array(
            [cost.imported_kwh * self.stretch, cost.exported_kwh * self.stretch, peak_kw, total]
        )


@dataclass(frozen=True)
class Load:
    """A site's grid draw, and the cycles in which the utility billed it."""

    ledger: Ledger
    cycles: Sequence[Cycle]  # one for each bill
    others: Sequence[Cycle]  # whose peaks a ratchet may count
    earlier_peaks: Peaks  # of the months that neither of those bills

    def billed(self) -> list[Billed]:
        cycles = sorted([*self.cycles, *self.others], key=lambda cycle: cycle.start)
        parts = [(cycle, within(self.ledger, cycle)) for cycle in cycles]
        periods = chain((part for part in parts if len(part[1])), self.earlier_peaks)
        wanted = {cycle.start for cycle in self.cycles}
        return [Billed.of(period) for period in periods if period.cycle.start in wanted]

    def times(self, factor: float) -> "Load":
        earlier_peaks = {
            name: {month: kw * factor for month, kw in by_month.items()}
            for name, by_month in self.earlier_peaks.items()
        }
        return replace(self._drawing(self.ledger["grid_kw"] * factor), earlier_peaks=earlier_peaks)

    def averaged(self, minutes: int) -> "Load":
        """With each interval at the mean of its window on the clock."""
        clock = wall_clock(self.ledger["start"], self.cycles[0].site.zone)
        window_starts = self.ledger["start"] - clock % (minutes * 60)
        _, windows = np.unique(window_starts, return_inverse=True)
        means_kw = np.bincount(windows, self.ledger["grid_kw"]) / np.bincount(windows)
        return self._drawing(means_kw[windows])

    def later(self, seconds: int) -> "Load":
        """Moved on the clock. A price that was the tariff's is then the tariff's for that hour."""
        moved = self.ledger.copy()
        moved["start"] += seconds
        for cycle in self.cycles:
            part = within(moved, cycle)
            was_listed = part["price_per_kwh"] == tariff_prices(cycle.site, part["start"] - seconds)
            part["price_per_kwh"][was_listed] = tariff_prices(cycle.site, part["start"])[was_listed]
        return replace(self, ledger=moved)

    def _drawing(self, grid_kw: Floats) -> "Load":
        ledger = self.ledger.copy()
        ledger["grid_kw"] = grid_kw
        ledger["utility_peak_kw"] = 0.0
        return replace(self, ledger=ledger)


def within(ledger: Ledger, cycle: Cycle) -> Ledger:
    """A view of the cycle's part of the ledger."""
    first, end = ledger["start"].searchsorted([cycle.start, cycle.end])
    return ledger[first:end]
