"""What a demand charge means by its peak.

`Peak` answers three questions:

    what did a ledger draw?       `measured`, for the bill and the ratchets
    where does the cycle stand?   `layers`, then `seeing` and `after`, for the running state
    what is at stake from here?   `stake`, for the rule and the plans

Today a peak is the highest grid draw of any one interval of the cycle, within the charge's hours.
`optimum/peak_rows.py` says the same to the solver.
"""

from bisect import bisect_right, insort
from dataclasses import dataclass, field
from math import inf
from typing import ClassVar, NamedTuple

import numpy as np

from peakshave.billing.ledger import ROUNDING, Entry, Floats, Ledger, Mask, premiums
from peakshave.settings.tariff import DemandCharge
from peakshave.site_time import HOUR, Instants


def highest_kw(load_kw: Floats, hours: Mask, least_kw: float = -inf) -> Floats:
    """The peak that each load would set in these hours. Time runs along the last axis of both."""
    return np.asarray(np.where(hours, load_kw, least_kw).max(axis=-1, initial=least_kw))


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


class Stake(NamedTuple):
    """The peak that the current interval and those to come could raise."""

    paid_kw: float  # up to here it costs nothing more
    hours: Mask  # for each interval from the current one to the cycle's end: whether it counts
    until: int  # from then on another peak is at stake, and needs a new plan


class MeasuredPeak(NamedTuple):
    kw: float
    start: int | None  # of the first interval that drew it; None where none of the ledger did
    billed_kw: float  # the same, but at least the floor


@dataclass(frozen=True)
class Peak:
    """One demand charge's peak in one cycle."""

    # The closed-form optimum, the guarantees and the store's quick way to past peaks need this.
    is_highest_interval: ClassVar[bool] = True

    stated: DemandCharge
    cycle_start: int
    step: int
    hours: Mask  # for each interval of the cycle: whether it counts

    def counts(self, starts: Instants) -> Mask:
        return self.hours[(starts - self.cycle_start) // self.step]

    def counts_at(self, start: int) -> bool:
        return self.hours.item((start - self.cycle_start) // self.step)

    def outside_kw(self, utility_peak_kw: float) -> float:
        """What counts of a peak that the utility saw at an unknown hour."""
        return utility_peak_kw if self.stated.anytime else 0.0

    def measured(
        self, starts: Instants, grid_kw: Floats, utility_peak_kw: float = 0.0, floor_kw: float = 0.0
    ) -> MeasuredPeak:
        counted = self.counts(starts)
        kw = float(highest_kw(grid_kw, counted, self.outside_kw(utility_peak_kw)))
        set_by = starts[counted & (grid_kw == kw)]
        return MeasuredPeak(kw, int(set_by[0]) if kw and len(set_by) else None, max(kw, floor_kw))

    def limits_kw(self, ledger: Ledger, billed_kw: float) -> Floats:
        """For each interval, the highest draw that would have left the bill as it is."""
        return np.where(self.counts(ledger["start"]), billed_kw, inf)

    def layers(self, ledger: Ledger, floor_kw: float) -> Layers:
        """The layers after a whole ledger. Equal to `seeing` and `after` each of its entries."""
        paid_kw = self.measured(ledger["start"], ledger["grid_kw"], floor_kw=floor_kw).billed_kw
        above = ledger[self.counts(ledger["start"]) & (ledger["demand_kw"] > paid_kw)]
        premium = premiums(above, self.step / HOUR)
        pairs = zip(above["demand_kw"].tolist(), premium.tolist(), strict=True)
        return Layers.of(paid_kw, tuple(sorted(pairs)))

    def seeing(self, layers: Layers, entry: Entry, premium: float) -> Layers:
        """The layers with an interval's demand taken in, before its grid draw is settled."""
        layers = layers.drawn(self.outside_kw(entry.utility_peak_kw))
        return layers.seen(entry.demand_kw, premium) if self.counts_at(entry.start) else layers

    def after(self, layers: Layers, entry: Entry) -> Layers:
        """The layers with the grid draw of the interval that they have just seen."""
        return layers.drawn(entry.grid_kw) if self.counts_at(entry.start) else layers

    def stake(self, layers: Layers, start: int) -> Stake:
        """As of the interval from `start`."""
        cycle_end = self.cycle_start + len(self.hours) * self.step
        return Stake(
            layers.paid_kw, self.hours[(start - self.cycle_start) // self.step :], cycle_end
        )
