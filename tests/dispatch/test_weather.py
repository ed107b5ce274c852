from datetime import UTC, datetime

import numpy as np
import pytest

from peakshave.backtest.replay import replay
from peakshave.backtest.weather import WeatherFeed
from peakshave.dispatch import stored_weather
from peakshave.site_time import DAY, HOUR
from peakshave.store import tables, weather
from tests.dispatch.test_forecast import stamp
from tests.forecast.weather.test_weather import FIRST, cooled, spring
from tests.planning.generator.test_plan import MARCH, auto
from tests.rig.plant import refusal
from tests.rig.sites import instant

NOON = instant("2026-07-01T12:00:00-04:00")


def send(plant, **body):
    return plant.http.put(f"{plant.path}/weather", json=body)


def points(first, values, step=HOUR):
    return [
        {"timestamp": stamp(first + k * step), "temperature_c": c} for k, c in enumerate(values)
    ]


def open_meteo(times, values, unit="°C", offset=-14400):
    return {
        "latitude": 40.7,
        "timezone": "America/New_York",
        "utc_offset_seconds": offset,
        "hourly_units": {"time": "iso8601", "temperature_2m": unit, "rain": "mm"},
        "hourly": {"time": times, "temperature_2m": values, "rain": [0] * len(times)},
    }


def stored(database):
    with database.read() as connection:
        found = stored_weather.unpacked(weather.get(connection, "plant").series)
    return found.first, [None if np.isnan(c) else c for c in found.celsius]


def import_load(plant, load):
    rows = (f"{stamp(at)},{kw},0.1" for at, kw in zip(load.starts, load.demand_kw, strict=True))
    text = "\n".join(["timestamp,demand_kw,price_per_kwh", *rows])
    assert plant.http.post(f"{plant.path}/history", content=text).is_success


def office_plant(plant, **changes):
    site = auto(**changes)
    assert plant.http.put(plant.path, json=site.model_dump(mode="json")).is_success
    return site


@pytest.mark.both_databases
def test_later_values_replace_earlier_ones_and_a_null_erases_nothing(plant, database):
    send(plant, series=points(NOON, [20, 21, 22]))
    send(plant, series=points(NOON + HOUR, [31, None, 33]) + points(NOON + 3 * HOUR, [34]))
    report = send(plant, series=points(NOON + 5 * HOUR, [-1.25])).json()
    assert stored(database) == (NOON, [20, 31, 22, 34, None, -1.25])
    assert report["since"] == "2026-07-01T12:00:00-04:00"
    assert report["until"] == "2026-07-01T17:00:00-04:00"


@pytest.mark.parametrize(
    ("minutes", "values", "hourly"),
    [(20, [10, 14, 18, 20, 22], [12, 20]), (180, [10, 16], [10, 12, 14, 16])],
)
def test_other_steps_are_put_on_hours(plant, database, minutes, values, hourly):
    send(plant, series=points(NOON, values, minutes * 60))
    assert stored(database) == (NOON, hourly)


@pytest.mark.parametrize(
    "body",
    [
        open_meteo(["2026-07-01T12:00", "2026-07-01T13:00", "2026-07-01T14:00"], [20, -5, None]),
        open_meteo(["2026-07-01T09:00", "2026-07-01T10:00"], [68, 23], "°F", -25200),
        open_meteo([NOON, NOON + HOUR], [20, -5]),
    ],
    ids=["null", "fahrenheit in another zone", "unixtime"],
)
def test_it_takes_open_meteos_answer_as_downloaded(plant, database, body):
    assert send(plant, **body).status_code == 200
    assert stored(database) == (NOON, [20, -5])


def test_open_meteos_times_keep_one_offset_across_a_clock_change(plant, database):
    times = [f"2026-03-08T0{hour}:00" for hour in (1, 2, 3)]  # New York has no 02:00 that day
    send(plant, **open_meteo(times, [1, 2, 3], offset=-18000))
    assert stored(database) == (datetime(2026, 3, 8, 6, tzinfo=UTC).timestamp(), [1, 2, 3])


@pytest.mark.parametrize(
    ("body", "code", "words"),
    [
        ({"series": points(NOON, [20, 88])}, "implausible_temperature", "13:00:00-04:00 is 88 °C"),
        ({"series": points(NOON, [None])}, "invalid_field", "every temperature is null"),
        ({"series": points(NOON + 900 * DAY, [5])}, "future_timestamp", "clock"),
        (
            {"series": [{"timestamp": stamp(NOON), "temperature": 1}]},
            "unknown_field",
            "temperature_c",
        ),
        ({}, "invalid_field", "series"),
        (open_meteo([NOON], [1, 2]), "invalid_field", "equally long"),
        (open_meteo([NOON], [290], "K"), "invalid_field", "hourly_units.temperature_2m"),
        (open_meteo([NOON] * 50_001, [1]), "invalid_field", "at most 50000"),
        ({"utc_offset_seconds": 0, "daily": {}}, "invalid_field", "hourly"),
        ({"error": True, "reason": "Latitude must be"}, "invalid_field", "Latitude must be"),
    ],
)
def test_bad_temperatures_are_refused_and_change_nothing(plant, database, body, code, words):
    send(plant, series=points(NOON, [7]))
    assert words in refusal(send(plant, **body), 422, code)
    assert stored(database) == (NOON, [7])


@pytest.mark.both_databases
def test_only_the_last_three_years_are_kept(plant, database):
    send(plant, series=points(NOON - 1200 * DAY, [1]))
    send(plant, series=points(NOON, [2]))
    assert stored(database) == (NOON, [2])


@pytest.mark.both_databases
def test_the_forecast_says_whether_weather_is_in_use_and_why_not(plant):
    def reason():
        report = plant.get("forecast")["weather"]
        assert report == plant.get("weather")
        assert report["in_use"] == (report["reason"] is None)
        return report["reason"]

    load = cooled(office_plant(plant), spring(), MARCH + 20 * DAY)
    assert plant.get("forecast")["weather"] is None
    send(plant, series=points(FIRST, spring().between(FIRST, MARCH + 10 * DAY).tolist()))
    assert reason() == "too_little_history"
    import_load(plant, load.between(MARCH - 7 * DAY, MARCH))
    plant.decide(100, stamp(MARCH))
    assert reason() == "too_little_history"
    import_load(plant, load.between(0, MARCH - 7 * DAY))  # what was learnt is now out of date
    assert reason() is None
    assert plant.get("weather")["explained_share"] > 0.9
    assert "temperature forecast" in plant.get("forecast")["basis"]
    plant.decide(100, stamp(MARCH + 10 * DAY))
    assert reason() == "no_forecast"
    office_plant(plant, policy={"name": "bed"})
    assert reason() == "policy"
    assert plant.http.delete(f"{plant.path}/weather").status_code == 204
    refusal(plant.http.get(f"{plant.path}/weather"), 404, "no_weather")


@pytest.mark.both_databases
def test_the_service_and_the_backtest_give_the_same_setpoints_from_the_same_forecasts(
    plant, database
):
    site = office_plant(plant)
    load = cooled(site, spring(), MARCH + 6 * DAY)
    feed, decisions = WeatherFeed(site, load, spring()), []
    import_load(plant, load.between(0, MARCH))
    for start, kw, price in zip(*load.between(MARCH, MARCH + 6 * DAY), strict=True):
        if feed.sends_at(start):
            since = FIRST if start == MARCH else start - DAY
            celsius = feed.sent().between(since, start + 11 * DAY)
            assert send(plant, series=points(since, celsius.tolist())).json()["in_use"]
        if start == MARCH + 36 * HOUR:  # what was learnt may be lost at any time
            with database.write() as connection:
                connection.execute(tables.weather.update().values(learnt_until=None, learnt=None))
        decisions.append(plant.decide(kw, stamp(start), price_per_kwh=price))
    run, blind = replay(site, load, weather=spring()), replay(site, load)
    expected_kw = run.periods[-1].ledger["generator_kw"]
    assert [one["generator_kw"] for one in decisions] == pytest.approx(expected_kw, abs=1e-6)
    assert [one["grid_limit_kw"] for one in decisions] == pytest.approx(run.limit_kw[-144:])
    assert not np.allclose(expected_kw, blind.periods[-1].ledger["generator_kw"])
