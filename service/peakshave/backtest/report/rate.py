"""The whole rate as it is billed: every figure in sentences, and its prices in a picture."""

from calendar import month_name
from collections.abc import Iterator
from typing import Any

import numpy as np

from peakshave.backtest.inputs import Inputs
from peakshave.backtest.report.document import Section
from peakshave.backtest.report.hours import month_names, when
from peakshave.backtest.report.rate_picture import pictures
from peakshave.backtest.report.wording import listed, percent, price, stated, written_day
from peakshave.billing.cycle import tariff_prices
from peakshave.settings.billing_dates import Billing
from peakshave.settings.ratchet import PastPeak, Ratchet
from peakshave.settings.tariff import DemandCharge, Tariff
from peakshave.settings.tiers import EnergyTier
from peakshave.text import counted

TIER_STARTS = {
    "above_kwh": "kWh a bill",
    "above_kwh_per_day": "kWh a day",
    "above_kwh_per_kw": "kWh per kW of billed demand",
    "above_kwh_per_kw_per_day": "kWh a day per kW of billed demand",
}


def section(inputs: Inputs) -> Section:
    tariff = inputs.site.tariff
    name = tariff.urdb and _rate_name(tariff.urdb)
    demand = [_demand_charge(tariff, charge) for charge in tariff.charges.all_demand_charges]
    peaks = "; ".join(map(_past_peak, tariff.past_peaks))
    holidays = (
        listed(list(map(written_day, sorted(set(tariff.holidays))))) if tariff.holidays else ""
    )
    sentences = [
        *([f"Tariff: '{name}'."] if name else []),
        *(demand or ["There is no demand charge."]),
        *([f"Peaks on earlier bills: {peaks}."] if peaks else []),
        *_energy_prices(tariff),
        *_other_prices(inputs),
        *_other_terms(tariff),
        *([f"Holidays, which count as no day of the week: {holidays}."] if holidays else []),
        _billing_dates(inputs.site.billing),
        "Taxes, and any charge that is not listed here, are left out of the bills.",
    ]
    return Section("The rate", sentences, charts=list(pictures(tariff)))


def _rate_name(download: dict[str, Any]) -> str:
    (rate,) = download.get("items", [download])
    names = (rate.get(key) for key in ("utility", "name"))
    return ", ".join(" ".join(name.split())[:200] for name in names if isinstance(name, str))


def _demand_charge(tariff: Tariff, charge: DemandCharge) -> str:
    text = f"Demand charge '{charge.name}': {price(charge.per_kw)} {tariff.currency} "
    text += f"{charge.price_unit}, {when(tariff.on_its_days(charge.mask))}."
    if tiers := [f"{price(t.per_kw)} above {stated(t.above_kw)} kW" for t in charge.tiers]:
        text += f" Then {listed(tiers)}."
    if least_kw := tariff.min_kw_of(charge):
        text += f" It is billed on at least {stated(least_kw)} kW."
    if ratchet := tariff.charges.ratchets.get(charge.name):
        text += " " + _ratchet(ratchet, "of its own" if charge.ratchet else "at any hour")
    if tariff.charges.tiers_follow_demand and charge == tariff.charges.sizing_charge:
        text += " Its billed demand sizes the energy tiers."
    return text


def _ratchet(ratchet: Ratchet, hours: str) -> str:
    peak = f"the highest peak {hours} in the {counted(ratchet.lookback_months, 'month')} before"
    if len(season := {month - 1 for month in ratchet.months}) < 12:
        peak += f", counting only peaks in {month_names(season)}"
    months_by_share: dict[float, list[int]] = {}
    for month, share in enumerate(np.broadcast_to(ratchet.fraction, 12).tolist()):
        months_by_share.setdefault(share, []).append(month)
    if len(months_by_share) == 1:
        return f"A ratchet bills at least {percent(*months_by_share)} of {peak}."
    shares = (
        f"{percent(share)} in bills for {month_names(months)}"
        for share, months in months_by_share.items()
    )
    return f"A ratchet bills at least a share of {peak}. The share is {'; '.join(shares)}."


def _past_peak(peak: PastPeak) -> str:
    year, month = divmod(peak.month_number, 12)
    charge = "" if peak.charge is None else f", for '{peak.charge}'"
    return f"{stated(peak.peak_kw)} kW in {month_name[month + 1]} {year}{charge}"


def _energy_prices(tariff: Tariff) -> Iterator[str]:
    """Each price with the hours in which it is billed, which an earlier one may have narrowed."""
    table = tariff.on_its_days(tariff.price_table)
    numbers: dict[tuple[float, tuple[EnergyTier, ...]], list[int]] = {}
    for number, one in enumerate(tariff.charges.energy_prices):
        numbers.setdefault((one.price_per_kwh, one.tiers), []).append(number)
    for (per_kwh, tiers), alike in numbers.items():
        text = f"Energy: {price(per_kwh)} {tariff.currency} per kWh, {when(np.isin(table, alike))}."
        yield text + (f" Then {'; '.join(map(_energy_tier, tiers))}." if tiers else "")
    if tariff.energy_price_per_kwh is not None:
        others = table < 0
        hours = "at all other hours" if others.any() and not others.all() else when(others)
        yield f"Energy: {price(tariff.energy_price_per_kwh)} {tariff.currency} per kWh, {hours}."
    if tariff.charges.has_energy_tiers:
        yield "Energy tiers go by the whole bill's energy, at all hours."


def _energy_tier(tier: EnergyTier) -> str:
    own = tier.model_dump(exclude_none=True)
    starts = [f"{stated(own[name])} {unit}" for name, unit in TIER_STARTS.items() if name in own]
    lowest = ", whichever is lowest" if len(starts) > 1 else ""
    return f"{price(tier.price_per_kwh)} above {' or '.join(starts)}{lowest}"


def _other_prices(inputs: Inputs) -> Iterator[str]:
    site, prices = inputs.site, inputs.load.price_per_kwh
    own = prices[prices != tariff_prices(site, inputs.load.starts)].round(6)
    if len(own):
        low, high = price(own.min()), price(own.max())
        amount = low if low == high else f"from {low} to {high}"
        yield (
            f"Energy in {len(own):,} of the {len(prices):,} intervals is billed at prices that are "
            f"not the rate's: {amount} {site.tariff.currency} per kWh. See “What was read”."
        )


def _other_terms(tariff: Tariff) -> Iterator[str]:
    charges = tariff.charges
    recurring = {
        "Fixed charge": (charges.fixed_charge_per_cycle, charges.fixed_charge_per_day),
        "Minimum charge": (charges.minimum_charge_per_cycle, charges.minimum_charge_per_day),
    }
    for name, amounts in recurring.items():
        pairs = zip(amounts, ("a bill", "a day"), strict=True)
        if parts := [f"{price(x)} {tariff.currency} {unit}" for x, unit in pairs if x]:
            yield f"{name}: {' plus '.join(parts)}."
    if credit := tariff.export_price_per_kwh:
        yield f"Export earns {price(credit)} {tariff.currency} per kWh."
    else:
        yield "Export earns nothing."


def _billing_dates(billing: Billing) -> str:
    monthly = f"on day {billing.start_day} of each month"
    if not billing.read_dates:
        return f"Billing cycles start {monthly}."
    dates = listed(list(map(written_day, billing.read_dates)))
    return f"Billing cycles start on {dates}. Before and after that, they start {monthly}."
