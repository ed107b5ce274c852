"""The tariff, equipment and costs that a backtest assumed, in sentences."""

from calendar import month_name
from collections.abc import Iterator
from itertools import groupby
from typing import Any

import numpy as np

from peakshave.backtest.inputs import Inputs
from peakshave.backtest.prices import overridden
from peakshave.backtest.report.wording import listed, price, stated
from peakshave.billing.cycle import tariff_prices
from peakshave.settings.battery import Battery
from peakshave.settings.generator import Generator
from peakshave.settings.site import Site
from peakshave.settings.tariff import DemandCharge, Tariff
from peakshave.site_time import local

USUAL_WINDOW_MINUTES = 15
DAYS = {  # by which of `DAY_TYPES`, other than holidays, a charge covers
    (True,) * 7: "every day",
    (True,) * 5 + (False,) * 2: "on weekdays",
    (False,) * 5 + (True,) * 2: "at weekends",
}


def in_doubt(inputs: Inputs) -> Iterator[str]:
    """What was given that changes the answer, and may not have been meant."""
    if overridden(inputs.site, inputs.load.starts, inputs.load.price_per_kwh):
        yield (
            "Energy is billed at the prices in a file, and not at the tariff's. See "
            "“What was read”."
        )
    for warning in inputs.warnings:
        if minutes := warning.values.get("window_minutes"):
            window = f"a demand window of {minutes:g} minutes"
            yield f"The tariff has {window}, but other intervals were used here."
        elif warning.code != "not_modelled":
            yield f"{warning.plain[0].upper()}{warning.plain[1:]}."


def load_and_tariff(inputs: Inputs) -> Iterator[str]:
    site, load = inputs.site, inputs.load
    first, last = (local(int(start), site.zone) for start in load.starts[[0, -1]])
    yield (
        f"Load: '{inputs.name}', from {first.day} {first:%B %Y} to {last.day} {last:%B %Y}, in "
        f"{site.interval_minutes}-minute intervals. The highest demand is "
        f"{load.demand_kw.max():,.1f} kW, and the energy {load.demand_kw.sum() * site.hours:,.0f} "
        "kWh. Compare these with a bill."
    )
    if site.interval_minutes > USUAL_WINDOW_MINUTES:
        yield (
            f"A peak here is the mean over {site.interval_minutes} minutes. Many utilities use "
            f"{USUAL_WINDOW_MINUTES}; if yours does, real peaks are higher and the saving differs."
        )
    tariff, charges = site.tariff, site.tariff.charges
    if tariff.urdb and (name := _rate_name(tariff.urdb)):
        yield f"Tariff: '{name}'."
    each = [_demand_charge(tariff, charge) for charge in charges.all_demand_charges]
    yield from each or ["There is no demand charge."]
    yield _energy(inputs)
    if others := list(_other_terms(tariff)):
        yield f"The tariff also has {listed(others)}."
    if left_out := [str(one.values["term"]) for one in inputs.warnings if "term" in one.values]:
        yield f"These terms of the tariff are not billed: {'; '.join(left_out)}."
    yield "Taxes, and any charge that is not listed here, are left out of the bills."


def _rate_name(download: dict[str, Any]) -> str:
    (rate,) = download.get("items", [download])
    names = (rate.get(key) for key in ("utility", "name"))
    return ", ".join(" ".join(name.split())[:200] for name in names if isinstance(name, str))


def _demand_charge(tariff: Tariff, charge: DemandCharge) -> str:
    hours = "at any hour" if charge.anytime else _hours(charge)
    text = f"Demand charge: {price(charge.per_kw)} {tariff.currency} {charge.price_unit}, {hours}"
    text += "" if charge.in_month.all() else f", in {_months(charge.in_month.tolist())}"
    for tier in charge.tiers:
        text += f", then {price(tier.per_kw)} above {stated(tier.above_kw)} kW"
    if least_kw := tariff.min_kw_of(charge):
        text += f", on at least {stated(least_kw)} kW"
    if ratchet := tariff.charges.ratchets.get(charge.name):
        share = f"{np.max(ratchet.fraction):.0%}"
        text += f", with a floor of {share} of a peak in the last {ratchet.lookback_months} months"
    return f"{text}."


def _months(covered: list[bool]) -> str:
    """Such as "March and October to January". At least one month must be left out."""
    after_a_gap = covered.index(False)
    year = [month % 12 for month in range(after_a_gap, after_a_gap + 12)]
    runs = [list(run) for counts, run in groupby(year, covered.__getitem__) if counts]
    ends = (dict.fromkeys([run[0], run[-1]]) for run in runs)
    return listed([" to ".join(month_name[month + 1] for month in pair) for pair in ends])


def _hours(charge: DemandCharge) -> str:
    """The days, and the times of day, at which it can apply."""
    mask = charge.mask[charge.in_month]
    halves, days = np.asarray(mask.any(axis=(0, 1))), np.asarray(mask.any(axis=(0, 2)))
    edges = np.flatnonzero(np.diff(np.r_[False, halves, False])).reshape(-1, 2)
    spans = [" to ".join(f"{half // 2:02}:{half % 2 * 30:02}" for half in span) for span in edges]
    when = DAYS.get(tuple(days[:7].tolist()), "on some days")
    if not (mask[:, days] == halves).all():
        return f"{when}, at times that vary within {listed(spans)}"
    return f"{when} from {listed(spans)}"


def _energy(inputs: Inputs) -> str:
    site, prices = inputs.site, inputs.load.price_per_kwh
    low, high = price(prices.min()), price(prices.max())
    amount = low if low == high else f"from {low} to {high}"
    own = np.mean(prices != tariff_prices(site, inputs.load.starts))
    source = "the tariff" if not own else "a file" if own == 1 else "a file and the tariff"
    tiered = site.tariff.charges.has_energy_tiers and own < 1
    tiers = " Those are the first tier's prices; later tiers are billed too." if tiered else ""
    return f"Energy: {amount} {site.tariff.currency} per kWh, as given by {source}.{tiers}"


def _other_terms(tariff: Tariff) -> Iterator[str]:
    charges = tariff.charges
    terms = {
        "a fixed charge of {} a bill": charges.fixed_charge_per_cycle,
        "a fixed charge of {} a day": charges.fixed_charge_per_day,
        "a minimum charge of {} a bill": charges.minimum_charge_per_cycle,
        "a minimum charge of {} a day": charges.minimum_charge_per_day,
        "a credit of {} per kWh exported": tariff.export_price_per_kwh,
    }
    return (text.format(f"{price(x)} {tariff.currency}") for text, x in terms.items() if x)


def plant(site: Site) -> Iterator[str]:
    if site.has_generator or not site.battery:
        yield _generator(site.generator, site.tariff.currency)
    if site.battery:
        yield _battery(site.battery, site.tariff.currency)
    if site.max_import_kw:
        yield f"The connection is limited to {stated(site.max_import_kw)} kW."


def _generator(generator: Generator, currency: str) -> str:
    limits = {
        "a minimum load of {} kW": generator.min_load_kw,
        "a minimum run of {} minutes": generator.min_run_minutes,
        "a minimum rest of {} minutes": generator.min_off_minutes,
        "a ramp of {} kW an hour": generator.ramp_kw_per_hour,
        f"a cost of {{}} {currency} a start": generator.start_cost,
        "at least {} kW left on the grid": generator.min_import_kw,
    }
    given = [text.format(stated(value)) for text, value in limits.items() if value]
    if generator.max_hours_per_year is not None:
        given.append(f"at most {stated(generator.max_hours_per_year)} hours a year")
    return (
        f"Generator: {stated(generator.capacity_kw)} kW, at {price(generator.cost_per_kwh)} "
        f"{currency} per kWh for fuel and wear, with {listed(given or ['no limits on its runs'])}."
    )


def _battery(battery: Battery, currency: str) -> str:
    reserve = f" {stated(battery.reserve_kwh)} kWh is kept for outages."
    highest = f" It is charged to {stated(battery.max_soc_percent)}% at most."
    return (
        f"Battery: {stated(battery.capacity_kwh)} kWh, full at the start. It gives up to "
        f"{stated(battery.power_kw)} kW, charges at up to {stated(battery.most_charge_kw)} kW, "
        f"returns {battery.round_trip_efficiency:.0%} of what is put in, and never exports. Wear "
        f"costs {price(battery.cost_per_kwh)} {currency} per kWh delivered."
        f"{reserve if battery.reserve_kwh else ''}"
        f"{highest if battery.max_soc_percent < 100 else ''}"
    )
