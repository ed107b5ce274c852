"""July stands for the year. Holding 60 kW saves 10 a kW, and fuel costs 0.2 more than the grid."""

import json
from pathlib import Path

import pytest

from peakshave.errors import RefusedError
from tests.backtest.report.test_answer import SITE, day, words, write_load
from tests.cli.test_backtest import run

ENGINE = {"cost_per_kwh": 0.3, "min_load_kw": 30, "start_cost": 4}
SIZES = "--size-kw 20 --size-kw 40 --size-kw 80"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write_load(day(6), day(8), {day(7, 2): 100})


def command(flags, **equipment):
    policy = {"name": "fixed-limit", "limit_kw": 60}
    Path("site.json").write_text(json.dumps({"max_demand_kw": 200, "policy": policy} | equipment))
    return f"size load.csv --site site.json {SITE} {flags}"


def sized(flags, **equipment):
    return json.loads(run(command(f"{flags} --json", **equipment)).stdout)


def monthly_savings(found):
    return [size["yearly_saving"] / 12 for size in found["sizes"]]


def codes(found):
    return [notice["code"] for notice in found["notices"]]


@pytest.mark.parametrize(
    ("size", "flags"), [({}, ""), ({"capacity_kw": 0}, ""), ({"capacity_kw": 40}, "--limits fixed")]
)
def test_an_engines_limits_hold_at_every_size_and_rule_out_one_that_is_too_small(size, flags):
    found = sized(f"{SIZES} {flags}", generator=ENGINE | size)
    assert monthly_savings(found) == [0, 400 - 8 - 4, 400 - 8 - 4]
    assert [one["ruled_out_by"] for one in found["sizes"]] == ["generator.min_load_kw", None, None]
    assert found["sizes"][0]["yearly_optimal_saving"] == 0
    assert (found["limits"], codes(found)) == ("fixed", ["size_ruled_out"])
    recommended = found["recommended"]
    assert (recommended["capacity_kw"], recommended["reason"]) == (40, "large_enough")
    assert recommended["settings"]["generator"].items() >= (ENGINE | {"capacity_kw": 40}).items()
    text = words(command(f"{SIZES} {flags}", generator=ENGINE | size))
    assert "minimum load of 30 kW rules out these sizes as too small: 20 kW." in text
    assert "Held at every size: a minimum load of 30 kW and a cost of 4 USD a start." in text


def test_limits_follow_a_stated_size_and_the_answer_says_so():
    engine = ENGINE | {"capacity_kw": 40, "min_run_minutes": 30}
    found = sized(SIZES, generator=engine)
    # The largest must give 60 kW, which leaves the usual 50 kW as the peak.
    assert monthly_savings(found) == [200 - 4 - 2, 400 - 8 - 4, 500 - 12 - 8]
    assert (found["limits"], codes(found)) == ("scaled", ["limits_scaled"])
    assert codes(sized(f"{SIZES} --limits scaled", generator=engine)) == []
    assert (
        "Held at every size: a minimum run of 30 minutes. In proportion to the size: a minimum "
        "load of 30 kW and a cost of 4 USD a start, at 40 kW."
    ) in words(command(SIZES, generator=engine))


@pytest.mark.parametrize("size", [{}, {"capacity_kwh": 500}])
def test_a_batterys_charge_limit_holds(size):
    write_load(day(6), day(8), {day(7, 2): 100, day(7, 3): 100})
    battery = {"charge_kw": 1, "round_trip_efficiency": 1} | size
    found = sized("--size-kw 40 --battery-hours 1", battery=battery)
    # It gains only 23 kWh between the two peaks.
    assert (monthly_savings(found), codes(found)) == ([230], [])


def test_a_reserve_holds_and_rules_out_a_battery_that_it_would_fill():
    battery = {"reserve_kwh": 20, "max_soc_percent": 50, "round_trip_efficiency": 1}
    found = sized("--size-kw 40 --battery-hours 1 --battery-hours 2", battery=battery)
    assert monthly_savings(found) == [0, 200]
    assert [one["ruled_out_by"] for one in found["sizes"]] == ["battery.reserve_kwh", None]


def test_a_size_that_is_ruled_out_leaves_the_other_equipments_saving():
    battery = {"power_kw": 10, "capacity_kwh": 10, "round_trip_efficiency": 1}
    small, _ = sized(
        "--equipment generator --size-kw 20 --size-kw 40", generator=ENGINE, battery=battery
    )["sizes"]
    assert (small["yearly_saving"], small["yearly_added_saving"]) == (12 * 100, 0)


def test_no_size_is_recommended_where_none_saves_money():
    assert sized(SIZES, generator={"cost_per_kwh": 0.3, "start_cost": 900})["recommended"] is None


@pytest.mark.parametrize(("more", "cost"), [("", None), ("--capital-cost-fixed 9000", 9000)])
def test_a_cost_per_kwh_gives_a_generator_no_payback_and_is_warned_of(more, cost):
    found = sized(f"--size-kw 40 --capital-cost-per-kwh 300 {more}", generator=ENGINE)
    (size,) = found["sizes"]
    assert (size["capital_cost"], size["payback_years"]) == (cost, cost and 1.93)
    assert found["warnings"][0].startswith("unused_setting: capital_cost_per_kwh is for a battery")


def test_battery_hours_on_a_site_with_only_a_generator_are_questioned():
    engine, flags = ENGINE | {"capacity_kw": 30}, "--size-kw 10 --battery-hours 1"
    assert codes(sized(flags, generator=engine)) == ["battery_assumed"]
    assert codes(sized(f"{flags} --equipment battery", generator=engine)) == []


@pytest.mark.parametrize(
    ("flags", "engine", "cause"),
    [
        ("--size-kw 10", ENGINE, "generator.min_load_kw of 30 kW rules out .* 10 kW. Try larger"),
        ("--limits scaled", ENGINE, "limits: to scale them, give generator.capacity_kw"),
        ("--battery-hours 2", ENGINE, "battery hours .* only a generator"),
        ("", ENGINE | {"min_load_kw": "some"}, "site.json: generator.min_load_kw: [^;]*$"),
    ],
)
def test_what_cannot_be_sized_is_refused_by_name(flags, engine, cause):
    with pytest.raises(RefusedError, match=cause):
        sized(flags, generator=engine)
