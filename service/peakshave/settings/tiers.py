"""Prices that change with the size of a cycle's peak, or with the energy that it uses."""

from typing import Self

from pydantic import model_validator

from peakshave.settings.fields import Amount, Number, Positive, Strict, about
from peakshave.text import named

MOST_TIERS = 20


class DemandTier(Strict):
    """The price of the part of a peak that lies above some level, up to the next tier."""

    above_kw: Positive = about("Where the tier starts, kW.", 500)
    per_kw: Number = about("Money per kW in the tier.", 14.5)


class EnergyTier(Strict):
    """The price of a cycle's energy above some amount, up to the next tier.

    Give at least one start. Of several the lowest counts, but no tier starts below the one before.
    """

    above_kwh: Amount | None = about("Starts at this many kWh.", 20000, default=None)
    above_kwh_per_day: Amount | None = about(
        "Starts at this many kWh for each day of the cycle.", None, default=None
    )
    above_kwh_per_kw: Amount | None = about(
        "Starts at this many kWh for each kW of billed demand.", None, default=None
    )
    above_kwh_per_kw_per_day: Amount | None = about(
        "Starts at this many kWh for each kW of billed demand and each day.", None, default=None
    )
    price_per_kwh: Number = about("Money per kWh in the tier.", 0.07)

    @property
    def follows_demand(self) -> bool:
        """Whether the billed demand moves the tier's start."""
        return (self.above_kwh_per_kw, self.above_kwh_per_kw_per_day) != (None, None)

    @model_validator(mode="after")
    def _has_a_start(self) -> Self:
        if (self.above_kwh, self.above_kwh_per_day) == (None, None) and not self.follows_demand:
            cause = "give the tier's start"
            raise ValueError(named(f"{cause}, such as above_kwh or above_kwh_per_kw", cause))
        return self
