"""Stores the caller's forecast, and explains the one in force."""

from dataclasses import replace
from math import nan
from typing import Self

import numpy as np
from pydantic import BaseModel, model_validator
from sqlalchemy import Connection

from peakshave.dispatch import messages
from peakshave.dispatch.books import SIGMA_HAT, Books
from peakshave.dispatch.messages import NOON, Priced, example
from peakshave.engine.calendar import instant_of, local
from peakshave.engine.fields import Moment, Number, Strict, about
from peakshave.engine.ledger import Series
from peakshave.engine.plausible import check_series
from peakshave.engine.site import Site
from peakshave.errors import RefusedError
from peakshave.forecast.advice import SigmaHat, on_intervals
from peakshave.store import sites

MAX_POINTS = 50_000
POINT = {"timestamp": NOON, "demand_kw": 812.4, "price_per_kwh": 0.061}


class Point(Priced):
    """Expected load from this time to the next point, for an hour at most."""

    timestamp: Moment = about("ISO 8601; site time if it has no offset.", NOON)
    demand_kw: Number = about("Mean load before the generator, kW.", 812.4)


class Forecast(Strict):
    """Give `series` or `sigma_hat`."""

    model_config = example(series=[POINT])

    series: list[Point] | None = about(
        "Any horizon and step. Hours and prices left out come from the built-in forecast.",
        [POINT],
        default=None,
        min_length=1,
        max_length=MAX_POINTS,
    )
    sigma_hat: SigmaHat | None = about(messages.SIGMA_HAT, 1.3, default=None)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.series is None) == (self.sigma_hat is None):
            raise ValueError("give either series or sigma_hat")
        return self


class ForecastReport(BaseModel):
    pass


def put(connection: Connection, site_id: str, forecast: Forecast | None) -> None:
    books = Books(connection, site_id, lock=True)
    points, sigma_hat = (forecast.series, forecast.sigma_hat) if forecast else (None, None)
    sites.set_series(connection, site_id, _series(books.site, points) if points else None)
    cache = books.cache()
    books.save(
        cache and replace(cache, plan=None),
        sigma_hat=None if sigma_hat is None else SIGMA_HAT.dump_json(sigma_hat).decode(),
        sigma_hat_until=None,
    )


def _series(site: Site, points: list[Point]) -> Series:
    instants = np.array([instant_of(point.timestamp, site.zone) for point in points])
    starts, order, counts = np.unique(instants, return_index=True, return_counts=True)
    if counts.max() > 1:
        twice = local(int(starts[counts.argmax()]), site.zone).isoformat()
        raise RefusedError("invalid_field", f"series: {twice} is there twice; give it once")
    values = np.array([(p.demand_kw, nan if p.price is None else p.price) for p in points])
    series = Series(starts, *values[order].T)
    check_series(site, series)
    return on_intervals(site, series)


def report(connection: Connection, site_id: str, now: float) -> ForecastReport:
    return ForecastReport()
