"""Turns a site's stored temperatures into the weather's part of its load.

The response is kept beside them, so that it is fitted once and not for each decision. It depends
only on the stored series, so a restart or another replica that fits it again gets the same one.
"""

from functools import partial

import numpy as np
from sqlalchemy import Connection

from peakshave.forecast.weather.load import WeatherLoad, WhyUnused, day_of, weather_load
from peakshave.forecast.weather.response import Response, learn, learning_time
from peakshave.forecast.weather.temperatures import PER_DEGREE, Temperatures
from peakshave.settings.site import Site
from peakshave.store import packed_series, weather
from peakshave.store.weather import StoredWeather

_NO_VALUE = -(2**15)


def known(
    connection: Connection, site_id: str, site: Site, locked: bool, now: int
) -> WeatherLoad | None:
    """The weather's part of the load for a plan made at `now`. None where it is not in use."""
    if not (stored := weather.get(connection, site_id)):
        return None
    _, found = judged(connection, site_id, stored, day_of(site, now), locked)
    return found if isinstance(found, WeatherLoad) else None


def judged(
    connection: Connection, site_id: str, stored: StoredWeather, today: int, locked: bool
) -> tuple[Response | None, WeatherLoad | WhyUnused]:
    """Today's response and what follows from it. A new fit is kept if the site is `locked`."""
    temperatures = unpacked(stored.series)
    until = learning_time(today)
    past_load = partial(packed_series.past, connection, site_id)
    if stored.learnt_until == until:
        response = _unpacked_response(stored.learnt) if stored.learnt else None
    else:
        response = learn(temperatures, past_load, until)
        if locked:
            weather.set_learnt(connection, site_id, until, response and _packed_response(response))
    return response, weather_load(temperatures, response, past_load, today)


def packed(temperatures: Temperatures) -> bytes:
    """Little-endian: the first hour in 64 bits, then each hour's hundredths of a °C in 16."""
    hundredths = np.nan_to_num(np.rint(temperatures.celsius * PER_DEGREE), nan=_NO_VALUE)
    return temperatures.first.to_bytes(8, "little") + hundredths.astype("<i2").tobytes()


def unpacked(series: bytes) -> Temperatures:
    hundredths = np.frombuffer(series, "<i2", offset=8)
    celsius = hundredths / PER_DEGREE
    celsius[hundredths == _NO_VALUE] = np.nan
    return Temperatures(int.from_bytes(series[:8], "little"), celsius)


def _packed_response(response: Response) -> bytes:
    """Little-endian doubles: the corners, their kW, and the explained share."""
    return np.hstack(response).astype("<f8").tobytes()


def _unpacked_response(learnt: bytes) -> Response:
    numbers = np.frombuffer(learnt, "<f8")
    corners_c, kw = numbers[:-1].reshape(2, -1)
    return Response(corners_c, kw, float(numbers[-1]))
