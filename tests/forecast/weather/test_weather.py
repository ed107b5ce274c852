"""The office of the generator's plan's tests, with chillers that draw 4 kW for each °C above 15."""

import numpy as np
import pytest

from peakshave.backtest.replay import replay
from peakshave.backtest.weather import WeatherFeed, weather_notes
from peakshave.billing.bill import bill
from peakshave.errors import RefusedError
from peakshave.forecast.weather.load import weather_load
from peakshave.forecast.weather.response import Response, learn
from peakshave.forecast.weather.temperatures import Temperatures, rounded
from peakshave.site_time import DAY, HOUR, WEEK
from tests.planning.generator.test_plan import MARCH, auto, office, with_demand

FIRST = MARCH - 6 * WEEK
LINEAR = Response(np.array([-50.0, 50.0]), np.array([-50.0, 50.0]), 0.5)  # 1 kW for each °C


def spring(seed=1, first=FIRST, days=90):
    """A daily swing of 8 °C, about a level that wanders around 22 °C over a few days."""
    hours = np.arange(days * 24)
    levels = np.random.default_rng(seed).normal(22, 4, days // 2 + 1)
    level = np.interp(hours, 48 * np.arange(len(levels)), levels)
    return Temperatures(first, rounded(level - 4 * np.cos((hours - 3) * np.pi / 12)))


def changed(temperatures, start, end, change):
    hours = temperatures.first + HOUR * np.arange(len(temperatures.celsius))
    celsius = temperatures.celsius
    return temperatures._replace(
        celsius=np.where((start <= hours) & (hours < end), change(celsius), celsius)
    )


def cooled(plant, temperatures, end=MARCH + 30 * DAY):
    load = office(plant, temperatures.first, end)
    celsius = temperatures.celsius[(load.starts - temperatures.first) // HOUR]
    return load._replace(demand_kw=(load.demand_kw + 4 * (celsius - 15).clip(0)).round(3))


def judged(temperatures, load, today=MARCH):
    return weather_load(temperatures, learn(temperatures, load.between, today), load.between, today)


@pytest.mark.parametrize("minutes", [15, 60])
def test_it_learns_the_chillers_slope_in_spite_of_a_shutdown(minutes):
    load = cooled(auto(interval_minutes=minutes), spring())
    load = with_demand(load, (load.starts - FIRST) // DAY // 3 == 6, 0)
    response = learn(spring(), load.between, MARCH)
    assert np.diff(response.at([20, 25])) == pytest.approx(20, rel=0.15)


def test_a_load_that_wanders_by_itself_is_not_put_down_to_the_weather():
    verdicts = [
        judged(spring(), cooled(auto(), spring(seed))) == "no_response" for seed in range(2, 22)
    ]
    assert sum(verdicts) >= 17


@pytest.mark.parametrize(
    ("start", "end", "change", "reason"),
    [
        (MARCH + DAY, np.inf, lambda c: np.nan, "no_forecast"),
        (0, MARCH - 3 * WEEK, lambda c: np.nan, "too_little_history"),
        (MARCH, np.inf, lambda c: 0, "implausible"),
        (MARCH, np.inf, lambda c: c + 32, "implausible"),
        (MARCH + 4 * DAY, MARCH + 4 * DAY + HOUR, lambda c: 59, "implausible"),
        (MARCH, np.inf, lambda c: np.random.default_rng(0).uniform(5, 40, len(c)), "implausible"),
    ],
    ids=["stopped", "new", "stuck", "another unit", "spike", "noise"],
)
def test_a_feed_that_cannot_be_trusted_is_not_used(start, end, change, reason):
    assert judged(changed(spring(), start, end, change), cooled(auto(), spring())) == reason


@pytest.mark.parametrize(
    ("start", "end", "change"),
    [
        (MARCH - DAY, np.inf, lambda c: np.nan),
        (0, MARCH - WEEK, lambda c: np.nan),
        (MARCH, np.inf, lambda c: c * 1.8 + 32),
        (MARCH, np.inf, lambda c: np.random.default_rng(0).uniform(5, 40, len(c))),
    ],
    ids=["stopped", "new", "fahrenheit", "noise"],
)
def test_with_such_a_feed_the_setpoints_are_those_without_weather(start, end, change):
    load = cooled(auto(), spring(), MARCH + 6 * DAY)
    plain, sound, spoilt = (
        replay(auto(), load, weather=w).periods[-1].ledger["generator_kw"]
        for w in (None, spring(), changed(spring(), start, end, change))
    )
    assert np.array_equal(spoilt, plain)
    assert not np.array_equal(sound, plain)


def test_a_feed_that_the_load_no_longer_follows_is_not_used():
    response, steady = learn(spring(), cooled(auto(), spring()).between, MARCH), office(auto())
    assert weather_load(spring(), response, steady.between, MARCH) == "implausible"


def test_gaps_in_the_past_temperatures_leave_none_in_the_weathers_part():
    holed = changed(spring(), MARCH - 5 * DAY, MARCH - 3 * DAY, lambda c: np.nan)
    found = judged(holed, cooled(auto(), spring()))
    assert np.isfinite(found.at(np.arange(MARCH - 91 * DAY, MARCH + 70 * DAY, 900), 900)).all()


def test_beyond_the_forecast_it_expects_recent_days_moved_by_last_years_season():
    # It warms by 0.1 °C a day. The last 16 days known centre on day 2, so day 30 is 28 days on.
    first, end = MARCH - 60 * WEEK, MARCH + 10 * DAY
    days = (np.arange(first, end, HOUR) - MARCH) / DAY
    no_load = office(auto(), MARCH, end).between
    for since, warmer_c in ((first, 0.7 * 2.8), (MARCH - 8 * WEEK, 0)):
        known = Temperatures(since, 0.1 * days[(since - first) // HOUR :])
        found = weather_load(known, LINEAR, no_load, MARCH)
        then, later = found.at(np.array([MARCH + 2 * DAY, MARCH + 30 * DAY]), HOUR)
        assert later - then == pytest.approx(warmer_c, abs=0.06)


def test_it_saves_the_fuel_that_an_unforeseen_heat_wave_would_waste():
    hot = changed(spring(), MARCH + 5 * DAY, MARCH + 12 * DAY, lambda c: c + 12)
    load = cooled(auto(), hot)
    blind, warned = (replay(auto(), load, weather=w).periods[-1] for w in (None, hot))
    blind_kwh, warned_kwh = (one.ledger["generator_kw"][: 5 * 24].sum() for one in (blind, warned))
    assert warned_kwh < blind_kwh  # before it, on layers that it then takes anyway
    assert bill(warned).total < bill(blind).total


def test_a_site_that_does_not_respond_gets_the_same_setpoints_as_without_weather():
    load = office(auto(), FIRST)
    plain, told = (replay(auto(), load, weather=w).periods[-1].ledger for w in (None, spring()))
    assert np.array_equal(plain["generator_kw"], told["generator_kw"])


def test_no_decision_depends_on_a_later_load_or_a_temperature_beyond_the_forecast():
    load, cut = cooled(auto(), spring()), MARCH + 3 * DAY
    other = changed(spring(), cut + 10 * DAY, np.inf, lambda c: c + 9)
    whole = replay(auto(), load, weather=spring()).limit_kw
    part = replay(auto(), load.between(0, cut), weather=other).limit_kw
    assert np.array_equal(whole[: len(part)], part)
    assert not np.array_equal(part, replay(auto(), load.between(0, cut)).limit_kw)


def test_a_policy_sees_the_future_temperature_only_through_the_forecasts_error(monkeypatch):
    """Two futures that differ, but whose forecasts happen to agree, get the same decisions."""
    load = cooled(auto(), spring(), MARCH + 3 * DAY)
    warmer = changed(spring(), MARCH + 3 * DAY, np.inf, lambda c: c + 5)

    def limits(measured, error_c):
        def errors(feed):
            return error_c * (feed._today + DAY * np.arange(11) >= MARCH + 3 * DAY)

        monkeypatch.setattr(WeatherFeed, "_errors_c", errors)
        return replay(auto(), load, weather=measured).limit_kw

    assert np.array_equal(limits(spring(), 0.0), limits(warmer, -5.0))
    assert not np.array_equal(limits(spring(), 0.0), limits(warmer, 0.0))


def test_the_forecasts_error_grows_with_the_days_ahead_and_mostly_stays_with_its_day():
    plant, days = auto(timezone="UTC"), 1500
    first = FIRST // DAY * DAY
    feed = WeatherFeed(plant, office(plant), Temperatures(first, np.zeros(24 * (days + 20))))
    errors = []
    for today in range(first + DAY, first + days * DAY, DAY):
        assert (feed.sends_at(today), feed.sends_at(today + 23 * HOUR)) == (True, False)
        past, coming = np.split(feed.sent().between(today - DAY, today + 12 * DAY)[::24], [1])
        assert past == 0
        assert np.isnan(coming[-1])
        errors.append(coming[:-1])
    errors = np.array(errors)
    assert errors.std(axis=0)[[0, 4, 10]] == pytest.approx([1.2, 2.6, 4.5], rel=0.06)
    assert np.corrcoef(errors[:-1, 5], errors[1:, 4])[0, 1] == pytest.approx(2 / 3, abs=0.05)


def test_the_backtest_says_how_weather_stands_and_refuses_a_file_for_other_dates():
    load = cooled(auto(), spring())
    assert "Weather is in use" in weather_notes(auto(), load, spring())[1]
    with pytest.raises(RefusedError, match="no temperature for any time"):
        weather_notes(auto(), load, spring(first=FIRST - 52 * WEEK))
