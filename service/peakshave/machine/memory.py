"""A site's records in arrays, for running it with no database. Its settings never change."""

import numpy as np

from peakshave.billing.bill import Period, chain
from peakshave.billing.cycle import Cycle
from peakshave.billing.ledger import Entry, Ledger, ledger_of
from peakshave.billing.ratchets import Peaks, peaks_after
from peakshave.machine.state import StoredCycle
from peakshave.policy.thresholds import Draw, draw
from peakshave.settings.site import Site


class MemoryRecords:
    """Implements `Records`. Intervals are added in time order."""

    def __init__(self, site: Site) -> None:
        self.site = site
        self.ledgers: dict[int, Ledger] = {}  # by the start of their cycle
        self._cycles: dict[int, Cycle] = {}

    def cycle(self, stored: StoredCycle) -> Cycle:
        if stored.start not in self._cycles:
            self._cycles[stored.start] = Cycle(self.site, stored.start, stored.end)
        return self._cycles[stored.start]

    def cycle_at(self, instant: int) -> StoredCycle:
        cycle = Cycle.around(self.site, instant)
        return StoredCycle(cycle.start, cycle.end, version=1)

    open_cycle = cycle_at

    def earlier_peaks(self, cycle: Cycle) -> Peaks:
        peaks = Peaks()
        for start, ledger in self.ledgers.items():
            peaks = peaks_after(peaks, self._cycles[start], ledger["start"], ledger["grid_kw"])
        return peaks

    def draw(self, stored: StoredCycle, price_per_kwh: float) -> Draw:
        if earlier := [ledger for start, ledger in self.ledgers.items() if start < stored.start]:
            price_per_kwh = float(earlier[-1]["price_per_kwh"].min())
        return draw(self.site, stored.start, price_per_kwh)

    def cut_back(self, guess: Entry) -> None:
        self.add(ledger_of([guess]))

    def add(self, new: Ledger) -> None:
        """Adds intervals of one cycle, in place of any that it has from their start on."""
        cycle = self.cycle(self.cycle_at(first := int(new["start"][0])))
        old = self.ledgers.get(cycle.start, new)
        self.ledgers[cycle.start] = np.concatenate([old[: old["start"].searchsorted(first)], new])

    def periods(self) -> list[Period]:
        return chain((self._cycles[start], ledger) for start, ledger in self.ledgers.items())
