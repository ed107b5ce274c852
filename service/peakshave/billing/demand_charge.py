"""A demand charge as it stands in one cycle, and what it bills for a peak."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf

import numpy as np
from numpy.typing import ArrayLike

from peakshave.billing.ledger import Floats
from peakshave.billing.peak import Peak
from peakshave.settings.ratchet import Ratchet
from peakshave.settings.tariff import Tariff


@dataclass(frozen=True)
class Charge:
    """Its prices are for the share of the cycle's days that lie in its season."""

    name: str
    per_kw: float  # up to the first step
    steps: tuple[tuple[float, float], ...]  # (kW, the change in the price per kW above it)
    peak: Peak
    min_billed_kw: float
    ratchet: Ratchet | None
    is_credit: bool
    sizes_tiers: bool  # whether energy tiers in kWh per kW go by its billed demand

    @classmethod
    def of(cls, tariff: Tariff, peak: Peak, share: float, sizes_tiers: bool) -> "Charge":
        stated = peak.stated
        prices = stated.prices_per_kw
        return cls(
            stated.name,
            stated.per_kw * share,
            tuple(
                (tier.above_kw, (tier.per_kw - before) * share)
                for before, tier in zip(prices, stated.tiers, strict=False)
            ),
            peak,
            tariff.min_kw_of(stated),
            tariff.charges.ratchets.get(stated.name),
            stated.is_credit,
            sizes_tiers,
        )

    def cost(self, billed_kw: ArrayLike) -> Floats:
        """cost = per_kw * billed + the sum over the steps of change * max(billed - kW, 0)"""
        billed = np.asarray(billed_kw, dtype=float)
        above = (change * np.maximum(billed - above_kw, 0) for above_kw, change in self.steps)
        return np.asarray(sum(above, self.per_kw * billed))

    def per_kw_at(self, billed_kw: float) -> float:
        """The price of the tier in which the top kW of this peak falls."""
        return sum((change for above_kw, change in self.steps if above_kw < billed_kw), self.per_kw)

    def tiers_above(self, paid_kw: float) -> Iterator[tuple[float, float, float]]:
        """Each tier above a peak: its start, its end, and the highest price on the way to it."""
        dearest = -inf
        for start_kw, end_kw, per_kw in self._tiers:
            if end_kw > paid_kw:
                dearest = max(dearest, per_kw)
                yield start_kw, end_kw, dearest

    def offsets(self, charges: Sequence["Charge"]) -> int | None:
        """For a credit, the number of the charge with the fewest hours that include all its own."""
        covering = [
            number
            for number, other in enumerate(charges)
            if self.is_credit and not other.is_credit and other.peak.hours[self.peak.hours].all()
        ]
        return min(covering, key=lambda number: int(charges[number].peak.hours.sum()), default=None)

    @cached_property
    def _tiers(self) -> list[tuple[float, float, float]]:
        starts = [0.0, *(above_kw for above_kw, _ in self.steps)]
        ends = [*starts[1:], inf]
        return [(start, end, self.per_kw_at(end)) for start, end in zip(starts, ends, strict=True)]
