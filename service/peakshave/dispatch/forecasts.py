"""Stores the caller's forecast, and explains the one in force."""

from collections.abc import Iterator
from dataclasses import replace
from math import inf, isnan, nan
from typing import Any, NamedTuple, Self

import numpy as np
from pydantic import BaseModel, model_validator
from sqlalchemy import Connection

from peakshave.billing.bill import bill, cents
from peakshave.billing.ledger import LoadSeries
from peakshave.billing.reading_checks import check_series
from peakshave.dispatch.cycle_reports import Cost, as_believed, grid_only_bill
from peakshave.dispatch.site_records import SiteRecords, sigma_hat_columns
from peakshave.dispatch.weather import WeatherReport, weather_report
from peakshave.errors import RefusedError
from peakshave.forecast.caller_forecast import SigmaHat, on_intervals
from peakshave.forecast.load.rest_of_cycle import RestOfCycle
from peakshave.machine.projection import likely_ledger
from peakshave.messages import ABOUT_SIGMA_HAT, WHEN, Priced, example
from peakshave.planning.planner import plan_for
from peakshave.planning.sources import Source, in_force, source_of, unused_because
from peakshave.settings.fields import Moment, Number, SiteTime, Strict, about
from peakshave.settings.policy import called
from peakshave.settings.site import Site
from peakshave.site_time import instant_of, local
from peakshave.store import packed_series
from peakshave.text import joined, named, say, worded

MAX_POINTS = 50_000
CALLERS = named("caller's", "controller's")
POINT = {"timestamp": WHEN, "demand_kw": 812.4, "price_per_kwh": 0.061}


class Point(Priced):
    """Expected load from this time to the next point, for an hour at most."""

    timestamp: Moment = about("ISO 8601; site time if it has no offset.", WHEN)
    demand_kw: Number = about("Mean load before the generator and battery, kW.", 812.4)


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
    sigma_hat: SigmaHat | None = about(ABOUT_SIGMA_HAT, 1.3, default=None)

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if (self.series is None) == (self.sigma_hat is None):
            raise ValueError("give either series or sigma_hat")
        return self


class ForecastPoint(BaseModel):
    timestamp: SiteTime = about("The interval's start.", WHEN)
    demand_kw: float = about("Expected load, kW.", 812.4)
    price_per_kwh: float | None = about("Expected price, money per kWh.", 0.061)


class PlannedLimit(BaseModel):
    name: str = about("The demand charge.", "anytime")
    limit_kw: float | None = about("The peak planned for it, kW; null for no limit.", 700.0)


class ForecastReport(BaseModel):
    """The forecast in force, and what follows from it as of the latest reading."""

    source: Source = about("What the policy is going by.", "built-in")
    basis: str = about("That, in words.", "Planned from 35 days of this site's load.")
    plain_basis: str = about("The same, as the dashboard words it.", "Planned from 35 days ...")
    sigma_hat: SigmaHat | None = about("The caller's σ̂, while it stands.", 1.3)
    series: list[ForecastPoint] | None = about("The caller's series, by interval.", [POINT])
    planned_limit_kw: float | None = about(
        "The highest of `limits`, kW; null for no limit.", 700.0, default=None
    )
    limits: list[PlannedLimit] = about("One for each demand charge.", [], default=[])
    projected_cost: Cost | None = about("The bill at the cycle's end.", None, default=None)
    projected_savings: float | None = about("Against grid-only then, money.", 2400.0, default=None)
    weather: WeatherReport | None = about(
        "Whether weather is in use; null if no temperature was sent.", None, default=None
    )


class CheckedForecast(NamedTuple):
    """A forecast that is ready to store, so that a long series holds no lock while it is read."""

    site: Site
    series: LoadSeries | None
    sigma_hat: SigmaHat | None


def checked(site: Site, forecast: Forecast) -> CheckedForecast:
    series = _series(site, forecast.series) if forecast.series else None
    return CheckedForecast(site, series, forecast.sigma_hat)


def put(connection: Connection, site_id: str, forecast: CheckedForecast | None, now: float) -> None:
    """Replaces the caller's forecast, or withdraws it."""
    records = SiteRecords(connection, site_id, lock=True)
    site = records.site
    state = records.state()
    checked_for, series, sigma_hat = forecast or (site, None, None)
    records.require_clock_of(checked_for)
    coming = state.after.engine.until if state else 0
    if sigma_hat is not None and unused_because(site.policy, sigma_hat):  # it replaces nothing
        sigma_hat = in_force(site.policy, records.sigma_hat(coming), sigma_hat)
    else:
        packed_series.set_forecast(connection, site_id, series)
    until = records.cycle_at(coming).end if state else None
    records.save(state and state.without_plan(), **sigma_hat_columns(sigma_hat, until, int(now)))


def _series(site: Site, points: list[Point]) -> LoadSeries:
    instants = np.array([instant_of(point.timestamp, site.zone) for point in points])
    starts, order, counts = np.unique(instants, return_index=True, return_counts=True)
    if counts.max() > 1:
        twice = local(int(starts[counts.argmax()]), site.zone).isoformat()
        raise RefusedError("invalid_field", f"series: {twice} is there twice; give it once")
    values = np.array([(p.demand_kw, nan if p.price is None else p.price) for p in points])
    given = LoadSeries(starts, *values[order].T)
    check_series(site, given)
    return on_intervals(site, given)


def report(connection: Connection, site_id: str) -> ForecastReport:
    records = SiteRecords(connection, site_id)
    site = records.site
    state = records.state()
    stored = packed_series.forecast(connection, site_id)
    sigma_hat = records.sigma_hat(state.after.engine.until - 1 if state else 0)
    given: dict[str, Any] = {"sigma_hat": sigma_hat, "series": stored and _points(site, stored)}
    given["weather"] = weather_report(records)
    if not state:
        source = source_of(site.policy, sigma_hat, stored is not None)
        none = "There are no readings to plan from."
        return ForecastReport(source=source, basis=none, plain_basis=none, **given)

    period, now = as_believed(records, records.period(state.cycle)), state.situation(records)
    rest = RestOfCycle.of(now, records.forecast_inputs(sigma_hat))
    source = source_of(site.policy, sigma_hat, rest.caller_series is not None)
    plan = state.plan or plan_for(rest.inputs, now, None)
    planned = zip(now.cycle.charges, rest.stakes, plan.limits_kw, strict=True) if plan else []
    limits = {charge.name: max(stake.paid_kw, kw) for charge, stake, kw in planned}
    likely = likely_ledger(records, replace(state, plan=plan), rest)
    whole = replace(period, ledger=np.concatenate([period.ledger, likely]))
    basis = joined(" ", _basis(source, rest, inf in limits.values()))
    return ForecastReport(
        source=source,
        basis=basis,
        plain_basis=worded(basis, "page"),
        planned_limit_kw=_finite(max(limits.values(), default=inf)),
        limits=[PlannedLimit(name=name, limit_kw=_finite(kw)) for name, kw in limits.items()],
        projected_cost=Cost.of(cost := bill(whole)),
        projected_savings=cents(grid_only_bill(records, whole).total - cost.total),
        **given,
    )


def _finite(kw: float) -> float | None:
    return round(kw, 9) if kw < inf else None


def _points(site: Site, stored: LoadSeries) -> list[ForecastPoint]:
    return [
        ForecastPoint(
            timestamp=local(start, site.zone),
            demand_kw=kw,
            price_per_kwh=None if isnan(price) else price,
        )
        for start, kw, price in zip(*(column.tolist() for column in stored), strict=True)
    ]


def _basis(source: Source, rest: RestOfCycle, unlimited: bool) -> Iterator[str]:
    site, sigma_hat = rest.now.site, rest.inputs.sigma_hat
    if sigma_hat is not None and (cause := unused_because(site.policy, sigma_hat)):
        yield "The " + CALLERS + say(" {sigma_hat} is ignored: ") + cause + "."
    if source in ("none", "fixed", "sigma_hat"):
        what = {
            "none": "no forecast",
            "fixed": named("its limit_kw", "its grid limit"),
            "sigma_hat": "the " + CALLERS + say(" {sigma_hat}"),
        }
        yield "The policy " + called(site.policy.name) + " goes by " + what[source] + "."
        return
    days = round(len(rest.history.starts) * site.hours / 24)
    parts = [f"{f'{days} days' if days > 1 else 'a day or less'} of this site's recent load"]
    if source == "series":
        hours = np.isfinite(rest.caller_forecast.demand_kw).sum() * site.hours
        parts.insert(0, "the " + CALLERS + f" forecast for {hours:g} of the hours left")
    if np.isfinite(rest.last_year_kw).sum() > len(rest.starts) / 2:
        parts.append("the same weeks a year ago")
    if rest.weather:
        parts.append("the temperature forecast")
    yield "Planned from " + joined(" and ", parts) + "."
    if unlimited and site.policy.traits.limit == "least_cost":
        yield "That is too little to set a limit, so it leans to the grid."
        yield "Importing the last five weeks would help."
