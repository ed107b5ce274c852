"""Runs each experiment and lays out its table and figure."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from math import inf

import numpy as np

from peakshave.backtest.experiments import worst_cases
from peakshave.backtest.experiments.curves import Curve, Curves
from peakshave.backtest.experiments.instance import ALGORITHMS, Instance
from peakshave.backtest.replay import by_cycle
from peakshave.backtest.report.document import COLOURS, Chart, Section, bars, chart, line
from peakshave.billing.ledger import Floats, LoadSeries
from peakshave.errors import RefusedError
from peakshave.settings.site import Site
from peakshave.site_time import WEEK, Instants, local, wall_clock

SEASONS = "Dec-Feb", "Mar-May", "Jun-Aug", "Sep-Nov"
TENTHS = tuple(n / 10 for n in range(1, 11))
FULL_CYCLE_HOURS = 20 * 24
STEPS = 7


def borrowed_prices(starts: Instants, first: int, price_at: Callable[[Instants], Floats]) -> Floats:
    """Prices from the year that starts at `first`, moved by whole 52-week years to these dates."""
    moved, back = np.unique(first + (starts - first) % (52 * WEEK), return_inverse=True)
    return price_at(moved)[back]


def instances(site: Site, load: LoadSeries) -> list[Instance]:
    """One for each month. Months that are mostly missing count only if there are no others."""
    months = [load.between(period.cycle.start, period.cycle.end) for period in by_cycle(site, load)]
    months = [month for month in months if month.price_per_kwh.max() > 0]
    if not months or load.demand_kw.max() <= 0:
        raise RefusedError("no_load", "the experiments need some demand and some price above 0")
    full = [month for month in months if len(month.starts) >= FULL_CYCLE_HOURS]
    return [Instance(month, site.timezone, float(load.demand_kw.max())) for month in full or months]


def study(months: list[Instance]) -> Iterator[Section]:
    """Yields STEPS sections. The sweeps use one month, as the paper's do: April if there is one."""
    one = next((m for m in months if _month(m) == 4), months[len(months) // 2])
    yield _data(one)
    yield _seasons(months)
    yield _trust(one)
    factors = (1, 2, 3, 4, 6, 8, 12, 20)
    yield _sweep(
        "Peak price", "multiple of 100 p_g", factors, lambda x: replace(one, peak_price_factor=x)
    )
    yield _sweep("Ramp", "share of capacity per hour", TENTHS, lambda x: replace(one, ramp_share=x))
    yield _sweep(
        "Capacity", "share of highest demand", TENTHS, lambda x: replace(one, capacity_share=x)
    )
    yield _theorems()


def _month(instance: Instance) -> int:
    return instance.period.cycle.month % 12 + 1


def _lines(title: str, x_title: str, y_title: str, xs: Sequence[float], curves: Curves) -> Chart:
    traces = (
        line(curve.label, xs, ys, COLOURS[curve.algorithm], dash=curve.dash)
        for curve, ys in curves.items()
    )
    return chart(title, x_title, y_title, traces)


def _table(corner: str, xs: Sequence[float], curves: Curves) -> list[list[str]]:
    return [
        [corner, *(f"{x:g}" for x in xs)],
        *([curve.label, *(f"{y:.3f}" for y in ys)] for curve, ys in curves.items()),
    ]


def _data(one: Instance) -> Section:
    starts, demand, price = one.load.between(0, one.load.starts[0] + WEEK)
    times = wall_clock(starts, one.site.zone).astype("datetime64[s]").astype(str).tolist()
    sentence = (
        "Hourly slots and calendar months. p_g is the month's highest price, p_m is 100 p_g, the "
        "capacity is 60% of the highest demand, and λ is 0.5. Sweeps use "
        f"{local(one.period.cycle.start, one.site.zone):%B %Y} and show cost over the optimum's."
    )
    shown = (("Price", "per kWh", price), ("Demand", "kW", demand))
    charts = [
        chart(n, "", unit, [line(n, times, y.tolist(), COLOURS["optimal"])]) for n, unit, y in shown
    ]
    return Section("Settings", [sentence], charts=charts)


def _seasons(months: list[Instance]) -> Section:
    names = [*ALGORITHMS, "optimal"]
    costs = np.array(
        [[*(m.cost(a, m.noisy_kw) for a in ALGORITHMS), m.optimal, m.grid_only] for m in months]
    )
    season = np.array([_month(m) % 12 // 3 for m in months])
    totals = {name: costs[season == i].sum(axis=0) for i, name in enumerate(SEASONS) if i in season}
    totals["All"] = costs.sum(axis=0)
    saved = {label: 100 * (1 - total[:-1] / total[-1]) for label, total in totals.items()}
    bed, advised, *_, best, _ = totals["All"]
    points = dict(zip(names, saved["All"], strict=True))
    sentences = [
        f"lambda-bed's cost is {advised / bed - 1:+.2%} against bed's: "
        f"its cost reduction differs by {points['lambda-bed'] - points['bed']:+.2f} points "
        "(the paper: 15.13% better).",
        f"It costs {advised / best - 1:.2%} more than the optimum: its cost reduction is "
        f"{points['optimal'] - points['lambda-bed']:.2f} points short (the paper: within 4.44%).",
    ]
    rows = [
        ["Months", *names],
        *([label, *(f"{x:.2f}" for x in row)] for label, row in saved.items()),
    ]
    traces = (
        bars(name, saved, (float(row[i]) for row in saved.values())) for i, name in enumerate(names)
    )
    figure = chart("Cost reduction against grid-only", "", "%", traces)
    heading = "Cost reduction by season, %, with the noisy forecast"
    return Section(heading, sentences, rows, [figure], has_total=True)


def _trust(one: Instance) -> Section:
    trusts = (0.0, *TENTHS)
    curves = {
        Curve(name): [one.cost(name, 0) / one.optimal] * len(trusts) for name in ("bed", "red")
    }
    for name in ("lambda-bed", "lambda-red", "naive"):
        curves[Curve(name, "perfect")] = [
            one.cost(name, one.perfect_kw, t) / one.optimal for t in trusts
        ]
        curves[Curve(name, "worst", dash="dot")] = [
            max(one.cost(name, kw, t) for kw in (0, inf)) / one.optimal for t in trusts
        ]
    sentence = "The worst forecast is the dearer of 'every layer is needed' and 'none is'."
    figure = _lines("Cost over the optimum's", "λ", "ratio", trusts, curves)
    return Section("Trust in the forecast", [sentence], _table("λ", trusts, curves), [figure])


def _sweep(
    title: str, x_title: str, xs: Sequence[float], vary: Callable[[float], Instance]
) -> Section:
    cases = [vary(x) for x in xs]
    costs = {name: [case.cost(name, case.noisy_kw) for case in cases] for name in ALGORITHMS}
    costs["optimal"] = [case.optimal for case in cases]
    ratios = {Curve(name): np.divide(costs[name], costs["optimal"]).tolist() for name in ALGORITHMS}
    grid_only = [case.grid_only for case in cases]
    saved = {
        Curve(name): (100 * (1 - np.divide(cost, grid_only))).tolist()
        for name, cost in costs.items()
    }
    charts = [
        _lines("Cost over the optimum's", x_title, "ratio", xs, ratios),
        _lines("Cost reduction against grid-only", x_title, "%", xs, saved),
    ]
    return Section(f"{title}, as a {x_title}", rows=_table("", xs, ratios), charts=charts)


def _theorems() -> Section:
    robust, consistent = worst_cases.curves()
    xs = worst_cases.DISTRUSTS
    charts = [
        _lines("Any forecast", "λ", "ratio", xs, robust),
        _lines("A right forecast", "λ", "ratio", xs, consistent),
    ]
    charts[0]["layout"]["yaxis"] |= {"type": "log", "tickvals": [1, 2, 5, 10, 20, 50]}
    rows = _table("λ, any forecast", xs, robust) + _table("λ, a right forecast", xs, consistent)
    sentence = (
        f"One layer, β = {worst_cases.BETA}, every length of demand up to a month. "
        "For any forecast lambda-red is measured far above Theorem 3, whose proof does not hold "
        "for the branch that pays the peak charge at once."
    )
    return Section("Theorems against measured worst cases", [sentence], rows, charts)
