"""The weather's part of a site's load, past and to come, or why it cannot be told."""

from typing import Literal, NamedTuple

import numpy as np

from peakshave.billing.ledger import Floats
from peakshave.forecast.tuning import WEATHER_TUNING as TUNING
from peakshave.forecast.weather.response import PastLoad, Response, felt, hourly_means
from peakshave.forecast.weather.temperatures import Temperatures
from peakshave.settings.site import Site
from peakshave.site_time import DAY, HOUR, WEEK, Instants, local, midnight

WhyUnused = Literal["policy", "no_forecast", "too_little_history", "no_response", "implausible"]
YEAR, WEEK_HOURS = 52 * WEEK, WEEK // HOUR
DAYS_BACK, DAYS_AHEAD = 92, 45  # as far as a plan looks
FORECAST_DAYS = 16  # a temperature further ahead says no more than the season does
FEWEST_HOURS_AHEAD = 36  # counted from the day's start
RECENT_DAYS = 28
SEASON_DAYS = 45  # last year's temperature is averaged over this many, to leave only the season
LAST_YEAR_BACK, LAST_YEAR_AHEAD = SEASON_DAYS // 2 + 12, SEASON_DAYS // 2 + DAYS_AHEAD
COVERED = 0.8  # the share of a span's hours that must have a temperature
# A feed has gone wild beyond any of these.
FURTHEST_C = 20.0  # outside the range of the recent days
ROUGHEST_C = 5.0  # mean change from one hour to the next
MOST_HARM = 2.0  # the recent load's week-on-week change with the weather taken out, against as is

WHY_NOT: dict[WhyUnused, str] = {
    "policy": "the policy does not plan from the site's own load.",
    "no_forecast": "the temperatures do not cover the day of the latest reading and the next "
    "morning. Send a forecast every day.",
    "too_little_history": "it needs four recent weeks with both the load and the temperature, and "
    "learns from them once a week. Past temperatures count too.",
    "no_response": "this site's load hardly follows the temperature.",
    "implausible": "the latest temperatures are stuck, erratic, far from those of recent weeks, "
    "or at odds with the load. Check their unit and location.",
}


class WeatherLoad(NamedTuple):
    """The weather's part of the load at some hours. Only its differences mean anything."""

    hours: Floats  # instants, in order
    kw: Floats
    forecast_end: int  # from here on it rests on the season's usual temperature
    has_last_year: bool  # whether it also covers the same weeks a year ago

    def at(self, starts: Instants, step: int) -> Floats:
        """The part in each of these intervals. A gap is crossed by a straight line."""
        return np.interp(starts + (step - HOUR) // 2, self.hours, self.kw)

    def daily_kw(self, end: int, days: int) -> Floats:
        """The mean part in each 24 hours before `end`, oldest first."""
        hourly_kw = np.interp(_hours(end - days * DAY, days * 24), self.hours, self.kw)
        return np.asarray(hourly_kw.reshape(days, 24).sum(axis=1) / 24)


def in_words(reason: WhyUnused | None, response: Response | None) -> list[str]:
    """Whether weather is in use, then why not and how much it explains. They join with spaces."""
    words = ["Weather is not in use:", WHY_NOT[reason]] if reason else ["Weather is in use."]
    if response:
        share = f"{response.explained_share:.0%}"
        words.append(f"Temperature explains {share} of the load's change from week to week.")
    return words


def day_of(site: Site, instant: int) -> int:
    """The whole hour at which the site's day began. The weather is judged as of then."""
    return midnight(local(instant, site.zone).date(), site.zone) // HOUR * HOUR


def weather_load(
    temperatures: Temperatures, response: Response | None, past_load: PastLoad, today: int
) -> WeatherLoad | WhyUnused:
    """The weather's part of the load for the plans of one day, or why they must do without."""
    if response and response.explained_share < TUNING.least_share:
        return "no_response"
    since = today - DAYS_BACK * DAY
    now = DAYS_BACK * 24
    felt_c = felt(temperatures, since, today + FORECAST_DAYS * DAY)
    known = ~np.isnan(felt_c)
    hours_ahead = int(np.append(known[now:], False).argmin())
    if hours_ahead < FEWEST_HOURS_AHEAD:
        return "no_forecast"
    if not response or known[now - RECENT_DAYS * 24 : now].mean() < COVERED:
        return "too_little_history"
    end = today + hours_ahead * HOUR
    felt_c = felt_c[: now + hours_ahead]
    last_year_c = _last_year_c(temperatures, today)
    kw = response.at(np.append(felt_c, _usual_c(felt_c, last_year_c, hours_ahead)))
    if _is_wild(temperatures, today, end) or _misleads(kw[:now], past_load, today):
        return "implausible"
    hours = _hours(since, len(kw))
    if last_year_c is not None:
        hours = np.append(_hours(today - YEAR - LAST_YEAR_BACK * DAY, len(last_year_c)), hours)
        kw = np.append(response.at(last_year_c), kw)
    known = ~np.isnan(kw)
    return WeatherLoad(hours[known], kw[known], end, last_year_c is not None)


def _hours(first: int, count: int) -> Floats:
    return np.arange(first, first + count * HOUR, HOUR, dtype=float)


def _last_year_c(temperatures: Temperatures, today: int) -> Floats | None:
    """The felt temperature of the weeks around today a year ago, if most of it is known."""
    then = today - YEAR
    felt_c = felt(temperatures, then - LAST_YEAR_BACK * DAY, then + LAST_YEAR_AHEAD * DAY)
    return felt_c if np.count_nonzero(np.isnan(felt_c)) < (1 - COVERED) * len(felt_c) else None


def _usual_c(felt_c: Floats, last_year_c: Floats | None, hours_ahead: int) -> Floats:
    """The felt temperature from the forecast's end, `hours_ahead` from today, to `DAYS_AHEAD`.

    Each day is the mean of the last `usual_days` known, the forecast's among them. It is moved by
    part of what the season did between those dates last year.
    """
    days = np.arange(DAYS_AHEAD - hours_ahead // 24)
    usual_c = _mean_of_known(felt_c[-TUNING.usual_days * 24 :].reshape(-1, 24), axis=0)
    moves_c = np.zeros(len(days))
    if last_year_c is not None:
        daily_c = _mean_of_known(last_year_c.reshape(-1, 24), axis=1)
        season_c = np.convolve(daily_c, np.full(SEASON_DAYS, 1 / SEASON_DAYS), "valid")
        end = LAST_YEAR_BACK - SEASON_DAYS // 2 + hours_ahead // 24  # as a place in season_c
        moves_c = TUNING.season * (season_c[end + days] - season_c[end - TUNING.usual_days // 2])
    return np.asarray(moves_c[:, None] + usual_c).ravel()


def _mean_of_known(table: Floats, axis: int) -> Floats:
    """The mean of each column or row. One with no values gets a mean between its neighbours'."""
    if not np.isnan(means := table.mean(axis=axis)).any():
        return np.asarray(means)
    counts = np.count_nonzero(~np.isnan(table), axis=axis)
    filled = np.flatnonzero(counts)
    means = np.nansum(table, axis=axis)[filled] / counts[filled]
    return np.asarray(np.interp(np.arange(len(counts)), filled, means))


def _is_wild(temperatures: Temperatures, today: int, end: int) -> bool:
    """Whether the forecast is stuck, erratic, or far outside what recent weeks have seen.

    The last week is left out of those, or a wild feed would vouch for itself after a day.
    """
    recent_c = temperatures.between(today - RECENT_DAYS * DAY, today - WEEK)
    coming_c = temperatures.bridged(today - DAY, end + DAY)[24:-24]
    lowest, highest = coming_c.min(), coming_c.max()
    return bool(
        lowest == highest
        or np.abs(np.diff(coming_c)).mean() > ROUGHEST_C
        or lowest < np.fmin.reduce(recent_c) - FURTHEST_C
        or highest > np.fmax.reduce(recent_c) + FURTHEST_C
    )


def _misleads(past_kw: Floats, past_load: PastLoad, today: int) -> bool:
    """Whether the last weeks' load changes far more with the weather's part taken out of it."""
    load_kw = hourly_means(past_load, today - 3 * WEEK, today)
    change_kw, weather_kw = (
        kw[WEEK_HOURS:] - kw[:-WEEK_HOURS] for kw in (load_kw, past_kw[-len(load_kw) :])
    )
    left_kw = change_kw - weather_kw
    known = ~np.isnan(left_kw)
    return bool(np.abs(left_kw[known]).sum() > MOST_HARM * np.abs(change_kw[known]).sum())
