"""A site's battery: its size, its losses and its wear."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from peakshave.settings.fields import NUMERIC, Amount, Positive, Strict, about
from peakshave.settings.generator import meter_offset_kw
from peakshave.text import say


class Battery(Strict):
    """The battery. `auto` and `fixed-limit` drive it, and the other policies leave it idle."""

    capacity_kwh: Positive = about("What a full battery can deliver, kWh.", 400)
    power_kw: Positive = about("Fastest discharge, kW.", 200)
    charge_kw: Positive | None = about("Fastest charge, kW. Default: power_kw.", 100, default=None)
    round_trip_efficiency: Annotated[float, Field(gt=0, le=1, allow_inf_nan=False), NUMERIC] = (
        about("The share of a kWh put in that comes out again, such as 0.9.", 0.9, default=0.9)
    )
    cost_per_kwh: Amount = about("Wear, money per kWh delivered.", 0.05, default=0.0)
    reserve_kwh: Amount = about("Kept for outages, and never used to shave, kWh.", 0, default=0.0)
    max_soc_percent: Annotated[float, Field(gt=1, le=100, allow_inf_nan=False), NUMERIC] = about(
        "The highest charge that it is to be given, or will take, in percent.", 90, default=100.0
    )

    @model_validator(mode="after")
    def _reserve_fits(self) -> Self:
        if self.reserve_kwh > self.capacity_kwh:
            raise ValueError(
                say("{reserve_kwh} is above {capacity_kwh}, so it could never be kept")
            )
        if self.reserve_kwh > self.full_kwh:
            raise ValueError(
                say("{reserve_kwh} is above {max_soc_percent}, so it could never be kept")
            )
        return self

    @property
    def most_charge_kw(self) -> float:
        return self.charge_kw or self.power_kw

    @property
    def most_either_way_kw(self) -> float:
        return max(self.power_kw, self.most_charge_kw)

    @property
    def full_kwh(self) -> float:
        return self.capacity_kwh * (self.max_soc_percent / 100)

    @property
    def usable_kwh(self) -> float:
        """What a full battery holds above the outage reserve."""
        return self.full_kwh - self.reserve_kwh

    @property
    def noise_kw(self) -> float:
        """The most that the meter of an idle battery is expected to show, either side of 0."""
        return meter_offset_kw(self.power_kw)

    def stored_after(self, stored_kwh: float, battery_kw: float, hours: float) -> float:
        """The energy held after discharging at `battery_kw`. All the loss is on the way in."""
        taken_kwh = battery_kw * hours * (1.0 if battery_kw > 0 else self.round_trip_efficiency)
        return min(max(stored_kwh - taken_kwh, 0.0), self.capacity_kwh)

    def soc_after(self, soc_percent: float, battery_kw: float, hours: float) -> float:
        """`stored_after`, in percent."""
        if not battery_kw:
            return soc_percent
        stored_kwh = self.stored_after(self.capacity_kwh * soc_percent / 100, battery_kw, hours)
        return min(100 * stored_kwh / self.capacity_kwh, 100.0)
