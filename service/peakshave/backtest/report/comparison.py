"""A comparison as a document: the answer, the months, the assumptions, and then the detail."""

from collections.abc import Callable, Iterator

from peakshave.backtest.compare import GRID_ONLY, OPTIMAL, Comparison, Figures, PolicyFigures
from peakshave.backtest.inputs import Inputs
from peakshave.backtest.report import assumptions, bills, charts, rate
from peakshave.backtest.report.answer import answer
from peakshave.backtest.report.document import Section
from peakshave.backtest.report.policy_words import caveats, described, is_papers, outcomes
from peakshave.backtest.report.wording import cycle_names, kilowatts, money
from peakshave.backtest.yearly import TypicalYear, Yearly
from peakshave.settings.fields import about
from peakshave.settings.policy import called
from peakshave.settings.site import Site

HELD = "Each limit was set before its interval's demand was known, as a live controller sets it."


class Numbers(assumptions.Caveats):
    """A backtest's figures, for programs."""

    policies: dict[str, PolicyFigures] = about("By name, with grid-only and optimal.", None)
    yearly: Yearly | None = about("The answer; null where the file is too short for it.", None)

    @classmethod
    def of(
        cls, inputs: Inputs, comparison: Comparison, capital_cost: float | None = None
    ) -> "Numbers":
        year = TypicalYear.of(comparison)
        yearly = None if year.too_short else year.figures(comparison.leading, capital_cost)
        return Numbers(
            **dict(assumptions.caveats(inputs)), policies=comparison.figures(), yearly=yearly
        )


def title(inputs: Inputs) -> str:
    return f"Backtest of {inputs.site.name or inputs.name}"


def sections(inputs: Inputs, comparison: Comparison, capital_cost: float | None) -> list[Section]:
    year = TypicalYear.of(comparison)
    assumed = [
        *assumptions.load(inputs),
        *assumptions.plant(comparison.site),
        "Control: " + described(comparison, comparison.leading),
        *([HELD] if comparison.conditions.held else []),
    ]
    marked = ["A month marked * is left out of the yearly figures."] if not year.too_short else []
    return [
        assumptions.with_caveats(answer(year, capital_cost), inputs),
        Section("Month by month", marked, charts=charts.by_month(year)),
        *bills.sections(inputs),
        Section("Assumptions", assumed),
        rate.section(inputs),
        Section("What was read", inputs.notes),
        *_all_policies(year),
        *_each_policy(comparison),
        Section("A week of high demand", charts=charts.highest_week(year), detail=True),
    ]


def _all_policies(year: TypicalYear) -> list[Section]:
    comparison = year.comparison
    site = comparison.site
    figures = comparison.figures()

    def table(cells_of: Callable[[Figures], dict[str, str]]) -> list[tuple[str, ...]]:
        rows = ((name, *cells_of(own).values()) for name, own in figures.items())
        return [("Policy", *cells_of(figures[GRID_ONLY])), *rows]

    key = "Share is the part of the best possible saving that was earned."
    if site.battery:
        key += " Discharges are the energy that the battery delivered, over its capacity."
    # A figure for one of the paper's policies means little without the forecast that it had.
    papers = [described(comparison, name) for name in figures if is_papers(name)]
    return [
        Section(
            f"The whole file, learning included, in {site.tariff.currency}",
            [*outcomes(comparison), *(described(comparison, name) for name in figures)],
            table(lambda own: _costs(site, own, figures[GRID_ONLY].total)),
            detail=True,
        ),
        Section(
            "What each policy did",
            [key, *papers, *caveats(year)],
            table(lambda own: _use(site, own, figures[GRID_ONLY].peak_kw)),
            detail=True,
        ),
    ]


def _costs(site: Site, own: Figures, beside: float) -> dict[str, str]:
    parts = {"Energy": own.energy, "Demand": own.demand, "Fixed": own.fixed}
    parts |= {"Fuel": own.generator} if site.has_generator else {}
    parts |= {"Wear": own.battery} if site.battery else {}
    parts |= {"Total": own.total, "Saving": own.saving}
    return {heading: money(amount, beside) for heading, amount in parts.items()}


def _use(site: Site, own: Figures, beside_kw: float) -> dict[str, str]:
    cells = {
        "Share": "-" if own.share is None else f"{own.share:z.0%}",
        "Peak kW": kilowatts(own.peak_kw, beside_kw),
    }
    if site.has_generator:
        cells |= {"Hours": f"{own.generator_hours:,.0f}", "Starts": f"{own.generator_starts:,}"}
    if site.battery:
        cells["Discharges"] = f"{own.battery_kwh / site.battery.capacity_kwh:,.1f}"
    return cells


def _each_policy(comparison: Comparison) -> Iterator[Section]:
    site = comparison.site
    figures = comparison.figures()
    idle = figures[GRID_ONLY]
    names = [*cycle_names(comparison), "All"]
    for name, own in figures.items():
        if name == GRID_ONLY or name == OPTIMAL != comparison.leading:
            continue
        rows: list[tuple[str, ...]] = [
            ("Month", "Bill without", "Bill with", "Saving", *_use(site, own, 0))
        ]
        for month, before, after in zip(
            names, [*idle.cycles, idle], [*own.cycles, own], strict=True
        ):
            amounts = (money(x, idle.total) for x in (before.total, after.total, after.saving))
            rows.append((month, *amounts, *_use(site, after, idle.peak_kw).values()))
        what = [described(comparison, name)] if is_papers(name) else []
        heading = "Each bill under " + called(name) + f", in {site.tariff.currency}"
        yield Section(heading, what, rows, detail=True, has_total=True)
