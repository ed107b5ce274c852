"""A sizing as a document: the size that stands out, all sizes, and the assumptions."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, islice
from typing import Any

from pydantic import BaseModel

from peakshave.backtest.candidates import POWER, SCALABLE, EquipmentKind, Limits, size_name
from peakshave.backtest.inputs import Inputs
from peakshave.backtest.report import assumptions, bills, rate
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
from peakshave.backtest.sizing import MOST_OF_THE_SAVING, CapitalCosts, Reason, Size, Sizing
from peakshave.settings.fields import about
from peakshave.settings.site import Site

TOGETHER = "The fall in peak is that of the generator and the battery together."
REASONS: dict[Reason | None, tuple[str, str]] = {
    "only_size": ("Size", ""),
    "quickest_payback": ("Quickest to pay back", "of the sizes tried"),
    "large_enough": (
        "Large enough",
        f"the smallest that earns {MOST_OF_THE_SAVING:.0%} of what the best size tried does",
    ),
    None: ("No size saves money", "comes nearest"),
}


class Recommended(BaseModel):
    """The size that the answer leads with."""

    capacity_kw: float = about("As in `sizes`, kW.", 300)
    capacity_kwh: float | None = about("As in `sizes`, kWh.", None)
    reason: Reason = about("Why it stands out.", "quickest_payback")
    settings: dict[str, Any] = about(
        "The `generator` or the `battery` as it was replayed, to put in a site.",
        {"generator": {"capacity_kw": 300, "cost_per_kwh": 0.3}},
    )


class Numbers(assumptions.Caveats):
    """A sizing's figures, for programs."""

    equipment: EquipmentKind = about("What was sized.", "generator")
    limits: Limits = about("Whether its limits stayed as given, or followed the size.", "fixed")
    recommended: Recommended | None = about("Null where no size saves money.", None)
    sizes: list[Size] = about("By power, and then by energy.", [])

    @classmethod
    def of(cls, inputs: Inputs, sizing: Sizing) -> "Numbers":
        recommended = None
        if sizing.reason:
            recommended = Recommended(
                capacity_kw=sizing.chosen.capacity_kw,
                capacity_kwh=sizing.chosen.capacity_kwh,
                reason=sizing.reason,
                settings=sizing.site.model_dump(include={str(sizing.study.sized)}),
            )
        return Numbers(
            **dict(assumptions.caveats(inputs)),
            equipment=sizing.study.sized,
            limits=sizing.study.limits,
            recommended=recommended,
            sizes=sizing.sizes,
        )


def title(inputs: Inputs) -> str:
    return f"Sizing for {inputs.site.name or inputs.name}"


def sections(inputs: Inputs, sizing: Sizing, costs: CapitalCosts) -> list[Section]:
    currency = inputs.site.tariff.currency
    savings = [size.yearly_added_saving for size in sizing.tried]
    caption = "Added saving a year" if sizing.study.without else "Saving a year"
    saved = savings_chart(caption, currency, list(map(_name, sizing.tried)), savings, SHAVED)
    assumed = [
        *assumptions.load(inputs),
        *assumptions.plant(sizing.site),
        *_capital(costs, sizing.study.sized, currency),
        "Control: " + described(sizing.year.comparison, sizing.site.policy.name),
    ]
    return [
        assumptions.with_caveats(_answer(inputs.site, sizing), inputs),
        Section(f"A year at each size, in {currency}", list(_key(sizing)), _table(sizing), [saved]),
        *bills.sections(inputs),
        Section("Assumptions", assumed),
        rate.section(inputs),
        Section("What was read", inputs.notes),
    ]


def _answer(given: Site, sizing: Sizing) -> Section:
    study, _, reason, chosen, site, yearly, year = sizing
    currency = site.tariff.currency
    saving = saving_headline("a year", chosen.yearly_added_saving, yearly.grid_only_total, currency)
    if study.without:
        saving = replace(saving, label=f"{saving.label}, added by the {study.sized}")
    label, note = REASONS[reason]
    figures = [
        Headline(label, _name(chosen), note),
        saving,
        *yearly_headlines(site, yearly),
        *payback_headline(chosen.capital_cost, chosen.payback_years, currency),
    ]
    control = described(year.comparison, site.policy.name)
    sentences = [
        *_limits(given, study.sized, study.limits),
        *([] if site.policy.traits.limit == "least_cost" else [control]),
        *([TOGETHER] if study.without else []),
        *([] if year.too_short else [basis(year)]),
        *on_paper(site),
    ]
    heading = f"Which {study.sized} to buy"
    return Section(heading, sentences, figures=figures, warnings=list(warnings(sizing)))


def _limits(given: Site, sized: EquipmentKind, limits: Limits) -> Iterator[str]:
    """Which of the equipment's limits were held, and which followed the size."""
    words = assumptions.limits(given, sized)
    scalable = SCALABLE[sized] if limits == "scaled" else ()
    if held := [text for name, text in words.items() if name not in scalable]:
        yield f"Held at every size: {listed(held)}."
    if scaled := [text for name, text in words.items() if name in scalable]:
        stated_kw = getattr(getattr(given, sized), POWER[sized])
        yield f"In proportion to the size: {listed(scaled)}, at {stated(stated_kw)} kW."


def warnings(sizing: Sizing) -> Iterator[str]:
    yield from seasons_warning(sizing.year)
    # One warning is enough: for the size that stands out, or else for the smallest that needs it.
    each = (
        hours_warning(sizing.site, size.yearly_hours, f"At {_name(size)}, the generator")
        for size in (sizing.chosen, *sizing.tried)
    )
    yield from islice(chain.from_iterable(each), 1)


def _name(size: Size) -> str:
    return size_name(size.capacity_kw, size.capacity_kwh)


def _table(sizing: Sizing) -> list[tuple[str, ...]]:
    study, sizes = sizing.study, sizing.tried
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


def _capital(costs: CapitalCosts, sized: EquipmentKind, currency: str) -> Iterator[str]:
    prices = {
        "per kW": costs.capital_cost_per_kw,
        "per kWh of a battery": costs.capital_cost_per_kwh if sized == "battery" else None,
        "at any size": costs.capital_cost_fixed,
    }
    if given := [f"{stated(x)} {currency} {unit}" for unit, x in prices.items() if x is not None]:
        yield f"Capital cost: {listed(given)}."
