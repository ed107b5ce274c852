import csv
import json
import re
from datetime import datetime
from pathlib import Path

import pytest

from peakshave.backtest.report.answer import (
    BATTERY_KEPT_AT_WORST,
    BATTERY_KEPT_IN_SUM,
    KEPT_AT_WORST,
    KEPT_IN_SUM,
)
from peakshave.errors import RefusedError
from tests.cli.test_backtest import hours, run, totals

SITE = "--timezone UTC --demand-charge-per-kw 10 --energy-price-per-kwh 0.1"
ENGINE = f"{SITE} --capacity-kw 50 --cost-per-kwh 0.3"
HOLD = "--policy fixed-limit --limit-kw 60"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_load(first, end, peaks, peak_hours=1):
    """50 kW, except at the start of each day in `peaks`."""
    demand = [50] * ((end - first).days * 24)
    for day, kw in peaks.items():
        at = (day - first).days * 24
        demand[at : at + peak_hours] = [kw] * peak_hours
    Path("load.csv").write_text(hours("kW", demand, first))


def day(month, number=1, year=2026):
    return datetime(year, month, number)


def words(line):
    return " ".join(run(line).stdout.split())


def test_the_year_leaves_out_the_learning_cycle_and_a_part_of_a_cycle():
    write_load(day(6), day(9, 3), {day(6, 2): 110, day(7, 2): 100, day(8, 2): 80, day(9, 2): 110})
    line = f"backtest load.csv {ENGINE} {HOLD} --capital-cost 7056"
    # July and August shave 40 and 20 kW for an hour, and each kW saves 10 less 0.2.
    assert (
        json.loads(run(f"{line} --json").stdout)["yearly"].items()
        >= {
            "cycles": 2,
            "saving": 6 * (600 - 12),
            "grid_only_total": 6 * (1800 + 2 * 744 * 5 + 8),
            "peak_fall_kw": 30,
            "generator_hours": 12,
            "generator_starts": 12,
            "payback_years": 2,
        }.items()
    )
    text = words(line)
    assert text.startswith(
        "What the 50 kW generator would save Saving a year 3,528 USD 6.4% of a bill of 55,488 USD"
    )
    for expected in ("cycle (Jun 2026)", "also leave out Sep 2026", "only 2 months", "2.0 years"):
        assert expected in text
    assert "standby" not in text
    order = [text.index(h) for h in ("Month by month", "Assumptions", "What was read", "Each bill")]
    assert order == sorted(order)


def test_learning_runs_on_into_the_second_cycle_where_the_first_has_only_a_few_days():
    write_load(day(6, 28), day(9), {day(7, 2): 110, day(8, 2): 70})
    yearly = json.loads(run(f"backtest load.csv {ENGINE} {HOLD} --json").stdout)["yearly"]
    assert (yearly["cycles"], yearly["saving"]) == (1, 12 * 98)


def test_a_month_that_comes_twice_counts_no_more_than_the_others():
    write_load(day(6), day(8, year=2027), {day(7, 2): 100, day(7, 2, 2027): 80})
    yearly = json.loads(run(f"backtest load.csv {ENGINE} {HOLD} --json").stdout)["yearly"]
    assert (yearly["cycles"], yearly["saving"]) == (13, 30 * 9.8)


def test_one_cycle_gives_no_yearly_figure_and_sizing_warns_of_it():
    write_load(day(6), day(7), {day(6, 2): 100})
    assert json.loads(run(f"backtest load.csv {ENGINE} --json").stdout)["yearly"] is None
    text = words(f"backtest load.csv {ENGINE} {HOLD}")
    assert "too short for a yearly figure" in text
    assert "Saving, in USD Jun 2026 392.00 ###" in text
    assert "do not buy on them" in run(f"size load.csv {ENGINE} --size-kw 9 --json").stderr


def test_hours_beyond_a_standby_engine_draw_a_warning():
    write_load(day(6), day(8), {day(7, 2): 100}, peak_hours=17)
    assert "would run 204 hours a year" in words(f"backtest load.csv {ENGINE} {HOLD}")
    # 17 of July's 744 hours, in a year of 8,766.
    text = words(f"backtest load.csv {ENGINE} {HOLD} --from 2026-07-01")
    assert "At this rate the generator would run 200 hours" in text


def test_scaling_a_month_up_to_more_than_the_permitted_hours_draws_a_warning():
    write_load(day(6), day(8), {day(7, 2): 100}, peak_hours=10)
    for permitted, warned in ((100, True), (120, False)):
        site = {"max_demand_kw": 200, "generator": {"max_hours_per_year": permitted}}
        Path("site.json").write_text(json.dumps(site | {"policy": {"name": "fixed-limit"}}))
        for command in ("backtest", "size --size-kw 50"):
            text = words(f"{command} load.csv --site site.json {ENGINE} --limit-kw 60")
            assert (f"need 120 hours a year, and only {permitted} are" in text) == warned


def test_a_rate_is_put_in_words_with_none_of_its_keys_and_its_name_stays_text():
    write_load(day(6), day(6, 3), {})
    winter, summer = [0] * 24, [0] * 12 + [1] * 6 + [0] * 6
    rate = {
        "name": "Big \x1b[2J[bold]rate",
        "demandratestructure": [[{"rate": 0}], [{"rate": 12.5}]],
        "demandweekdayschedule": [summer] * 2
        + [winter] * 4
        + [summer]
        + [winter] * 3
        + [summer] * 2,
        "demandweekendschedule": [winter] * 12,
        "demandreactivepowercharge": 1,
    }
    Path("rate.json").write_text(json.dumps(rate))
    flags = "--timezone UTC --energy-price-per-kwh 0.1 --capacity-kw 50 --cost-per-kwh 0.3"
    output = run(f"backtest load.csv {flags} --urdb rate.json").output
    for expected in (
        "Tariff: 'Big ?[2J[bold]rate'.",
        "12.50 USD per kW, on weekdays from 12:00 to 18:00, in July and November to February.",
        "not billed: a reactive power charge.",
        "the mean over 60 minutes",
    ):
        assert expected in output
    assert "demandreactive" not in output
    assert output.index("not billed") < output.index("Month by month")


def test_the_share_that_a_real_engine_keeps_is_the_one_in_the_manual():
    page = (Path(__file__).parents[3] / "docs/controller.md").read_text("utf-8")
    shares = KEPT_IN_SUM, KEPT_AT_WORST, BATTERY_KEPT_IN_SUM, BATTERY_KEPT_AT_WORST
    assert {f"{share:.2f}" for share in shares} <= set(re.findall(r"\d\.\d\d", page))


def test_a_battery_is_given_by_flags_and_has_its_wear_and_its_column():
    write_load(day(6), day(8), {day(7, 2): 100})
    battery = "--battery-kw 40 --battery-kwh 80 --battery-efficiency 0.8 --battery-cost-per-kwh 0.2"
    line = f"backtest load.csv {SITE} {battery} {HOLD} --policy bed --schedule s.csv"
    july = json.loads(run(f"{line} --json").stdout)["policies"]["fixed-limit"]["cycles"][1]
    # 40 kWh is delivered, and 50 kWh is bought to put it back.
    assert (july["battery"], july["saving"]) == (8, 400 - 8 - 1)
    header, *rows = csv.reader(Path("s.csv").read_text().splitlines())
    assert header[-2:] == ["grid_limit_kw", "battery_kw"]
    assert max(float(row[-1]) for row in rows if row[1] == "fixed-limit") == 40
    text = words(line)
    assert "Battery use a year 480 kWh as much as 6 full discharges" in text
    assert "It uses no forecast. It leaves the battery idle." in text


def test_a_battery_is_sized_by_power_and_hours_with_its_payback():
    write_load(day(6), day(8), {day(7, 2): 100}, peak_hours=2)
    site = {"timezone": "UTC", "max_demand_kw": 200, "policy": {"name": "fixed-limit"}}
    Path("site.json").write_text(json.dumps(site))
    line = (
        f"size load.csv --site site.json {SITE} --limit-kw 60 --battery-efficiency 1 --size-kw 40"
    )
    line += (
        " --battery-hours 1 --battery-hours 2 --capital-cost-per-kw 40 --capital-cost-per-kwh 100"
    )
    short, long = json.loads(run(f"{line} --json").stdout)["sizes"]
    assert (short["capacity_kwh"], short["capital_cost"]) == (40, 5600)
    assert (long["yearly_saving"], long["payback_years"]) == (12 * 400, 2)
    text = words(line)
    assert "Quickest to pay back 40 kW, 80 kWh of the sizes tried Saving a year 4,800 USD" in text
    assert "peak 40.0 kW from 100.0 to 60.0 kW, on average Battery use a year 960 kWh" in text


def test_only_the_saving_that_a_battery_adds_to_the_generators_repays_it():
    write_load(day(6), day(8), {day(7, 2): 120})
    site = {"timezone": "UTC", "max_demand_kw": 200, "policy": {"name": "fixed-limit"}}
    Path("site.json").write_text(json.dumps(site))
    line = f"size load.csv --site site.json {ENGINE} --limit-kw 60 --battery-efficiency 1"
    (size,) = json.loads(run(f"{line} --size-kw 10 --battery-hours 1 --json").stdout)["sizes"]
    assert (size["yearly_saving"], size["yearly_added_saving"]) == (12 * (490 + 100), 12 * 100)


# A flat 50 kW, whose demand charge is 1 a kW, costs 0.2 a kW more for each hour on the generator.
@pytest.mark.parametrize(
    ("length", "sigma_hat", "hours_run"),
    [(20, "perfect", 2), (20, "4", 2), (20, "wrong", 9), (4, "perfect", 4), (4, "wrong", 2)],
)
def test_sigma_hat_moves_the_hour_at_which_lambda_bed_turns_to_the_grid(
    length, sigma_hat, hours_run
):
    Path("load.csv").write_text(hours("kW", [50] * length))
    line = f"backtest load.csv {ENGINE} --demand-charge-per-kw 1 --sigma-hat {sigma_hat}"
    demand_charge = 50 if hours_run < length else 0
    assert totals(line)["lambda-bed"] == 5 * length + 10 * hours_run + demand_charge
    assert re.search(
        r"lambda-bed is λBED.*It had (a perfect|σ̂ = 4|a forecast σ̂ chosen)", words(line)
    )


@pytest.mark.parametrize(
    "line",
    [
        "backtest --sigma-hat -1",
        "backtest --sigma-hat nan",
        "size --capital-cost-per-kw -5",
    ],
)
def test_a_bad_number_is_refused_by_name(line):
    command, flag, value = line.split()
    with pytest.raises(RefusedError, match=flag[2:].replace("-", ".")):
        run(f"{command} load.csv {ENGINE} {flag}={value}")


def test_tariff_prices_ignores_the_load_files_prices_but_not_a_price_file():
    Path("load.csv").write_text(hours("kW,price_per_kwh", ["10,0.03"] * 2))
    Path("prices.csv").write_text(hours("USD/MWh", [200] * 2))
    options = "", "--tariff-prices", "--prices prices.csv", "--tariff-prices --prices prices.csv"
    bills = [totals(f"backtest load.csv {ENGINE} {more}")["grid-only"] for more in options]
    assert bills == [100.6, 102, 104, 104]


def test_a_weather_file_is_read_and_must_cover_the_load():
    Path("load.csv").write_text(hours("kW", [50] * 48))
    Path("weather.csv").write_text(hours("temperature_c", [20] * 48))
    line = f"backtest load.csv {ENGINE} --weather weather.csv"
    assert "auto is shown the temperature" in words(line)
    Path("weather.csv").write_text(hours("temperature_c", [20] * 48, day(1)))
    with pytest.raises(RefusedError, match="no temperature for any time of the load"):
        run(line)


def test_a_year_whose_first_month_is_small_is_not_scaled_up_past_its_own_optimum():
    write_load(day(1), day(1, year=2027), {day(month): 100 for month in range(2, 13)})
    yearly = json.loads(
        run(f"backtest load.csv {ENGINE} --limit-kw 50 --policy fixed-limit --json").stdout
    )["yearly"]
    # Eleven peaks of 50 kW for an hour: each saves 500, and costs 10 more in fuel.
    assert (yearly["saving"], yearly["optimal_saving"]) == (11 * 490, 11 * 490)
    assert yearly["generator_hours"] == 11
