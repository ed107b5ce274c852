"""A comparison's charts."""

from math import inf

import numpy as np

from peakshave.backtest.compare import GRID_ONLY, OPTIMAL
from peakshave.backtest.report.document import COLOURS, Chart, bars, chart, line
from peakshave.backtest.report.wording import cycle_names, money
from peakshave.backtest.yearly import TypicalYear
from peakshave.settings.policy import called
from peakshave.site_time import DAY, wall_clock

SHAVED, LEFT_OUT, GRID = COLOURS["auto"], "#b5d6cd", "#7fa6cf"
GENERATOR, BATTERY = "#e8730c", "#7a4fc0"  # as in the dashboard


def by_month(year: TypicalYear) -> list[Chart]:
    comparison = year.comparison
    figures = comparison.figures()
    currency = comparison.site.tariff.currency
    idle, own = figures[GRID_ONLY].cycles, figures[comparison.leading].cycles
    months = [
        name if weight else f"{name}*"
        for name, weight in zip(cycle_names(comparison), year.weights, strict=True)
    ]
    savings = [cycle.saving for cycle in own]
    colours = [SHAVED if weight else LEFT_OUT for weight in year.weights]
    peaks = [
        bars("Without", months, (cycle.peak_kw for cycle in idle), COLOURS[GRID_ONLY]),
        bars("With", months, (cycle.peak_kw for cycle in own), SHAVED),
    ]
    return [
        savings_chart(f"Saving, in {currency}", currency, months, savings, colours),
        chart("Highest draw from the grid", "", "kW", peaks),
    ]


def savings_chart(
    title: str, currency: str, names: list[str], savings: list[float], colour: str | list[str]
) -> Chart:
    """Each bar is labelled with its amount, unless it is too narrow for that to be read."""
    texts = [money(saving, max(map(abs, savings))) for saving in savings]
    labels = {"text": texts, "textposition": "outside", "cliponaxis": False, "showlegend": False}
    figure = chart(title, "", currency, [bars("Saving", names, savings, colour) | labels])
    figure["layout"]["uniformtext"] = {"minsize": 8, "mode": "hide"}
    return figure


def highest_week(year: TypicalYear) -> list[Chart]:
    """For each policy, who served the load in the days around its highest value after learning."""
    comparison = year.comparison
    idle = comparison.results[GRID_ONLY].ledger
    later = idle[idle["start"] >= comparison.cycles[np.flatnonzero(year.weights)[0]].start]
    near = np.abs(idle["start"] - later["start"][later["demand_kw"].argmax()]) < 3.5 * DAY
    clock = wall_clock(idle["start"][near], comparison.site.zone)
    times = clock.astype("datetime64[s]").astype(str).tolist()
    site = comparison.site
    charts = []
    for name, result in comparison.results.items():
        if name == GRID_ONLY:
            continue
        week, limit = result.ledger[near], result.limit_kw[near]
        layers = [("Grid", week["grid_kw"], GRID)]
        if site.has_generator:
            layers.append(("Generator", week["generator_kw"], GENERATOR))
        if site.battery:
            layers.append(("Battery", week["battery_kw"].clip(0), BATTERY))
        traces = [
            line(label, times, kw.round(3).tolist(), colour, shape="hv", width=0)
            | {"stackgroup": "supply", "fillcolor": colour}
            for label, kw, colour in layers
        ]
        held = [round(kw, 3) if kw < inf else None for kw in limit.tolist()]
        traces.append(line("Limit", times, held, COLOURS[OPTIMAL], shape="hv", width=1))
        title = "With perfect hindsight" if name == OPTIMAL else "Under " + called(name)
        charts.append(chart(title, "", "kW", traces))
    return charts
