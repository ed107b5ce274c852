"""A rate's prices through the day, with a row for each season and kind of day."""

from collections.abc import Iterator
from textwrap import wrap
from typing import Any

import numpy as np

from peakshave.backtest.report import hours
from peakshave.backtest.report.document import Chart, chart
from peakshave.backtest.report.wording import price
from peakshave.settings.tariff import Tariff

ENERGY_HUE, DEMAND_HUE = 208, 30  # as in the dashboard's form
LABEL_LETTERS = 20  # in a line
LINE_PX, GAP_PX, FRAME_PX = 15, 8, 90
PAGE_PX = 850  # what fits on a printed page, with its caption
MOST_IN_KEY = 12


def pictures(tariff: Tariff) -> Iterator[Chart]:
    """A price that is the same all year round needs none."""
    per_kwh, per_kw = tariff.per_kwh_by_hour, tariff.per_kw_by_hour
    demand_tiers = any(charge.tiers for charge in tariff.charges.all_demand_charges)
    kinds = (
        (
            f"Energy, in {tariff.currency} per kWh",
            per_kwh,
            ENERGY_HUE,
            tariff.charges.has_energy_tiers,
        ),
        (f"Demand charges together, in {tariff.currency} per kW", per_kw, DEMAND_HUE, demand_tiers),
    )
    for title, prices, hue, has_tiers in kinds:
        table = tariff.on_its_days(prices).round(10)
        if len(np.unique(table)) > 1:
            yield _picture(title + (", in the first tier" if has_tiers else ""), table, hue)


def _picture(title: str, table: hours.Table, hue: int) -> Chart:
    rows = list(hours.alike(table))
    levels = np.unique(table[~np.isnan(table)]).tolist()
    traces = []
    for rank, level in enumerate(levels):
        dearness = rank / max(len(levels) - 1, 1)
        colour = f"hsl({hue}, {45 + 25 * dearness:.0f}%, {93 - 33 * dearness:.0f}%)"
        traces.append(_stretches(rows, level, colour))
    labels = list(map(_label, rows))
    row_px = LINE_PX * max(map(len, labels)) + GAP_PX
    marks = list(range(0, 25, 6))
    figure = chart(title, "", "", traces)
    figure["layout"] |= {
        "height": min(FRAME_PX + row_px * len(rows), PAGE_PX),
        "barmode": "overlay",
        "hovermode": "closest",
        "showlegend": len(levels) <= MOST_IN_KEY,
        "uniformtext": {"minsize": 10, "mode": "hide"},
        "xaxis": {
            "range": [0, 24],
            "zeroline": False,
            "tickvals": marks,
            "ticktext": list(map(hours.clock, marks)),
        },
        "yaxis": {
            "range": [len(rows) - 0.5, -0.5],
            "tickvals": list(range(len(rows))),
            "ticktext": ["<br>".join(lines) for lines in labels],
        },
    }
    return figure


def _label(days: hours.Days) -> list[str]:
    """Its lines."""
    season = "All year" if len(days.months) == 12 else hours.month_names(days.months, short=True)
    names = "every day" if days.is_every_day else hours.day_names(days.day_types)
    return [*wrap(season, LABEL_LETTERS), *wrap(names, LABEL_LETTERS)]


def _stretches(rows: list[hours.Days], level: float, colour: str) -> dict[str, Any]:
    """A bar for each run of hours at this price. Bars, unlike a heat map, stay sharp in print."""
    found = [
        (number, start, end)
        for number, days in enumerate(rows)
        for start, end in hours.spans(days.half_hours == level)
    ]
    return {
        "type": "bar",
        "orientation": "h",
        "name": price(level),
        "y": [number for number, _, _ in found],
        "base": [start for _, start, _ in found],
        "x": [end - start for _, start, end in found],
        "width": 0.9,
        "marker": {"color": colour, "line": {"color": "#fff", "width": 1}},
        "texttemplate": price(level),
        "textposition": "inside",
        "insidetextanchor": "middle",
        "textangle": 0,
        "textfont": {"color": "#1b2430"},
        "hovertext": [f"{hours.clock(start)} to {hours.clock(end)}" for _, start, end in found],
        "hoverinfo": "text+name",
    }
