"""What the utility charges, as a user states it."""

from contextlib import suppress
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BeforeValidator, ValidationError, model_validator

from peakshave.settings import openei
from peakshave.settings.fields import Amount, Day, Label, Number, Positive, Strict, about, invalid
from peakshave.settings.ratchet import PastPeak, Ratchet
from peakshave.settings.tiers import MOST_TIERS, DemandTier, EnergyTier
from peakshave.settings.window import DAY_TYPES, YEAR_SHAPE, Window
from peakshave.text import at_field, named, say, setting

MOST_CHARGES = 10  # planning them together doubles in cost with each one


def _list_as_items(download: Any) -> Any:
    return {"items": download} if isinstance(download, list) else download


Download = Annotated[dict[str, Any], BeforeValidator(_list_as_items)]
NEEDS_ANYTIME = " needs a demand charge that covers all hours; for a time-of-use charge, " + named(
    "put it inside that charge", "set it within that charge"
)


class DemandCharge(Strict):
    """A charge on the cycle's highest grid draw within some hours."""

    name: Label = about("Shown on the cycle.", "summer peak")
    per_kw: Number = about(
        "Money per kW of that draw, up to the first of `tiers`. Below 0 is a credit.", 20.97
    )
    when: tuple[Window, ...] = about(
        "The hours that count. Default: all.",
        [{"months": [6, 7, 8, 9], "from_hour": 12, "to_hour": 18}],
        default=(Window(),),
        min_length=1,
        max_length=300,
    )
    tiers: tuple[DemandTier, ...] = about(
        "Other prices for the higher parts of the peak, lowest first.",
        [],
        default=(),
        max_length=MOST_TIERS,
    )
    min_billed_kw: Amount = about("It is billed on at least this many kW.", 0, default=0.0)
    ratchet: Ratchet | None = about(
        "A floor from earlier peaks in this charge's hours, in place of the tariff's ratchet.",
        None,
        default=None,
    )

    @model_validator(mode="after")
    def _tiers_in_order(self) -> Self:
        if any(upper.above_kw <= lower.above_kw for lower, upper in pairwise(self.tiers)):
            raise ValueError(
                at_field("tiers", say("{above_kw} must rise from each tier to the next"))
            )
        return self

    def per_kw_at(self, billed_kw: float) -> float:
        """The price of the tier in which the top kW of this peak falls."""
        return self.prices_per_kw[sum(tier.above_kw < billed_kw for tier in self.tiers)]

    @cached_property
    def prices_per_kw(self) -> list[float]:
        """The price of each tier, the first included."""
        return [self.per_kw, *(tier.per_kw for tier in self.tiers)]

    @property
    def price_unit(self) -> str:
        """What `per_kw` is the price of, as a report says it."""
        return "per kW"

    @property
    def peaks_per_cycle(self) -> float:
        """How many peaks a usual cycle pays `per_kw` on."""
        return 1

    @property
    def highest_per_kw(self) -> float:
        return max(self.prices_per_kw)

    @cached_property
    def is_credit(self) -> bool:
        """Whether a higher peak can only lower the bill."""
        return self.highest_per_kw <= 0 and min(self.prices_per_kw) < 0

    @cached_property
    def always(self) -> bool:
        return self.when == (Window(),)

    @cached_property
    def mask(self) -> NDArray[np.bool_]:
        if self.always:  # the usual case needs no memory
            return np.broadcast_to(True, YEAR_SHAPE)
        return np.asarray(np.any([window.mask() for window in self.when], axis=0))

    @cached_property
    def in_month(self) -> NDArray[np.bool_]:
        return np.asarray(self.mask.any(axis=(1, 2)))

    @cached_property
    def anytime(self) -> bool:
        """Whether it covers every hour of its months, as ratchets and `utility_peak_kw` do."""
        return bool(self.mask[self.in_month].all())


class EnergyPrice(Window):
    """A price by time of use, by the energy that the cycle uses, or both."""

    price_per_kwh: Number = about("Money per kWh in these hours, up to the first tier.", 0.165)
    tiers: tuple[EnergyTier, ...] = about(
        "Other prices for these hours as the whole cycle's energy grows, lowest first.",
        [],
        default=(),
        max_length=MOST_TIERS,
    )

    @model_validator(mode="after")
    def _tiers_in_order(self) -> Self:
        for lower, upper in pairwise(t.model_dump(exclude_none=True) for t in self.tiers):
            starts = lower.keys() - {"price_per_kwh"}
            if lower.keys() == upper.keys() and any(upper[name] < lower[name] for name in starts):
                raise ValueError("tiers: each must start above the one before")
        return self

    @property
    def prices_per_kwh(self) -> list[float]:
        """The price of each tier, the first included."""
        return [self.price_per_kwh, *(tier.price_per_kwh for tier in self.tiers)]


class Charges(Strict):
    """The part of a tariff that a URDB rate can stand in for."""

    demand_charge_per_kw: Amount | None = about(
        "Money per kW of the cycle's highest grid draw, at any hour.", 20, default=None
    )
    demand_charges: tuple[DemandCharge, ...] = about(
        "Further demand charges, each with its own peak.",
        [{"name": "afternoon", "per_kw": 12, "when": [{"from_hour": 12, "to_hour": 18}]}],
        default=(),
        max_length=60,
    )
    energy_prices: tuple[EnergyPrice, ...] = about(
        "Prices by time of use, for readings that carry none. The first that fits applies.",
        [{"from_hour": 12, "to_hour": 18, "price_per_kwh": 0.165}],
        default=(),
        max_length=600,
    )
    ratchet: Ratchet | None = about(
        "A floor from earlier peaks, for charges that cover all hours.",
        {"fraction": 0.8},
        default=None,
    )
    fixed_charge_per_cycle: Amount = about("Money per cycle.", 71, default=0.0)
    fixed_charge_per_day: Amount = about("Money per day of the cycle.", 0, default=0.0)
    minimum_charge_per_cycle: Amount = about("The least the utility bills.", 0, default=0.0)
    minimum_charge_per_day: Amount = about("Adds to that least, per day.", 0, default=0.0)

    @cached_property
    def all_demand_charges(self) -> tuple[DemandCharge, ...]:
        """Tiers in kWh per kW need a billed demand, so a free charge is added if none gives it."""
        charges = self.demand_charges
        if self.demand_charge_per_kw is not None:
            charges = (DemandCharge(name="anytime", per_kw=self.demand_charge_per_kw), *charges)
        if self.tiers_follow_demand and not any(map(_can_size_tiers, charges)):
            charges = (*charges, DemandCharge(name="billed demand", per_kw=0))
        return charges

    @cached_property
    def has_energy_tiers(self) -> bool:
        return any(price.tiers for price in self.energy_prices)

    @cached_property
    def sizing_charge(self) -> DemandCharge | None:
        """The charge whose billed demand would size tiers in kWh per kW."""
        return next(filter(_can_size_tiers, self.all_demand_charges), None)

    @cached_property
    def tiers_follow_demand(self) -> bool:
        return any(tier.follows_demand for price in self.energy_prices for tier in price.tiers)

    @cached_property
    def ratchets(self) -> dict[str, Ratchet]:
        """The ratchet on each demand charge that has one, by the charge's name."""
        return {
            charge.name: ratchet
            for charge in self.all_demand_charges
            if (ratchet := charge.ratchet or (self.ratchet if charge.anytime else None))
        }

    def named(self, name: str) -> DemandCharge:
        return next(charge for charge in self.all_demand_charges if charge.name == name)

    def checked(self) -> Self:
        """These charges, or a ValueError if they do not fit together."""
        charges = self.all_demand_charges
        if len({charge.name for charge in charges}) < len(charges):
            raise ValueError("each demand charge needs a name of its own")
        if self.ratchet and not any(charge.anytime for charge in charges):
            raise ValueError(named("ratchet", "this ratchet", ["ratchet"]) + NEEDS_ANYTIME)
        credited = any(charge.per_kw < 0 for charge in charges)
        if credited and all(charge.highest_per_kw <= 0 for charge in charges):
            raise ValueError(
                say("{per_kw} is below 0, with no demand charge to credit; check its sign")
            )
        # A cycle may straddle two months.
        at_once = sum(charge.in_month | np.roll(charge.in_month, 1) for charge in charges)
        if np.max(at_once) > MOST_CHARGES:
            raise ValueError(f"more than {MOST_CHARGES} demand charges in two months running")
        return self


class Tariff(Charges):
    """What the utility charges, in the site's currency. Give demand charges, or `urdb`."""

    currency: str = about(
        "ISO 4217 code; a label only.", "USD", default="USD", pattern="^[A-Z]{3}$"
    )
    energy_price_per_kwh: Number | None = about(
        "Money per kWh when neither the reading nor a time-of-use price gives one.",
        0.1,
        default=None,
    )
    export_price_per_kwh: Number = about("Credit per kWh of solar export.", 0, default=0.0)
    max_price_per_kwh: Positive | None = about(
        "A price beyond plus or minus this is refused as a likely unit error. "
        "Default: 50 times the generator's cost.",
        15,
        default=None,
    )
    holidays: tuple[Day, ...] = about(
        "Dates billed as `holiday`; under `urdb`, as weekend days.",
        ["2026-12-25"],
        default=(),
        max_length=1000,
    )
    past_peaks: tuple[PastPeak, ...] = about(
        "Peaks of earlier bills, for a ratchet.", [], default=(), max_length=120
    )
    min_billed_kw: Amount = about(
        "A contracted demand: charges that cover all hours are billed on at least this many kW.",
        0,
        default=0.0,
    )
    urdb: Download | None = about(
        "An OpenEI Utility Rate Database rate as downloaded, in place of the charges above. "
        "A list of one rate is stored as `items`.",
        None,
        default=None,
    )

    @cached_property
    def charges(self) -> Charges:
        return self._read[0]

    @property
    def tiers_fault(self) -> str | None:
        """Why only the first tiers of `urdb` are billed, if that is so."""
        return self._read[1]

    @cached_property
    def _read(self) -> tuple[Charges, str | None]:
        """Faulty tiers never refuse a rate, since one that is stored must always open."""
        if self.urdb is None:
            return self, None
        try:
            return _from_openei(self.urdb, tiered=True), None
        except ValueError as fault:
            return _from_openei(self.urdb, tiered=False), str(fault)

    @cached_property
    def price_table(self) -> NDArray[np.int16]:
        """Which of `energy_prices` applies, by month, type of day and half hour. -1 is none."""
        table = np.broadcast_to(np.int16(-1), YEAR_SHAPE)
        for number, price in reversed(list(enumerate(self.charges.energy_prices))):
            table = np.where(price.mask(), np.int16(number), table)
        return table

    @cached_property
    def first_tier_prices(self) -> NDArray[np.float64]:
        """The first tier's price for each number in `price_table`. NaN where there is none."""
        usual = np.nan if self.energy_price_per_kwh is None else self.energy_price_per_kwh
        return np.array([*(price.price_per_kwh for price in self.charges.energy_prices), usual])

    @property
    def per_kwh_by_hour(self) -> NDArray[np.float64]:
        """The first tier's energy price, by month, type of day and half hour. NaN for none."""
        return self.first_tier_prices[self.price_table]

    @property
    def per_kw_by_hour(self) -> NDArray[np.float64]:
        """The same for the sum of the demand charges that count each half hour."""
        each = (charge.per_kw * charge.mask for charge in self.charges.all_demand_charges)
        return np.asarray(np.sum([np.zeros(YEAR_SHAPE), *each], axis=0))

    def on_its_days(self, table: NDArray[Any]) -> NDArray[Any]:
        """A table by month, type of day and half hour, without holidays if the tariff has none."""
        return table if self.holidays else table[:, : DAY_TYPES.index("holiday")]

    def min_kw_of(self, charge: DemandCharge) -> float:
        """The contracted demand on which this charge is billed at least."""
        return max(charge.min_billed_kw, self.min_billed_kw if charge.anytime else 0.0)

    def past_peaks_of(self, charge: DemandCharge) -> list[PastPeak]:
        """The past peaks that the ratchet on this charge counts."""

        def counts(peak: PastPeak) -> bool:
            if peak.charge is not None:
                return peak.charge == charge.name
            in_season = bool(charge.in_month[peak.month_number % 12])
            return charge.anytime and (in_season or not charge.ratchet)

        return list(filter(counts, self.past_peaks))

    @model_validator(mode="after")
    def _complete(self) -> Self:
        stated = [n for n, f in Charges.model_fields.items() if getattr(self, n) != f.default]
        if self.urdb is not None and stated:
            raise ValueError(f"urdb stands in place of {stated[0]}; give only one of them")
        charges = self.charges.checked().all_demand_charges
        if self.urdb is None and not charges:
            page = "give a demand charge, or 0 if the rate has none"
            raise ValueError(
                say("give {demand_charge_per_kw}, {demand_charges} or urdb", page=page)
            )
        if self.min_billed_kw and not any(charge.anytime for charge in charges):
            raise ValueError(setting("min_billed_kw") + NEEDS_ANYTIME)
        return self

    @model_validator(mode="after")
    def _past_peaks_count(self) -> Self:
        ratcheted = [c for c in self.charges.all_demand_charges if c.name in self.charges.ratchets]
        if self.past_peaks and not ratcheted:
            raise ValueError(say("{past_peaks} have no effect without a ratchet; leave them out"))
        for peak in self.past_peaks:
            if not any(
                c.anytime if peak.charge is None else c.name == peak.charge for c in ratcheted
            ):
                names = ", ".join(f"'{charge.name}'" for charge in ratcheted)
                charge = named("a `charge`", "the name of a demand charge")
                cause = f"give {peak.month} " + charge + f" that has a ratchet: {names}"
                raise ValueError(at_field("past_peaks", cause))
        return self


def _can_size_tiers(charge: DemandCharge) -> bool:
    return charge.always and not charge.is_credit


def _from_openei(download: dict[str, Any], tiered: bool) -> Charges:
    fields = openei.as_charges(download, tiered)
    if ratchet := openei.stated_ratchet(download):
        # A time-of-use period that covers all hours bears it too. If none does, it is left out.
        with suppress(ValueError):
            return Charges.model_validate(fields | {"ratchet": ratchet}).checked()
    try:
        return Charges.model_validate(fields).checked()
    except ValidationError as error:
        raise openei.faulty(f"urdb, read as {invalid(error).detail}") from None
