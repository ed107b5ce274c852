"""All that the rule needs to know of the past: a summary of the ledger, and nothing more."""

from bisect import bisect_right, insort
from dataclasses import dataclass, field, replace
from math import inf, isnan

from peakshave.billing.cycle import Cycle
from peakshave.billing.ledger import ROUNDING, Entry, Ledger, premiums
from peakshave.billing.ratchets import Peaks, floors_kw
from peakshave.policy.energy_use import EnergyUse, ExpectedLoad
from peakshave.policy.engine_state import EngineState
from peakshave.settings.site import Site

FULL = 100.0


@dataclass(frozen=True, slots=True)
class Layers:
    """One demand charge's view of the cycle so far.

    A layer is a thin horizontal slice of the load, and its premium in an interval is what it
    costs extra on the generator. The layers up to `paid_kw` are paid for, and can change no
    decision, so only the intervals whose demand was higher are kept.
    """

    paid_kw: float
    above: tuple[tuple[float, float], ...] = ()  # (demand, premium), lowest first
    # The premiums sum to no more than this, which mostly spares `level` adding them up.
    most_premium: float = field(default=inf, compare=False)

    @classmethod
    def of(cls, paid_kw: float, above: tuple[tuple[float, float], ...]) -> "Layers":
        return cls(paid_kw, above, sum((premium for _, premium in above), 0.0))

    def seen(self, demand_kw: float, premium: float) -> "Layers":
        """These layers after an interval with this demand and premium."""
        if demand_kw <= self.paid_kw:
            return self
        above = list(self.above)
        insort(above, (demand_kw, premium))
        return Layers(self.paid_kw, tuple(above), self.most_premium + premium)

    def drawn(self, grid_kw: float) -> "Layers":
        """These layers once the grid has supplied `grid_kw`, which pays for all below it."""
        if grid_kw <= self.paid_kw:
            return self
        return Layers.of(grid_kw, self.above[bisect_right(self.above, (grid_kw, inf)) :])

    def level(self, threshold: float, per_kw: float) -> float:
        """The highest layer whose premiums sum to `threshold` demand charges, or 0.

        A layer was needed in every interval whose demand reached it. So the premiums are added
        from the highest demand down, and the demand at which they reach the sum is the answer.
        """
        if threshold == inf:
            return 0.0
        left = threshold * per_kw * ROUNDING
        if left <= 0:
            return inf
        if self.most_premium < left * ROUNDING:
            return 0.0
        for demand_kw, premium in reversed(self.above):
            left -= premium
            if left <= 0:
                return demand_kw
        return 0.0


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
        demand, premium = ledger["demand_kw"], premiums(ledger, cycle.site.hours)
        layers, floors = [], floors_kw(cycle, earlier_peaks, utility_kw)
        for floor, applies in zip(floors, cycle.applies(ledger["start"]), strict=True):
            paid = float(ledger["grid_kw"].max(where=applies, initial=floor))
            keep = applies & (demand > paid)
            above = zip(demand[keep].tolist(), premium[keep].tolist(), strict=True)
            layers.append(Layers.of(paid, tuple(sorted(above))))
        peak_kw = float(ledger["grid_kw"].max(initial=utility_kw))
        energy = EnergyUse.of(ledger, cycle.site.hours)
        return cls(peak_kw, tuple(layers), engine, earlier_peaks, energy, battery_soc_percent)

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
        premium, index, seen = priced.premium(cycle.site.hours), cycle.index(entry.start), []
        for charge, layers in zip(cycle.charges, self.layers, strict=True):
            if charge.anytime:
                layers = layers.drawn(entry.utility_peak_kw)
            if charge.applies[index]:
                layers = layers.seen(entry.demand_kw, premium)
            seen.append(layers)
        peak_kw = max(self.peak_kw, entry.utility_peak_kw)
        unmeasured = isnan(entry.battery_soc_percent)
        if unmeasured and (peak_kw, tuple(seen)) == (self.peak_kw, self.layers):
            return self  # most intervals need no copy
        soc = self.battery_soc_percent if unmeasured else entry.battery_soc_percent
        return CycleState(peak_kw, tuple(seen), self.engine, self.earlier_peaks, self.energy, soc)

    def settled(self, site: Site, cycle: Cycle, entry: Entry) -> "CycleState":
        """This state with the grid draw and output of the interval that it has just seen."""
        index = cycle.index(entry.start)
        layers = tuple(
            layers.drawn(entry.grid_kw) if charge.applies[index] else layers
            for charge, layers in zip(cycle.charges, self.layers, strict=True)
        )
        engine, peak_kw = self.engine.after(site, entry), max(self.peak_kw, entry.grid_kw)
        energy, soc = self.energy.after(entry, site.hours), self.battery_soc_percent
        if site.battery:
            soc = site.battery.soc_after(soc, entry.battery_kw, site.hours)
        return CycleState(peak_kw, layers, engine, self.earlier_peaks, energy, soc)
