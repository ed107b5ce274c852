"""Puts a site together with the files that were read for it."""

from datetime import datetime
from typing import NamedTuple

import numpy as np

from peakshave.backtest.prices import priced
from peakshave.backtest.weather import weather_notes
from peakshave.billing.ledger import LoadSeries
from peakshave.files import Load, Prices, Understood
from peakshave.forecast.weather.temperatures import Temperatures
from peakshave.notices import Notice
from peakshave.settings.site import Site
from peakshave.settings.site_warnings import site_warnings
from peakshave.site_time import midnight


class Inputs(NamedTuple):
    site: Site
    name: str  # of the load file
    load: LoadSeries
    weather: Temperatures | None
    notes: list[str]  # what was understood and assumed
    warnings: list[Notice]  # about the settings


def combine(
    site: Site,
    name: str,
    load: Load,
    prices: Prices | None = None,
    weather: tuple[Temperatures, Understood] | None = None,
    since: datetime | None = None,
    until: datetime | None = None,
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
    series, assumed = priced(
        site, LoadSeries(load.starts, load.demand_kw, price).between(start, end)
    )
    notes += assumed
    measured = None
    if weather:
        measured, understood = weather
        notes += [*_how_read("Weather", understood), *weather_notes(site, series, measured)]
    warnings = site_warnings(site, float(series.demand_kw.max()))
    shown = [warning for warning in warnings if warning.code != "worst_case_policy"]
    return Inputs(site, name, series, measured, notes, shown)


def _how_read(role: str, understood: Understood) -> list[str]:
    first, *others = understood.lines()
    return [f"{role} file. " + first, *others]
