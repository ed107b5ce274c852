import json

import numpy as np
import pytest

from peakshave.backtest.weather import read_weather
from peakshave.errors import RefusedError
from peakshave.files import WeatherOptions
from tests.rig.sites import instant

NOON = instant("2026-07-01T12:00:00-04:00")


def read(text, **options):
    return read_weather(text.encode(), "America/New_York", WeatherOptions(**options))[0]


def table(headings, *cells, separator=","):
    rows = [f"2026-07-01 {12 + hour}:00{separator}{cell}" for hour, cell in enumerate(cells)]
    return "\n".join([headings, *rows])


OPEN_METEO = {
    "latitude": 40.7,
    "utc_offset_seconds": -14400,
    "hourly_units": {"time": "iso8601", "temperature_2m": "°F"},
    "hourly": {
        "time": ["2026-07-01T12:00", "2026-07-01T13:00", "2026-07-01T14:00", "2026-07-01T15:00"],
        "temperature_2m": [68, 77.0, 23, None],
    },
}


@pytest.mark.parametrize(
    "text",
    [
        table("timestamp,temperature_c", 20, 25, -5),
        table("Date,Temp (°F)", 68, 77, 23),
        table("Date,Temperature", "68 °F", "77 °F", "23 °F"),
        table("Zeit;Außentemperatur [°C]", "20,0", "25,0", "-5,0", separator=";"),
        table("valid,tmpf,dwpf,relh", "68,50,40", "77,51,41", "23,52,42"),
        table("Time,Dew Point Temp (°C),Temp (°C)", "1,20", "2,25", "3,-5"),
        table("Time,Zone Temp degC,Outside Air Temp degC", "21,20", "22,25", "21,-5"),
        table("timestamp,demand_kw,temperature_c", "400,20", "410,25", "420,-5"),
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "40.7,-74.0,32.0,-21600,America/Denver,GMT-6\n\ntime,temperature_2m (°C)\n"
        "2026-07-01T10:00,20.0\n2026-07-01T11:00,25.0\n2026-07-01T12:00,-5.0",
        "latitude,longitude,elevation,utc_offset_seconds,timezone,timezone_abbreviation\n"
        "40.7,-74.0,NaN,-21600,America/Denver,GMT-6\n\ntime,temperature_2m (°F)\n"
        f"{NOON},68.0\n{NOON + 3600},77.0\n{NOON + 7200},23.0\n{NOON + 10800},NaN",
        json.dumps(OPEN_METEO),
    ],
)
def test_it_finds_the_outdoor_temperature_and_its_unit(text):
    temperatures = read(text)
    assert (temperatures.first, temperatures.celsius.tolist()) == (NOON, [20, 25, -5])


def test_options_settle_what_the_file_leaves_open():
    text = table("Time,North,South", "68,1", "77,2")
    options = {"weather_column": "North", "weather_unit": "fahrenheit", "weather_timezone": "UTC"}
    temperatures = read(text, **options)
    assert (temperatures.first, temperatures.celsius.tolist()) == (NOON - 4 * 3600, [20, 25])


def test_readings_three_hours_apart_are_joined_by_lines():
    text = "time,temp_c\n2026-07-01 12:00,20\n2026-07-01 15:00,26\n2026-07-01 18:00,23"
    assert np.array_equal(read(text).celsius, [20, 22, 24, 26, 25, 24, 23])


@pytest.mark.parametrize(
    ("text", "code", "words"),
    [
        (table("Time,Temperature", 20, 25), "unknown_unit", "--weather-unit"),
        (table("Time,Temp A °C,Temp B °C", "1,2", "3,4"), "choose_column", "--weather-column"),
        (table("timestamp,demand_kw", 20, 25), "no_value_column", "outdoor temperature"),
        (table("timestamp,temperature_c", 68, 77), "implausible_temperature", "68 °C"),
        ("date,temp_c\n2026-07-01,20\n2026-07-02,21\n2026-07-03,22", "step_too_long", "hourly"),
        (json.dumps(OPEN_METEO | {"hourly": {}}), "damaged_file", "hourly=temperature_2m"),
        (
            'Latitude,UTC Offset Seconds\n40.7,"-21,600"\n\n' + table("time,temp_c", 20, 25),
            "unknown_timezone",
            "--weather-timezone",
        ),
        (json.dumps(OPEN_METEO)[:-9], "damaged_file", "Invalid JSON"),
    ],
)
def test_a_file_in_doubt_is_refused_with_the_remedy(text, code, words):
    with pytest.raises(RefusedError) as refused:
        read(text)
    assert refused.value.code == code
    assert words in refused.value.detail
