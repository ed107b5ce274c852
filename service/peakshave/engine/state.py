"""All that the rule needs to know of the past: a summary of the ledger, and nothing more."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, replace
from math import inf, isnan

from peakshave.engine.calendar import local
from peakshave.engine.cycle import Cycle
from peakshave.engine.ledger import Entry, Ledger, premiums
from peakshave.engine.site import LONGEST_WAIT_MINUTES, Site

# 200 premiums of 0.05 must reach a charge of 10, though in floating point they fall just short.
ROUNDING = 1 - 1e-9
NOISE = 0.005  # of capacity: a meter's offset must not pass for a running engine


@dataclass(frozen=True, slots=True)
class Layers:
    """One demand charge's view of the cycle so far.

    Layers up to `paid_kw` are settled, so only intervals whose demand was higher are kept.
    """

    paid_kw: float
    above: tuple[tuple[float, float], ...] = ()  # (demand, premium), lowest first

    def seen(self, demand_kw: float, premium: float) -> "Layers":
        if demand_kw <= self.paid_kw:
            return self
        place = bisect_left(self.above, (demand_kw, premium))
        above = (*self.above[:place], (demand_kw, premium), *self.above[place:])
        return Layers(self.paid_kw, above)

    def drawn(self, grid_kw: float) -> "Layers":
        if grid_kw <= self.paid_kw:
            return self
        return Layers(grid_kw, self.above[bisect_right(self.above, (grid_kw, inf)) :])

    def level(self, threshold: float, per_kw: float) -> float:
        """The highest layer whose premiums sum to `threshold` demand charges, or 0."""
        if threshold == inf:
            return 0.0
        left = threshold * per_kw * ROUNDING
        if left <= 0:
            return inf
        for demand_kw, premium in reversed(self.above):
            left -= premium
            if left <= 0:
                return demand_kw
        return 0.0


@dataclass(frozen=True, slots=True)
class Run:
    """What the generator was last doing."""

    until: int = 0  # the end of the latest interval
    output_kw: float = 0.0
    minutes: int = LONGEST_WAIT_MINUTES  # on, or off, for this long
    year_minutes: int = 0  # run this calendar year; counted only where hours are limited

    def at(self, site: Site, start: int, measured_kw: float | None = None) -> "Run":
        """As `start` finds it. Through a gap it is taken to have been off."""
        run = self
        if start > self.until:
            rested = (start - self.until) // 60 + (0 if self.output_kw else self.minutes)
            run = Run(start, 0.0, min(rested, LONGEST_WAIT_MINUTES), self.year_minutes)
        if (
            run.year_minutes
            and local(start, site.zone).year > local(self.until - 1, site.zone).year
        ):
            run = replace(run, year_minutes=0)
        if measured_kw is None:
            return run
        generator = site.generator
        if generator.counts_runs and measured_kw < max(
            generator.lowest_kw / 2, NOISE * generator.capacity_kw
        ):
            measured_kw = 0.0
        minutes = run.minutes if (measured_kw > 0) == (run.output_kw > 0) else 0
        return replace(run, output_kw=measured_kw, minutes=minutes)

    def after(self, site: Site, start: int, output_kw: float) -> "Run":
        run = self.at(site, start)
        minutes = run.minutes if (output_kw > 0) == (run.output_kw > 0) else 0
        counted = output_kw > 0 and site.generator.max_hours_per_year is not None
        return Run(
            start + site.step,
            output_kw,
            min(minutes + site.interval_minutes, LONGEST_WAIT_MINUTES),
            run.year_minutes + counted * site.interval_minutes,
        )


@dataclass(frozen=True, slots=True)
class State:
    peak_kw: float
    layers: tuple[Layers, ...]  # one for each of the cycle's charges
    run: Run
    earlier_peaks: dict[int, float]  # by month number, as far back as a ratchet looks

    @classmethod
    def of(cls, cycle: Cycle, ledger: Ledger, earlier_peaks: dict[int, float], run: Run) -> "State":
        """Built afresh from the cycle's ledger. Equal to following it entry by entry."""
        told = float(ledger["utility_peak_kw"].max(initial=0.0))
        demand, premium = ledger["demand_kw"], premiums(ledger, cycle.site.hours)
        layers = []
        for charge, applies in zip(cycle.charges, cycle.applies(ledger["start"]), strict=True):
            floor = max(told, cycle.ratchet_kw(earlier_peaks)) if charge.anytime else 0.0
            paid = float(ledger["grid_kw"].max(where=applies, initial=floor))
            keep = applies & (demand > paid)
            above = zip(demand[keep].tolist(), premium[keep].tolist(), strict=True)
            layers.append(Layers(paid, tuple(sorted(above))))
        return cls(float(ledger["grid_kw"].max(initial=told)), tuple(layers), run, earlier_peaks)

    def seeing(self, cycle: Cycle, entry: Entry) -> "State":
        """With an interval's demand taken in, before its grid draw is settled."""
        price = 0.0 if isnan(entry.price_per_kwh) else entry.price_per_kwh
        premium = max(entry.fuel_per_kwh - price, 0.0) * cycle.site.hours
        index, seen = cycle.index(entry.start), []
        for charge, layers in zip(cycle.charges, self.layers, strict=True):
            told = layers.drawn(entry.utility_peak_kw) if charge.anytime else layers
            seen.append(told.seen(entry.demand_kw, premium) if charge.applies[index] else told)
        return State(
            max(self.peak_kw, entry.utility_peak_kw), tuple(seen), self.run, self.earlier_peaks
        )

    def settled(self, site: Site, cycle: Cycle, entry: Entry) -> "State":
        """With the grid draw and output of the interval that it has just seen."""
        index = cycle.index(entry.start)
        layers = tuple(
            layers.drawn(entry.grid_kw) if charge.applies[index] else layers
            for charge, layers in zip(cycle.charges, self.layers, strict=True)
        )
        run = self.run.after(site, entry.start, entry.generator_kw)
        return State(max(self.peak_kw, entry.grid_kw), layers, run, self.earlier_peaks)
