"""Translates an OpenEI Utility Rate Database rate into the tariff's simple form."""

import json
from collections import defaultdict
from collections.abc import Iterator
from itertools import groupby
from typing import Annotated, Any, Literal

from pydantic import Field, ValidationError, field_validator

from peakshave.notices import Notice, notice
from peakshave.settings.fields import Amount, FailFast, Number, invalid
from peakshave.settings.openei_terms import comments_on_riders, conditions
from peakshave.settings.openei_tiers import (
    PER_KW,
    Json,
    Tier,
    demand_prices,
    energy_tiers,
    has_priced_block,
)
from peakshave.text import Text, named, say

WEEKDAYS, WEEKEND = ("mon", "tue", "wed", "thu", "fri"), ("sat", "sun", "holiday")
TWELVE = Field(min_length=12, max_length=12)
Index = Annotated[int, Field(ge=0)]
Schedule = Annotated[list[Annotated[list[Index], Field(min_length=24, max_length=24)]], TWELVE]
ChargeUnit = Literal["$/month", "$/day", "$/year"]

EXPORT_RULE = "a rule for export"
EXPORT_CREDIT = say(", for which {export_price_per_kwh} can stand in")
BY_HAND = "edit the rate by hand"
FAULTY = "the rate is incomplete or faulty; download it again, or type it in"
UNMODELLED = {
    "a reactive power charge": ("demandreactivepowercharge", "demandreactpwrcharge"),
    "a charge on the coincident (system) peak": ("coincidentratestructure",),
    "a charge for each further meter": ("fixedchargeeaaddl",),
    "free text that may hold further charges": ("energyattrs", "demandattrs", "fixedattrs"),
    EXPORT_RULE: ("dgrules", "usenetmetering"),
}
STRUCTURES = ("energyratestructure", "demandratestructure", "flatdemandstructure")
DEMAND_UNITS = ("flatdemandunit", "flatdemandunits", "demandrateunit", "demandrateunits")


Structure = list[Annotated[list[Tier], Field(min_length=1)]]


class Rate(FailFast):
    """The fields that are priced. URDB has many more."""

    energyratestructure: Structure = Field(default_factory=list)
    energyweekdayschedule: Schedule | None = None
    energyweekendschedule: Schedule | None = None
    fueladjustmentsmonthly: Annotated[list[Number], TWELVE] = [0.0] * 12
    demandratestructure: Structure = Field(default_factory=list)
    demandweekdayschedule: Schedule | None = None
    demandweekendschedule: Schedule | None = None
    flatdemandstructure: Structure = Field(default_factory=list)
    flatdemandmonths: Annotated[list[Index], TWELVE] | None = None
    demandwindow: Amount = 0.0
    demandratchetpercentage: Annotated[list[Amount], TWELVE] = [0.0] * 12
    lookbackpercent: Amount = 0.0
    lookbackrange: Index = 0
    lookbackmonths: Annotated[list[bool], TWELVE] = [False] * 12
    fixedchargefirstmeter: Amount = 0.0
    fixedchargeunits: ChargeUnit = "$/month"
    fixedmonthlycharge: Amount = 0.0
    mincharge: Amount = 0.0
    minchargeunits: ChargeUnit = "$/month"
    minmonthlycharge: Amount = 0.0

    @field_validator("demandratchetpercentage", "lookbackpercent")
    @classmethod
    def _as_fraction(cls, share: Any) -> Any:
        """Entries hold 0.8 or 80. No real ratchet is 1% or less."""
        if isinstance(share, list):
            return [cls._as_fraction(one) for one in share]
        return share / 100 if share > 1 else share


def as_charges(download: Json, tiered: bool) -> Json:
    """The fields of `Charges`. Unless `tiered`, each period is priced at its first tier."""
    rate = _rate(download)
    if not tiered:
        for name in STRUCTURES:
            setattr(rate, name, [tiers[:1] for tiers in getattr(rate, name)])
    fixed = rate.fixedchargefirstmeter, rate.fixedchargeunits, rate.fixedmonthlycharge
    # A yearly minimum binds only the year's total, so no part of it is a floor for one cycle.
    least = 0.0 if rate.minchargeunits == "$/year" else rate.mincharge
    minimum = least, rate.minchargeunits, rate.minmonthlycharge
    prices = list(_energy_prices(rate))
    per_kw_tiers = any(tier.keys() & PER_KW for price in prices for tier in price["tiers"])
    return {
        "demand_charges": [*_flat_charges(rate), *_timed_charges(rate)],
        "energy_prices": prices,
        "ratchet": _ratchet(rate) if any(_flat_charges(rate)) or per_kw_tiers else None,
        **_recurring("fixed_charge", *fixed),
        **_recurring("minimum_charge", *minimum),
    }


def stated_ratchet(download: Json) -> Json | None:
    """The rate's ratchet, even if it has no flat demand charge to bear it."""
    return _ratchet(_rate(download))


def unmodelled(download: Json, interval_minutes: int, ratchet_billed: bool) -> Iterator[Notice]:
    """Whatever in the rate affects the bill and is left out of ours."""
    fields = _fields(download)
    rate = _rate(download)
    yield from conditions(fields)
    if comments := comments_on_riders(fields, _has_adjustments(rate)):
        term = "riders that the rate names only in its comments"
        yield not_modelled(term, _keys(", ".join(comments)))
    for term, names in UNMODELLED.items():
        if found := ", ".join(name for name in names if name in fields):
            yield not_modelled(term, (EXPORT_CREDIT if term == EXPORT_RULE else "") + _keys(found))
    if "annualmincharge" in fields or (rate.mincharge and rate.minchargeunits == "$/year"):
        name = "annualmincharge" if "annualmincharge" in fields else "mincharge"
        yield not_modelled("a yearly minimum charge", _keys(name))
    if any(tier.taken_as_per_kw for tiers in rate.energyratestructure for tier in tiers[:-1]):
        yield not_modelled(
            "energy tiers in kWh per kVA or per horsepower", "; they are sized per kW"
        )
    if any(map(has_priced_block, rate.energyratestructure)):
        yield not_modelled(
            "the rate of a tier in kWh per kW that is followed by tiers in kWh",
            "; as in NREL's SAM, they divide it and give its prices. If they come after it, "
            + named("write them as energy_prices", BY_HAND),
        )
    if any(tier.sell for tiers in rate.energyratestructure for tier in tiers):
        yield not_modelled("sell rates", EXPORT_CREDIT)
    for name in DEMAND_UNITS:
        if fields.get(name, "kW") != "kW":
            term = f"demand billed in {fields[name]!s:.20}"
            yield not_modelled(term, _keys(name) + "; it is priced as kW per cycle")
    yield from _ratchets_left_out(rate, ratchet_billed)
    if rate.demandwindow and rate.demandwindow != interval_minutes:
        template = "a demand window of {window_minutes:g} minutes; set {interval_minutes} to match"
        yield notice("not_modelled", template, window_minutes=rate.demandwindow)


def _ratchets_left_out(rate: Rate, ratchet_billed: bool) -> Iterator[Notice]:
    # With no flat charge, a month whose hours are in several periods has none for all hours.
    months = zip(rate.demandweekdayschedule or (), rate.demandweekendschedule or (), strict=False)
    by_time_of_use = any(len({*weekday, *weekend}) > 1 for weekday, weekend in months)
    in_part = by_time_of_use and any(_timed_charges(rate)) and not any(_flat_charges(rate))
    if _ratchet(rate) and (in_part or not ratchet_billed):
        how = named("write the rate as demand_charges", BY_HAND)
        yield not_modelled(
            "a ratchet on time-of-use demand charges, as the rate does not say on which",
            "; to bill it, " + how + " and give that charge a ratchet",
        )
    if rate.lookbackpercent and any(rate.demandratchetpercentage):
        which = "; only " + named("lookbackpercent", "the first") + " is used"
        yield not_modelled("a second ratchet", _keys("demandratchetpercentage") + which)


def _has_adjustments(rate: Rate) -> bool:
    periods = (tiers for name in STRUCTURES for tiers in getattr(rate, name))
    return any(rate.fueladjustmentsmonthly) or any(tier.adj for tiers in periods for tier in tiers)


def not_modelled(term: str, remark: str) -> Notice:
    return notice("not_modelled", "{term}{remark}", term=term, remark=remark)


def _keys(names: str) -> Text:
    """OpenEI's names for a term, which mean nothing to the reader of a page."""
    return named(f" ({names})", "")


def faulty(detail: str, plain: str = FAULTY) -> ValueError:
    return ValueError(named(detail, plain, ["urdb"]))


def _fields(download: Json) -> Json:
    """The one rate in a download, without empty fields, whose names vary in case."""
    rates = download.get("items", [download])
    if not isinstance(rates, list) or len(rates) != 1 or not isinstance(rates[0], dict):
        detail = "urdb: the list of rates (items) must hold exactly one rate"
        raise faulty(detail, "the file must hold exactly one rate")
    try:
        json.dumps(download, allow_nan=False, ensure_ascii=False).encode()
    except ValueError:
        raise faulty("urdb: holds NaN, an infinite number or broken text") from None
    return {name.lower(): value for name, value in rates[0].items() if value}


def _rate(download: Json) -> Rate:
    try:
        rate = Rate.model_validate(_fields(download))
    except ValidationError as error:
        raise faulty(f"urdb.{invalid(error).detail}") from None
    if not any(getattr(rate, name) for name in STRUCTURES):
        raise faulty(
            "urdb: has no energyratestructure, demandratestructure or flatdemandstructure; "
            "download the rate from OpenEI's utility_rates API with detail=full",
            "the file holds no prices; download the rate in full detail",
        )
    return rate


def _tiers(rate: Rate, structure: str, period: int) -> list[Tier]:
    periods: Structure = getattr(rate, structure)
    if period >= len(periods):
        raise faulty(f"urdb.{structure}: has no period {period}, which the schedule uses")
    return periods[period]


def _windows(rate: Rate, kind: str) -> Iterator[tuple[int, Json]]:
    """Each run of hours in one period, with the months that share it."""
    if not getattr(rate, f"{kind}ratestructure"):
        return
    for name, days in ((f"{kind}weekdayschedule", WEEKDAYS), (f"{kind}weekendschedule", WEEKEND)):
        if (schedule := getattr(rate, name)) is None:
            raise faulty(f"urdb.{name}: is missing, though {kind}ratestructure needs it")
        runs = defaultdict(list)
        for month, periods in enumerate(schedule, 1):
            for period, run in groupby(range(24), periods.__getitem__):
                hours = list(run)
                runs[period, hours[0], hours[-1] + 1].append(month)
        for (period, first, end), months in runs.items():
            yield period, {"months": months, "days": days, "from_hour": first, "to_hour": end}


def _energy_prices(rate: Rate) -> Iterator[Json]:
    for period, window in _windows(rate, "energy"):
        tiers = _tiers(rate, "energyratestructure", period)
        for fuel, months in groupby(window["months"], lambda m: rate.fueladjustmentsmonthly[m - 1]):
            prices = {"price_per_kwh": tiers[0].price + fuel, "tiers": energy_tiers(tiers, fuel)}
            yield window | prices | {"months": list(months)}


def _timed_charges(rate: Rate) -> Iterator[Json]:
    when = defaultdict(list)
    for period, window in _windows(rate, "demand"):
        when[period].append(window)
    for period in sorted(when):
        prices = demand_prices(_tiers(rate, "demandratestructure", period))
        if any(prices.values()):
            yield {"name": f"period {period + 1}", "when": when[period], **prices}


def _flat_charges(rate: Rate) -> Iterator[Json]:
    if not rate.flatdemandstructure:
        return
    if rate.flatdemandmonths is None and len(rate.flatdemandstructure) > 1:
        raise faulty("urdb.flatdemandmonths: is missing, though there are several seasons")
    by_month = [
        demand_prices(_tiers(rate, "flatdemandstructure", period))
        for period in rate.flatdemandmonths or [0] * 12
    ]
    seasons = [p for n, p in enumerate(by_month) if any(p.values()) and p not in by_month[:n]]
    for number, prices in enumerate(seasons, 1):
        name = "anytime" if len(seasons) == 1 else f"anytime, season {number}"
        months = [month for month, own in enumerate(by_month, 1) if own == prices]
        yield {"name": name, "when": [{"months": months}], **prices}


def _ratchet(rate: Rate) -> Json | None:
    if not rate.lookbackpercent:
        shares = rate.demandratchetpercentage
        return {"fraction": shares} if any(shares) else None
    months = [month for month, counts in enumerate(rate.lookbackmonths, 1) if counts]
    return {
        "fraction": rate.lookbackpercent,
        "lookback_months": rate.lookbackrange or 11,
        "months": months or list(range(1, 13)),
    }


def _recurring(name: str, amount: float, unit: ChargeUnit, older_monthly: float) -> Json:
    if amount and unit == "$/day":
        return {f"{name}_per_day": amount}
    return {f"{name}_per_cycle": (amount / 12 if unit == "$/year" else amount) or older_monthly}
