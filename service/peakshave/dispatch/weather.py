"""Stores the caller's outdoor temperatures, and says whether the plan uses them."""

import numpy as np
from pydantic import BaseModel
from sqlalchemy import Connection

from peakshave.dispatch import stored_weather
from peakshave.dispatch.site_records import SiteRecords
from peakshave.errors import RefusedError
from peakshave.files.formats.open_meteo import MAX_HOURS, OpenMeteo
from peakshave.forecast.weather.load import WeatherLoad, WhyUnused, day_of, in_words
from peakshave.forecast.weather.temperatures import Temperatures, check_plausible
from peakshave.messages import WHEN, example
from peakshave.planning.sources import source_of
from peakshave.settings.fields import Moment, Number, SiteTime, Strict, about
from peakshave.settings.site import Site
from peakshave.site_time import DAY, HOUR, instant_of, local
from peakshave.store import packed_series, weather

KEPT_DAYS = 3 * 366  # before the last hour that has a value
MOST_DAYS_AHEAD = 366
POINT = {"timestamp": WHEN, "temperature_c": 31.2}


class TemperaturePoint(Strict):
    timestamp: Moment = about("ISO 8601; site time if it has no offset.", WHEN)
    temperature_c: Number | None = about("Outdoor air, °C; null changes nothing.", 31.2)


class TemperatureSeries(Strict):
    """Outdoor temperatures, measured or forecast."""

    model_config = example(series=[POINT])

    series: list[TemperaturePoint] = about(
        "At any step up to six hours.", [POINT], min_length=1, max_length=MAX_HOURS
    )


class WeatherReport(BaseModel):
    """Whether the plan uses the weather, as of the latest reading."""

    in_use: bool = about("True if it does.", True)
    reason: WhyUnused | None = about("Why it does not; null if it does.", "no_forecast")
    detail: str = about("That, in words.", "Weather is in use.")
    remarks: str = about("What `detail` says besides whether it is in use.", "")
    explained_share: float | None = about(
        "How much of the load's week-to-week change the temperature explains, from 0 to 1; "
        "null until that is learnt.",
        0.46,
    )
    since: SiteTime = about("The first hour with a temperature.", WHEN)
    until: SiteTime = about("The last hour with a temperature.", WHEN)


def checked(site: Site, sent: TemperatureSeries | OpenMeteo, now: float) -> Temperatures:
    """What was sent, by the hour. It is worked out first, so that a long series holds no lock."""
    if isinstance(sent, OpenMeteo):
        field = "hourly"
        instants = sent.instants()
        celsius = sent.celsius()
    else:
        instants = np.array([instant_of(point.timestamp, site.zone) for point in sent.series])
        field = "series"
        celsius = np.array([point.temperature_c for point in sent.series], float)
    # Of two values for one time the later counts, just as it would in a later request.
    instants, last = np.unique(instants[::-1], return_index=True)
    celsius = celsius[::-1][last]
    if np.isnan(celsius).all():
        raise RefusedError("invalid_field", f"{field}: every temperature is null")
    if instants[-1] > now + MOST_DAYS_AHEAD * DAY:
        when = local(int(instants[-1]), site.zone).isoformat()
        detail = f"{field}: {when} is more than a year ahead; check the sender's clock"
        raise RefusedError("future_timestamp", detail)
    check_plausible(instants, celsius, site.zone)
    return Temperatures.of(instants, celsius).latest(KEPT_DAYS)


def put(connection: Connection, site_id: str, sent: Temperatures) -> WeatherReport:
    """Adds the temperatures to those stored, in place of any for the same hours."""
    records = SiteRecords(connection, site_id, lock=True)
    if stored := weather.get(connection, site_id):
        sent = stored_weather.unpacked(stored.series).updated(sent).latest(KEPT_DAYS)
    _store(records, stored_weather.packed(sent))
    return _required(weather_report(records, locked=True))


def delete(connection: Connection, site_id: str) -> None:
    _store(SiteRecords(connection, site_id, lock=True), None)


def _store(records: SiteRecords, series: bytes | None) -> None:
    weather.set_series(records.connection, records.site_id, series)
    state = records.state()
    records.save(state and state.without_plan())


def report(connection: Connection, site_id: str) -> WeatherReport:
    return _required(weather_report(SiteRecords(connection, site_id)))


def _required(found: WeatherReport | None) -> WeatherReport:
    if not found:
        raise RefusedError("no_weather", "no temperature has been sent for this site", 404)
    return found


def weather_report(records: SiteRecords, locked: bool = False) -> WeatherReport | None:
    """None if the site has no temperatures."""
    connection, site_id, site = records.connection, records.site_id, records.site
    if not (stored := weather.get(connection, site_id)):
        return None
    state = records.state()
    found: WeatherLoad | WhyUnused = "too_little_history"
    response = None
    latest = state.latest.start if state else 0
    if state:
        today = day_of(site, latest)
        response, found = stored_weather.judged(connection, site_id, stored, today, locked)
    has_series = packed_series.forecast(connection, site_id) is not None
    if source_of(site.policy, records.sigma_hat(latest), has_series) not in ("built-in", "series"):
        found = "policy"
    reason = None if isinstance(found, WeatherLoad) else found
    temperatures = stored_weather.unpacked(stored.series)
    verdict, *remarks = in_words(reason, response)
    return WeatherReport(
        in_use=reason is None,
        reason=reason,
        detail=" ".join([verdict, *remarks]),
        remarks=" ".join(remarks),
        explained_share=round(response.explained_share, 3) if response else None,
        since=local(temperatures.first, site.zone),
        until=local(temperatures.end - HOUR, site.zone),
    )
