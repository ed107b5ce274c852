"""What tiers add to the price of energy.

The ledger holds each interval's price in the first tier, because the tier in which its energy falls
is known only at the cycle's end. Each later tier is a step: a change in the price, from its start
on. With E the energy of the whole cycle, the steps add

    surcharge = the sum over steps of change * max(E - start, 0)

which is below 0 for falling tiers. With time of use, each period pays its own surcharge for its
share of E. That is the method of NREL's SAM under net metering, its default.
"""

from math import nan
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from peakshave.billing.ledger import Floats
from peakshave.settings.tariff import EnergyPrice


class TierStart(NamedTuple):
    """A tier starts at the lower of two amounts, or with the tier before if that is later."""

    kwh: float | None
    kwh_per_kw: float | None

    def is_passed(self, kwh: float, billed_kw: float) -> bool:
        """Whether this much energy is above either amount."""
        if self.kwh is not None and kwh > self.kwh:
            return True
        return self.kwh_per_kw is not None and kwh > self.kwh_per_kw * billed_kw


class EnergyTiers(NamedTuple):
    """The tiers above the first, for one time-of-use period in one cycle."""

    starts: tuple[TierStart, ...]
    changes: tuple[float, ...]  # of the price per kWh, at each start

    @classmethod
    def of(cls, price: EnergyPrice, days: int) -> "EnergyTiers":
        def lower(per_cycle: float | None, per_day: float | None) -> float | None:
            given = per_cycle, None if per_day is None else per_day * days
            return min((amount for amount in given if amount is not None), default=None)

        starts = (
            TierStart(
                lower(tier.above_kwh, tier.above_kwh_per_day),
                lower(tier.above_kwh_per_kw, tier.above_kwh_per_kw_per_day),
            )
            for tier in price.tiers
        )
        return cls(tuple(starts), tuple(np.diff(price.prices_per_kwh).round(12).tolist()))

    def surcharge(self, kwh: float, billed_kw: ArrayLike) -> Floats:
        """What the tiers add to a cycle that uses `kwh`, at each billed demand."""
        start = total = np.zeros(np.shape(billed_kw))
        for own, change in zip(self.starts, self.changes, strict=True):
            by_demand = nan if own.kwh_per_kw is None else np.multiply(own.kwh_per_kw, billed_kw)
            start = np.maximum(start, np.fmin(nan if own.kwh is None else own.kwh, by_demand))
            total = total + change * np.maximum(kwh - start, 0)
        return np.asarray(total)

    def added_per_kwh(self, kwh: float, billed_kw: float) -> float:
        """The price of the tier in which the last of `kwh` falls, less that of the first tier."""
        added = 0.0
        for start, change in zip(self.starts, self.changes, strict=True):
            if not start.is_passed(kwh, billed_kw):
                break
            added += change
        return added

    def corners_kw(self, kwh: float) -> list[float]:
        """The billed demands between which `surcharge` is a straight line."""
        amounts = [kwh, *(start.kwh for start in self.starts if start.kwh)]
        return [a / start.kwh_per_kw for start in self.starts if start.kwh_per_kw for a in amounts]
