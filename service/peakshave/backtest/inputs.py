"""Puts a site together with the files that were read for it."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from math import inf
from typing import NamedTuple

import numpy as np

from peakshave.backtest.prices import priced
from peakshave.backtest.replay import by_cycle
from peakshave.backtest.weather import temperatures_at, weather_notes
from peakshave.bill_check.comparison import BillCheck, check
from peakshave.billing.ledger import Floats, LoadSeries
from peakshave.files import Load, Prices, Understood
from peakshave.forecast.weather.temperatures import Temperatures
from peakshave.notices import Notice, notice
from peakshave.settings.site import Site
from peakshave.settings.site_warnings import site_warnings
from peakshave.settings.utility_bill import UtilityBill
from peakshave.site_time import midnight

LEAST_COVERED = 0.9  # of the load, by a price or weather file. Real ones lack a few hours.


class Inputs(NamedTuple):
    site: Site
    name: str  # of the load file
    load: LoadSeries
    weather: Temperatures | None
    notes: list[str]  # what was understood and assumed
    warnings: list[Notice]  # about the files and the settings
    bill_check: BillCheck


def combine(
    site: Site,
    name: str,
    load: Load,
    prices: Prices | None = None,
    weather: tuple[Temperatures, Understood] | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
    bills: Sequence[UtilityBill] = (),
) -> Inputs:
    """The site takes the load's interval, and every interval is given a price."""
    site = site.changed(interval_minutes=load.interval_minutes)
    price = load.price_per_kwh
    notes = _how_read("Load", load.understood)
    if prices:
        if not np.isnan(price).all():
            notes.append("The load file's own prices are left out, since a price file is given.")
        price = prices.at(load.starts, load.interval_minutes)
        notes += _how_read("Price", prices.understood)
    start = midnight(since, site.zone) if since else int(load.starts[0])
    end = midnight(until, site.zone) if until else int(load.starts[-1]) + 1
    given = LoadSeries(load.starts, load.demand_kw, price).between(start, end)
    series, assumed = priced(site, given)
    notes += assumed
    warnings = list(load.doubts)
    if prices:
        warnings += _covers_little("price", prices.understood, given.price_per_kwh)
    measured = None
    if weather:
        measured, understood = weather
        notes += [*_how_read("Weather", understood), *weather_notes(site, series, measured)]
        warnings += _covers_little("weather", understood, temperatures_at(series.starts, measured))
    peak_kw = float(series.demand_kw.max())
    warnings += [one for one in site_warnings(site, peak_kw) if _bears_on_load(one, peak_kw)]
    checked = check(by_cycle(site, series) if bills else [], bills)
    return Inputs(site, name, series, measured, notes, [*warnings, *checked.causes], checked)


def _covers_little(role: str, understood: Understood, values: Floats) -> Iterator[Notice]:
    """`values` are the file's for each interval of the load, and NaN where it has none."""
    covered = int(np.count_nonzero(~np.isnan(values)))
    if covered < LEAST_COVERED * len(values):
        yield notice(
            "check_dates",
            "the {role} file covers {covered:,} of the load's {intervals:,} intervals, and plays "
            "no part in the rest. It runs from {start} to {end}: check its dates",
            role=role,
            covered=covered,
            intervals=len(values),
            start=understood.start.date(),
            end=understood.end.date(),
        )


def _bears_on_load(warning: Notice, peak_kw: float) -> bool:
    """A backtest shows what the policy costs, and whether the load is within the rate's range."""
    if warning.code == "demand_range":
        low_kw = float(warning.values.get("low_kw", 0))
        high_kw = float(warning.values.get("high_kw", inf))
        return not low_kw <= peak_kw <= high_kw
    return warning.code != "worst_case_policy"


def _how_read(role: str, understood: Understood) -> list[str]:
    first, *others = understood.lines()
    return [f"{role} file. " + first, *others]
