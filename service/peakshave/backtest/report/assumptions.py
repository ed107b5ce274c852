"""The load, equipment and costs that a backtest assumed, and what is in doubt about them."""

from collections.abc import Iterator
from dataclasses import replace

from pydantic import BaseModel

from peakshave.backtest.candidates import EquipmentKind
from peakshave.backtest.inputs import Inputs
from peakshave.backtest.prices import overridden
from peakshave.backtest.report.document import Section
from peakshave.backtest.report.wording import listed, percent, price, stated
from peakshave.bill_check.comparison import BillCheck
from peakshave.billing.ledger import kwh_each_way
from peakshave.notices import Notice
from peakshave.settings.battery import Battery
from peakshave.settings.fields import about
from peakshave.settings.generator import Generator
from peakshave.settings.site import Site
from peakshave.site_time import local

USUAL_WINDOW_MINUTES = 15


class Caveats(BaseModel):
    """What to check before the figures are believed."""

    warnings: list[str] = about("About the settings and the files, each as `code: detail`.", [])
    notices: list[Notice] = about("The same, taken apart.", [])
    timezone: str = about("The site's, by which the load was billed.", "America/New_York")
    bill_check: BillCheck = about("How near the load and the rate came to any real bills.", None)


def caveats(inputs: Inputs) -> Caveats:
    return Caveats(
        warnings=list(map(str, inputs.warnings)),
        notices=inputs.warnings,
        timezone=inputs.site.timezone,
        bill_check=inputs.bill_check,
    )


def with_caveats(answer: Section, inputs: Inputs) -> Section:
    """Doubts about the inputs come first, since the answer's own may only follow from them."""
    zone = f"Hours and dates are in the site's time zone, {inputs.site.timezone}."
    warnings = [*_in_doubt(inputs), *answer.warnings]
    sentences = [inputs.bill_check.summary, zone, *answer.sentences]
    return replace(answer, warnings=warnings, sentences=sentences)


def _in_doubt(inputs: Inputs) -> Iterator[str]:
    """What was given that changes the answer, and may not have been meant."""
    not_billed = []
    for warning in inputs.warnings:
        of_the_tariff = warning.values if warning.code == "not_modelled" else {}
        if "term" in of_the_tariff:
            not_billed.append(str(of_the_tariff["term"]))
        elif "window_minutes" in of_the_tariff:
            window = f"a demand window of {of_the_tariff['window_minutes']:g} minutes"
            yield f"The tariff has {window}, but other intervals were used here."
        else:
            yield f"{warning.plain[0].upper()}{warning.plain[1:].removesuffix('.')}."
    if not_billed:
        yield f"These terms of the tariff are not billed: {'; '.join(not_billed)}."
    if overridden(inputs.site, inputs.load.starts, inputs.load.price_per_kwh):
        yield (
            "Energy is billed at the prices in a file, and not at the tariff's. See "
            "“What was read”."
        )


def load(inputs: Inputs) -> Iterator[str]:
    site, load = inputs.site, inputs.load
    first, last = (local(int(start), site.zone) for start in load.starts[[0, -1]])
    imported_kwh, exported_kwh = kwh_each_way(load.demand_kw, site.hours)
    exported = f" and {exported_kwh:,.0f} kWh exported" if exported_kwh else ""
    yield (
        f"Load: '{inputs.name}', from {first.day} {first:%B %Y} to {last.day} {last:%B %Y}, in "
        f"{site.interval_minutes}-minute intervals. The highest demand is "
        f"{load.demand_kw.max():,.1f} kW, with {imported_kwh:,.0f} kWh imported{exported}. "
        "Compare these with a bill."
    )
    if site.interval_minutes > USUAL_WINDOW_MINUTES:
        yield (
            f"A peak here is the mean over {site.interval_minutes} minutes. Many utilities use "
            f"{USUAL_WINDOW_MINUTES}; if yours does, real peaks are higher and the saving differs."
        )


def plant(site: Site) -> Iterator[str]:
    if site.has_generator or not site.battery:
        yield _generator(site.generator, site.tariff.currency)
    if site.battery:
        yield _battery(site.battery, site.tariff.currency)
    if site.max_import_kw:
        yield f"The connection is limited to {stated(site.max_import_kw)} kW."


def limits(site: Site, equipment: EquipmentKind) -> dict[str, str]:
    """Each limit that the equipment was given, in words, by its setting's name."""
    if equipment == "generator" or not site.battery:
        return _engine_limits(site.generator, site.tariff.currency)
    templates = {
        "charge_kw": "a fastest charge of {} kW",
        "reserve_kwh": "a reserve of {} kWh",
        "max_soc_percent": "a highest charge of {}%",
    }
    return _given(site.battery, templates)


def _engine_limits(generator: Generator, currency: str) -> dict[str, str]:
    templates = {
        "min_load_kw": "a minimum load of {} kW",
        "min_run_minutes": "a minimum run of {} minutes",
        "min_off_minutes": "a minimum rest of {} minutes",
        "ramp_kw_per_hour": "a ramp of {} kW an hour",
        "start_cost": f"a cost of {{}} {currency} a start",
        "min_import_kw": "at least {} kW left on the grid",
        "max_hours_per_year": "at most {} hours a year",
        "allow_surplus": "a load bank",
    }
    return _given(generator, templates)


def _given(equipment: Generator | Battery, templates: dict[str, str]) -> dict[str, str]:
    own = equipment.model_dump(exclude_defaults=True)
    return {name: text.format(stated(own[name])) for name, text in templates.items() if name in own}


def _generator(generator: Generator, currency: str) -> str:
    given = list(_engine_limits(generator, currency).values())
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
        f"returns {percent(battery.round_trip_efficiency)} of what is put in, and never exports. "
        f"Wear costs {price(battery.cost_per_kwh)} {currency} per kWh delivered."
        f"{reserve if battery.reserve_kwh else ''}"
        f"{highest if battery.max_soc_percent < 100 else ''}"
    )
