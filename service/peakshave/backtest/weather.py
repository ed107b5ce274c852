"""Stands in for a caller who sends a temperature forecast each midnight.

The forecast is the measured temperature plus a seeded error, so a policy never sees the true
future. The error is one figure for each day, and has two parts. One belongs to the day that is
forecast, and shrinks with the rest as that day comes nearer. The other is new each midnight.
"""

from datetime import timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np

from peakshave.billing.ledger import Floats, Ledger, LoadSeries
from peakshave.errors import RefusedError
from peakshave.files import Understood, WeatherOptions, read_temperatures
from peakshave.forecast.weather.load import WeatherLoad, WhyUnused, day_of, in_words, weather_load
from peakshave.forecast.weather.response import Response, learn, learning_time
from peakshave.forecast.weather.temperatures import (
    LONGEST_STEP,
    Temperatures,
    check_plausible,
    rounded,
)
from peakshave.settings.policy import called
from peakshave.settings.site import Site
from peakshave.site_time import DAY, HOUR, WEEK, Instants, local, midnight, utc_offset, wall_clock
from peakshave.text import say

FORECAST_DAYS = 10  # beyond the day on which it is sent
ERROR_C = np.minimum(1.2 + 0.35 * np.arange(FORECAST_DAYS + 1), 4.5)  # by days ahead: its σ
LASTING_SHARE = 2 / 3  # of the error's variance
DRAWN_DAYS = 132 * 366  # to beyond 2100, the last year that a file may have
LOOKED_BACK = 60 * WEEK  # no plan or fit reads an older temperature


def read_weather(
    data: bytes, timezone: str, options: WeatherOptions
) -> tuple[Temperatures, Understood]:
    """A file's measured temperatures by the hour, and how it was read."""
    series, understood = read_temperatures(data, timezone, options)
    if understood.step_minutes * 60 > LONGEST_STEP:
        detail = "Temperatures are over six hours apart. Export hourly ones."
        raise RefusedError("step_too_long", detail)
    check_plausible(series.starts, series.values, ZoneInfo(timezone))
    return Temperatures.of(series.starts, series.values), understood


class WeatherFeed:
    """What a replay knows of the weather as it goes. With no temperatures, it knows nothing."""

    seed = 0  # of the errors; the benchmark tries others

    def __init__(self, site: Site, load: LoadSeries, measured: Temperatures | None) -> None:
        self._site, self._load, self._measured = site, load, measured
        self._today = self._tomorrow = 0
        self._learnt: tuple[int, Response | None] = 0, None
        self._found: WeatherLoad | WhyUnused | None = None

    def split(self, ledger: Ledger) -> list[Ledger]:
        """The ledger in parts, within which nothing new is sent."""
        if not self._measured:
            return [ledger]
        days = wall_clock(ledger["start"], self._site.zone) // DAY
        return np.split(ledger, np.flatnonzero(np.diff(days)) + 1)

    def sends_at(self, start: int) -> bool:
        """Moves on to this interval, and says whether it is the first with a new forecast."""
        if not self._measured or start < self._tomorrow:
            return False
        self._today = day_of(self._site, start)
        self._found = None
        zone = self._site.zone
        self._tomorrow = midnight(local(start, zone).date() + timedelta(days=1), zone)
        return True

    def latest(self, _now: int) -> WeatherLoad | None:
        """For `ForecastInputs.weather`."""
        if self._measured and not self._found:
            self._found = self.judged()[1]
        return self._found if isinstance(self._found, WeatherLoad) else None

    def judged(self) -> tuple[Response | None, WeatherLoad | WhyUnused]:
        """Today's response, and what follows from it."""
        sent = self.sent()
        past_load = self._load.between
        if self._learnt[0] != (until := learning_time(self._today)):
            self._learnt = until, learn(sent, past_load, until)
        return self._learnt[1], weather_load(sent, self._learnt[1], past_load, self._today)

    def sent(self) -> Temperatures:
        """All that the caller has sent by now: what was measured before today, and the forecast."""
        assert self._measured
        errors_c = self._errors_c().repeat(24)
        first = min(max(self._measured.first, self._today - LOOKED_BACK), self._today)
        celsius = self._measured.between(first, self._today + len(errors_c) * HOUR)
        celsius[-len(errors_c) :] = rounded(celsius[-len(errors_c) :] + errors_c)
        return Temperatures(first, celsius)

    def _errors_c(self) -> Floats:
        """The forecast's error for today and each day ahead. It depends on the date alone."""
        day = (self._today + DAY // 2 + utc_offset(self._today, self._site.zone)) // DAY
        draws = _draws(self.seed)[day : day + len(ERROR_C)]
        lasting = LASTING_SHARE**0.5 * draws[:, 0]
        new = (1 - LASTING_SHARE) ** 0.5 * draws[0, 1:]
        return np.asarray(ERROR_C * (lasting + new))


@lru_cache(maxsize=1)
def _draws(seed: int) -> Floats:
    """Standard normal draws for each day from 1970: its own, then those of its forecast."""
    return np.random.default_rng(seed).standard_normal((DRAWN_DAYS, 1 + len(ERROR_C)))


def temperatures_at(starts: Instants, measured: Temperatures) -> Floats:
    """The temperature of the hour in which each interval starts, or NaN."""
    hours = starts // HOUR
    by_hour = measured.between(int(hours[0]) * HOUR, int(hours[-1] + 1) * HOUR)
    return np.asarray(by_hour[hours - hours[0]])


def weather_notes(site: Site, load: LoadSeries, measured: Temperatures) -> list[str]:
    """What the policies are shown, and how weather stands near the end of both files."""
    first, last = (int(start) // HOUR * HOUR for start in load.starts[[0, -1]])
    if np.isnan(temperatures_at(load.starts, measured)).all():
        detail = "The weather file has no temperature for any time of the load. Check its dates."
        raise RefusedError("no_weather", detail)
    feed = WeatherFeed(site, load, measured)
    when = max(min(last, measured.end - 2 * DAY), first)
    feed.sends_at(when)
    response, found = feed.judged()
    reason = None if isinstance(found, WeatherLoad) else found
    return [
        called("auto") + " is shown the temperature as measured before each day, and a "
        f"{FORECAST_DAYS}-day forecast: the measured one with an error of {ERROR_C[0]:g} to "
        f"{ERROR_C[-1]:g} °C.",
        say("On {day}: ", day=local(when, site.zone).date()) + " ".join(in_words(reason, response)),
    ]
