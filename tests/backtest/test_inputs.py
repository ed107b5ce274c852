from datetime import datetime

import pytest

from peakshave.backtest.inputs import combine
from peakshave.backtest.weather import read_weather
from peakshave.files import WeatherOptions
from tests.api.test_backtests import file, last_line, on_sqlite
from tests.billing.test_tariff import FLAT, urdb_site
from tests.cli.test_backtest import FLAGS, hours, run
from tests.files.samples import NEW_YORK, load, prices
from tests.rig.sites import settings, site

KW = [100 + 7 * (hour % 9) for hour in range(48)]
LOAD = load(hours("kW", KW))
FAULTY_LOAD = hours("kW", [*KW, 999_999]).replace(":00,", ":00+09:00,")
LAST_YEARS_PRICES = hours("USD/MWh", [80] * 48, datetime(2025, 7, 13))
DOUBTS = ["times are at UTC+09:00", "a reading of 999,999 kW", "price file covers 0 of"]


def warned(inputs):
    return {warning.code: warning.values for warning in inputs.warnings}


@pytest.mark.parametrize(("first_day", "covered"), [(1, 0), (12, 24)])
def test_a_price_file_that_covers_little_of_the_load_is_warned_of(first_day, covered):
    quoted = prices(hours("USD/MWh", [80] * 48, datetime(2026, 7, first_day)))
    values = warned(combine(site(), "", LOAD, quoted))["check_dates"]
    assert (values["role"], values["covered"], values["intervals"]) == ("price", covered, 48)


def test_only_the_days_that_are_used_need_prices_and_an_hour_may_be_lacking():
    first_day = prices(hours("USD/MWh", [80] * 23))
    assert warned(combine(site(), "", LOAD, first_day, until=datetime(2026, 7, 14))) == {}


def test_a_weather_file_that_covers_little_of_the_load_is_warned_of():
    def with_weather(count):
        text = hours("Temp °C", [20] * count).encode()
        return combine(site(), "", LOAD, weather=read_weather(text, NEW_YORK, WeatherOptions()))

    values = warned(with_weather(6))["check_dates"]
    assert (values["role"], values["covered"]) == ("weather", 6)
    assert warned(with_weather(48)) == {}


@pytest.mark.parametrize(
    ("bounds", "outside"),
    [
        ({"peakkwcapacitymin": 500}, True),
        ({"peakkwcapacitymax": 150}, True),
        ({"peakkwcapacitymin": 100, "peakkwcapacitymax": 200}, False),
    ],
)
def test_a_rates_range_is_warned_of_only_if_the_peak_is_outside_it(bounds, outside):
    assert ("demand_range" in warned(combine(urdb_site(FLAT | bounds), "", LOAD))) == outside


@pytest.mark.parametrize("command", ["backtest", "size --size-kw 20"])
def test_the_commands_show_doubts_about_the_files_with_the_answer(command, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "load.csv").write_text(FAULTY_LOAD)
    (tmp_path / "prices.csv").write_text(LAST_YEARS_PRICES)
    result = run(f"{command} load.csv --prices prices.csv {FLAGS} --capacity-kw 50")
    answer = " ".join(result.stdout.partition("Assumptions")[0].split())
    assert [doubt for doubt in DOUBTS if doubt not in answer] == []


@on_sqlite
@pytest.mark.parametrize(
    ("path", "more"), [("/v1/backtests", {}), ("/v1/sizings", {"sizes_kw": [20]})]
)
def test_the_routes_show_doubts_about_the_files_with_the_answer(http, path, more):
    files = {"load": file(FAULTY_LOAD), "prices": file(LAST_YEARS_PRICES)}
    found = last_line(http, path, site=settings(max_demand_kw=10**6), **files, **more)
    answer = " ".join(found["result"]["sections"][0]["warnings"])
    assert [doubt for doubt in DOUBTS if doubt not in answer] == []
