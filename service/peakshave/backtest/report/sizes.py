"""A sizing as a document: the size that stands out, all sizes, and the assumptions."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice

from peakshave.backtest.inputs import Inputs
from peakshave.backtest.report import assumptions
from peakshave.backtest.report.answer import (
    PAYBACK,
    basis,
    hours_warning,
    on_paper,
    payback_headline,
    payback_in_words,
    saving_headline,
    seasons_warning,
    yearly_headlines,
)
from peakshave.backtest.report.charts import SHAVED, savings_chart
from peakshave.backtest.report.document import Headline, Section
from peakshave.backtest.report.policy_words import described
from peakshave.backtest.report.wording import kilowatts, listed, money, stated
from peakshave.backtest.sizing import CapitalCosts, Size, Sizing

MOST_OF_THE_SAVING = 0.9
TOGETHER = "The fall in peak is that of the generator and the battery together."
SCALING = {
    "generator": "At other sizes its ramp, minimum load and cost of a start are in proportion.",
    "battery": "At other sizes its charging power is in proportion, and any reserve is the same.",
}


def title(inputs: Inputs) -> str:
    return f"Sizing for {inputs.site.name or inputs.name}"


def sections(inputs: Inputs, sizing: Sizing, costs: CapitalCosts) -> list[Section]:
    study, sizes, yearlies, year = sizing
    why, chosen = _standing_out(sizes)
    site = study.candidates[sizes.index(chosen)].site
    currency = inputs.site.tariff.currency
    yearly = yearlies[sizes.index(chosen)]
    saving = saving_headline("a year", chosen.yearly_added_saving, yearly.grid_only_total, currency)
    if study.without:
        saving = replace(saving, label=f"{saving.label}, added by the {study.sized}")
    figures = [
        why,
        saving,
        *yearly_headlines(site, yearly),
        *payback_headline(chosen.capital_cost, chosen.payback_years, currency),
    ]
    control = described(year.comparison, site.policy.name)
    sentences = [
        *([] if site.policy.traits.limit == "least_cost" else [control]),
        *([TOGETHER] if study.without else []),
        *([] if year.too_short else [basis(year)]),
        *on_paper(site),
    ]
    savings = [size.yearly_added_saving for size in sizes]
    caption = "Added saving a year" if study.without else "Saving a year"
    saved = savings_chart(caption, currency, list(map(_name, sizes)), savings, SHAVED)
    assumed = [
        *assumptions.load_and_tariff(inputs),
        *assumptions.plant(site),
        SCALING[study.sized],
        *_capital(costs, currency),
        "Control: " + control,
    ]
    return [
        Section(
            f"Which {study.sized} to buy",
            sentences,
            figures=figures,
            warnings=[*warnings(sizing), *assumptions.in_doubt(inputs)],
        ),
        Section(
            f"A year at each size, in {currency}",
            list(_key(sizing)),
            _table(sizing),
            [saved],
        ),
        Section("Assumptions", assumed),
        Section("What was read", inputs.notes),
    ]


def warnings(sizing: Sizing) -> Iterator[str]:
    yield from seasons_warning(sizing.year)
    # One warning is enough: for the size that stands out, or else for the smallest that needs it.
    site = sizing.year.comparison.site
    (_, chosen) = _standing_out(sizing.sizes)
    each = (
        hours_warning(site, size.yearly_hours, f"At {_name(size)}, the generator")
        for size in (chosen, *sizing.sizes)
    )
    yield from islice(chain.from_iterable(each), 1)


def _name(size: Size) -> str:
    energy = "" if size.capacity_kwh is None else f", {stated(size.capacity_kwh)} kWh"
    return f"{stated(size.capacity_kw)} kW{energy}"


def _standing_out(sizes: list[Size]) -> tuple[Headline, Size]:
    if len(sizes) == 1:
        return Headline("Size", _name(sizes[0])), sizes[0]
    if paying := [size for size in sizes if size.payback_years is not None]:
        size = min(paying, key=lambda size: (size.payback_years, -size.yearly_added_saving))
        return Headline("Quickest to pay back", _name(size), "of the sizes tried"), size
    best = max(sizes, key=lambda size: size.yearly_added_saving)
    if best.yearly_added_saving <= 0:
        return Headline("No size saves money", _name(best), "comes nearest"), best
    enough = MOST_OF_THE_SAVING * best.yearly_added_saving
    size = min(
        (size for size in sizes if size.yearly_added_saving >= enough),
        key=lambda size: (size.capacity_kwh or 0.0, size.capacity_kw),
    )
    note = f"the smallest that earns {MOST_OF_THE_SAVING:.0%} of what the best size tried does"
    return Headline("Large enough", _name(size), note), size


def _table(sizing: Sizing) -> list[tuple[str, ...]]:
    study, sizes = sizing.study, sizing.sizes
    largest = max(abs(size.yearly_optimal_saving) for size in sizes)
    smaller_kw = smaller_saving = 0.0
    rows = []
    for size in sizes:
        cells = {"Size": _name(size), "Saving": money(size.yearly_saving, largest)}
        cells["Of bill"] = "-" if size.share_of_bill is None else f"{size.share_of_bill:z.1%}"
        if study.without:
            cells["Added"] = money(size.yearly_added_saving, largest)
        if study.sized == "generator":
            per_kw = (size.yearly_added_saving - smaller_saving) / (size.capacity_kw - smaller_kw)
            cells["Per added kW"] = f"{per_kw:z,.2f}"
            smaller_kw, smaller_saving = size.capacity_kw, size.yearly_added_saving
        cells["At best"] = money(size.yearly_optimal_saving, largest)
        cells["Peak fall kW"] = kilowatts(size.peak_fall_kw)
        if study.sized == "generator" or study.without:
            cells["Hours"] = f"{size.yearly_hours:,.0f}"
        if study.sized == "generator" and not study.without:
            cells["Starts"] = f"{size.yearly_starts:,.0f}"
        if study.sized == "battery":
            cells["Discharges"] = f"{size.yearly_battery_cycles:,.0f}"
        if size.capital_cost is not None:
            cells["Cost"] = f"{size.capital_cost:,.0f}"
            cells["Payback"] = payback_in_words(size.payback_years)
        rows.append(cells)
    return [tuple(rows[0]), *(tuple(row.values()) for row in rows)]


def _key(sizing: Sizing) -> Iterator[str]:
    study, sizes = sizing.study, sizing.sizes
    yield (
        f"Savings are after running costs, but before buying and keeping the {study.sized}. At "
        "best is what perfect hindsight would save, or a little more; no real policy reaches it."
    )
    if study.without:
        yield f"Added is the part of the saving that the {study.sized} brings, and that repays it."
    if study.sized == "generator":
        yield "A larger one pays while the saving per added kW is above its yearly cost per kW."
    yield "Give a capital cost to see the payback." if sizes[0].capital_cost is None else PAYBACK


def _capital(costs: CapitalCosts, currency: str) -> Iterator[str]:
    prices = {
        "per kW": costs.capital_cost_per_kw,
        "per kWh of a battery": costs.capital_cost_per_kwh,
        "at any size": costs.capital_cost_fixed,
    }
    if given := [f"{stated(x)} {currency} {unit}" for unit, x in prices.items() if x is not None]:
        yield f"Capital cost: {listed(given)}."
