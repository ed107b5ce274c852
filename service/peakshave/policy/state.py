"""All that the rule needs to know of the past: a summary of the ledger, and nothing more."""

from dataclasses import dataclass, replace
from math import isnan

from peakshave.billing.cycle import Cycle
from peakshave.billing.ledger import Entry, Ledger
from peakshave.billing.peak import Layers
from peakshave.billing.ratchets import Peaks, floors_kw
from peakshave.policy.energy_use import EnergyUse, ExpectedLoad
from peakshave.policy.engine_state import EngineState
from peakshave.settings.site import Site

FULL = 100.0


@dataclass(frozen=True, slots=True)
class CycleState:
    """A billing cycle so far."""

    peak_kw: float
    layers: tuple[Layers, ...]  # one for each of the cycle's charges
    engine: EngineState
    earlier_peaks: Peaks  # as far back as a ratchet looks
    energy: EnergyUse
    battery_soc_percent: float = FULL  # like `engine`, it carries on from cycle to cycle

    @classmethod
    def of(
        cls,
        cycle: Cycle,
        ledger: Ledger,
        earlier_peaks: Peaks,
        engine: EngineState,
        battery_soc_percent: float = FULL,
    ) -> "CycleState":
        """Built afresh from the cycle's ledger. Equal to following it entry by entry."""
        if cycle.has_energy_tiers and len(ledger):  # each premium depends on the entries before
            state = cls.of(cycle, ledger[:0], earlier_peaks, engine)
            for entry in map(Entry._make, ledger.tolist()):
                state = state.seeing(cycle, entry).settled(cycle.site, cycle, entry)
            return replace(state, engine=engine, battery_soc_percent=battery_soc_percent)
        utility_kw = float(ledger["utility_peak_kw"].max(initial=0.0))
        floors = zip(cycle.charges, floors_kw(cycle, earlier_peaks, utility_kw), strict=True)
        layers = tuple(charge.peak.layers(ledger, floor_kw) for charge, floor_kw in floors)
        peak_kw = float(ledger["grid_kw"].max(initial=utility_kw))
        energy = EnergyUse().after_all(ledger, cycle.site.hours)
        return cls(peak_kw, layers, engine, earlier_peaks, energy, battery_soc_percent)

    def at_last_tier(self, cycle: Cycle, entry: Entry, expected: ExpectedLoad | None) -> Entry:
        """The entry at the price that a kWh saves. With no forecast, the mean so far is used."""
        if not cycle.has_energy_tiers:
            return entry
        if not expected:
            paid_kw = cycle.sizing_kw(layers.paid_kw for layers in self.layers)
            mean_kw = self.energy.mean_kw(entry, cycle.site.hours)
            expected = ExpectedLoad(mean_kw, max(paid_kw, mean_kw))
        return self.energy.at_last_tier(cycle, entry, expected)

    def seeing(self, cycle: Cycle, entry: Entry) -> "CycleState":
        """This state with an interval's measurements taken in, before its grid draw is settled."""
        priced = self.at_last_tier(cycle, entry, None) if cycle.has_energy_tiers else entry
        premium = priced.premium(cycle.site.hours)
        seen = tuple(
            charge.peak.seeing(layers, entry, premium)
            for charge, layers in zip(cycle.charges, self.layers, strict=True)
        )
        peak_kw = max(self.peak_kw, entry.utility_peak_kw)
        unmeasured = isnan(entry.battery_soc_percent)
        if unmeasured and (peak_kw, seen) == (self.peak_kw, self.layers):
            return self  # most intervals need no copy
        soc = self.battery_soc_percent if unmeasured else entry.battery_soc_percent
        return CycleState(peak_kw, seen, self.engine, self.earlier_peaks, self.energy, soc)

    def settled(self, site: Site, cycle: Cycle, entry: Entry) -> "CycleState":
        """This state with the grid draw and output of the interval that it has just seen."""
        layers = tuple(
            charge.peak.after(layers, entry)
            for charge, layers in zip(cycle.charges, self.layers, strict=True)
        )
        engine = self.engine.after(site, entry)
        peak_kw = max(self.peak_kw, entry.grid_kw)
        energy = self.energy.after(entry, site.hours)
        soc = self.battery_soc_percent
        if site.battery:
            soc = site.battery.soc_after(soc, entry.battery_kw, site.hours)
        return CycleState(peak_kw, layers, engine, self.earlier_peaks, energy, soc)
