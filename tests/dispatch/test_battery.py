"""A battery through the service: settings, decisions, corrections, alarms and the bill."""

import csv
import io
from datetime import datetime

import numpy as np
import pytest

from peakshave.backtest.replay import replay
from peakshave.billing.bill import bill
from peakshave.dispatch.site_records import SiteRecords
from tests.rig.plant import Plant, refusal
from tests.rig.sites import JULY, battery_site, load

BATTERY = {"capacity_kwh": 400, "power_kw": 200}


def put(plant, generator=None, policy=None, **battery):
    site = battery_site(generator, **battery).changed(policy=policy or {})
    response = plant.http.put(plant.path, json=site.model_dump(mode="json"))
    assert response.is_success, response.text
    plant.minutes, plant.warnings = 60, response.json()["warnings"]
    return site


def codes(answer):
    return [warning.partition(":")[0] for warning in answer["warnings"]]


def bare(**more):
    return {"timezone": "UTC", "max_demand_kw": 900, "tariff": {"demand_charge_per_kw": 20}} | more


def test_a_site_needs_a_generator_or_a_battery_and_can_be_sent_back_as_it_was_shown(plant):
    assert "generator" in refusal(plant.http.put(plant.path, json=bare()), 422, "invalid_field")
    shown = plant.http.put(plant.path, json=bare(battery=BATTERY)).json()
    assert (shown["generator"]["capacity_kw"], codes(shown)) == (0, ["no_energy_price"])
    assert plant.http.put(plant.path, json=shown).json() == shown


@pytest.mark.parametrize(
    "wrong",
    [{"round_trip_efficiency": 90}, {"reserve_kwh": 401}, {"power_kw": 0}, {"charge_kw": -5}],
)
def test_an_impossible_battery_is_refused_by_name(plant, wrong):
    response = plant.http.put(plant.path, json=bare(battery=BATTERY | wrong))
    assert next(iter(wrong)) in refusal(response, 422, "invalid_field")


def test_a_capacity_in_watt_hours_is_warned_of(plant):
    response = plant.http.put(plant.path, json=bare(battery=BATTERY | {"capacity_kwh": 400_000}))
    assert codes(response.json()) == ["check_units", "no_energy_price"]


def test_prices_are_judged_in_the_sites_own_money_where_there_is_no_fuel_to_go_by(plant):
    plant.http.put(plant.path, json=bare(battery=BATTERY))
    refusal(plant.send(100, price_per_kwh=61), 422, "implausible_price")
    plant.http.put(plant.path, json=bare(battery=BATTERY, tariff={"demand_charge_per_kw": 8000}))
    assert plant.decide(100, price_per_kwh=120)["grid_kw"] == 100


def test_decisions_follow_the_charge_that_the_ledger_implies(plant):
    put(plant)
    answers = [plant.decide(kw) for kw in (130, 150, 80, 150, 170)]
    assert [(a["battery_kw"], a["grid_kw"], a["reason"]) for a in answers] == [
        (30, 100, "holding_limit"),
        (50, 100, "at_capacity"),
        (-20, 100, "battery_charging"),
        (36, 114, "battery_empty"),
        (0, 170, "battery_empty"),
    ]
    assert [a["battery"]["soc_percent"] for a in answers] == pytest.approx([100, 70, 20, 36, 0])
    cycle = plant.cycle()
    assert cycle["cost"] == {
        "energy": 58.4,
        "demand": 1700,
        "generator": 0,
        "battery": 5.8,
        "fixed": 0,
        "total": 1764.2,
    }
    assert cycle["optimal_cost"] < cycle["cost"]["total"]
    assert not cycle["guarantee"]["holds"]
    rows = csv.DictReader(io.StringIO(plant.http.get(f"{plant.path}/readings?format=csv").text))
    assert [float(row["battery_kw"]) for row in rows] == [30, 50, -20, 36, 0]


def test_a_measured_charge_overrides_the_ledgers_and_carries_on(plant):
    put(plant, reserve_kwh=10)
    assert plant.decide(130, battery_soc_percent=55)["battery_kw"] == 30
    assert plant.decide(130)["battery_kw"] == 15
    refusal(plant.send(130, battery_soc_percent=106), 422, "invalid_field")


def test_the_charge_carries_into_the_next_cycle_and_over_a_gap(plant):
    put(plant)
    plant.decide(140, "2026-06-30T20:00:00-04:00")
    assert plant.decide(100, JULY)["battery"]["soc_percent"] == pytest.approx(60)


def test_correcting_an_earlier_interval_corrects_the_charge(plant):
    put(plant)
    first = plant.decide(130)
    plant.decide(120)
    row = plant.meter(first["timestamp"], grid_kw=100, battery_kw=45)
    assert (row["demand_kw"], row["battery_kw"], row["decision"]) == (145, 45, first)
    assert plant.decide(100)["battery"]["soc_percent"] == pytest.approx(100 - 45 - 20)


def test_a_report_that_leaves_the_battery_out_keeps_its_setpoint_but_exports_nothing(plant):
    put(plant)
    at = plant.decide(130)["timestamp"]
    assert plant.meter(at, grid_kw=104)["demand_kw"] == 134
    assert plant.meter(at, demand_kw=12)["battery_kw"] == 12


@pytest.mark.parametrize(
    ("available_kw", "reason"), [(20, "at_capacity"), (0, "battery_unavailable")]
)
def test_a_derated_battery_gives_what_it_can_and_says_so(plant, available_kw, reason):
    put(plant)
    answer = plant.decide(130, battery_available_kw=available_kw)
    assert (answer["battery_kw"], answer["reason"]) == (available_kw, reason)
    assert codes(answer) == ["battery_limited"]
    assert (
        plant.decide(10, battery_available_kw=available_kw / 2)["battery_kw"] == -available_kw / 2
    )
    assert codes(plant.decide(10)) == []


def test_the_engine_stands_in_for_a_battery_that_did_not_follow_until_it_is_tried_again(plant):
    put(plant, generator={"capacity_kw": 60})
    plant.meter(plant.decide(130)["timestamp"], grid_kw=130, battery_kw=0, generator_kw=0)
    answer = plant.decide(160)
    assert (answer["generator_kw"], answer["battery_kw"]) == (30, 0)
    assert "battery_not_following" in codes(answer)
    answer = plant.decide(160, "2026-07-01T08:00:00-04:00")
    assert (answer["generator_kw"], answer["battery_kw"]) == (0, 30)
    plant.meter(answer["timestamp"], grid_kw=130, battery_kw=30)
    assert codes(plant.decide(120)) == []


def test_a_charge_that_does_not_fall_shows_that_it_is_not_following(plant):
    put(plant)
    assert codes(plant.decide(130, battery_soc_percent=90)) == []
    assert codes(plant.decide(130, battery_soc_percent=61)) == []
    assert codes(plant.decide(130, battery_soc_percent=61)) == ["battery_not_following"]
    assert codes(plant.decide(130, battery_soc_percent=31)) == []


def test_a_paper_policy_leaves_it_idle_says_so_and_promises_nothing(plant):
    put(plant, generator={"capacity_kw": 60}, policy={"name": "bed", "limit_kw": None})
    assert "battery_idle" in codes({"warnings": plant.warnings})
    answer = plant.decide(130)
    assert (answer["battery_kw"], codes(answer)) == (0, ["battery_idle"])
    assert plant.cycle()["guarantee"]["notes"] == ["the site has a battery"]
    assert plant.get("targets", at=JULY)["battery"] is None


def test_a_site_without_one_is_told_that_its_battery_figures_mean_nothing(plant):
    answer = plant.put().decide(100, battery_soc_percent=50)
    assert (codes(answer), "battery_kw" in answer) == (["no_battery"], False)
    response = plant.http.put(f"{plant.path}/readings/{JULY}", json={"grid_kw": 9, "battery_kw": 5})
    assert "no battery" in refusal(response, 422, "invalid_field")


def test_targets_carry_the_batterys_orders(plant):
    put(plant, generator={"capacity_kw": 60})
    plant.decide(100)
    at = plant.decide(80, battery_soc_percent=30)["timestamp"]
    orders = plant.get("targets", at=at)["battery"]
    assert (orders["limit_kw"], orders["preferred_kw"], orders["share_kw"]) == (100, -20, 30)


@pytest.mark.parametrize("generator", [None, {"capacity_kw": 30}])
def test_the_service_and_the_backtest_give_the_same_setpoints(http, generator):
    plant = Plant(http)
    site, dice = put(plant, generator, {"name": "auto"}), np.random.default_rng(4)
    demand = np.tile([100] * 10 + [200] * 4 + [100] * 10, 7) + dice.normal(0, 12, 168).round(1)
    prices = np.tile([0.1] * 16 + [0.28] * 4 + [0.1] * 4, 7)
    series = load(site, demand, prices, "2026-06-26T00:00:00-04:00")
    found = []
    for start, kw, price in zip(*(column.tolist() for column in series), strict=True):
        at = datetime.fromtimestamp(start, site.zone).isoformat()
        found.append(plant.decide(kw, at, price_per_kwh=price))
        plant.meter(at, demand_kw=kw)
    periods = replay(site, series).periods
    for column in ("battery_kw", "generator_kw"):
        expected = np.concatenate([period.ledger[column] for period in periods])
        assert [answer[column] for answer in found] == pytest.approx(expected.tolist())
    assert plant.cycle()["cost"]["total"] == pytest.approx(bill(periods[1]).total, abs=0.005)
    assert bill(periods[1]).battery_kwh > 100
    with http.app.state.service.database.read() as connection:
        records = SiteRecords(connection, "plant")
        assert records.rebuild().after == records.state().after


def test_the_projection_goes_on_shaving_and_shifting_to_the_cycles_end(http):
    plant = Plant(http)
    put(plant, policy={"name": "auto"})
    day = [(200 if 10 <= hour < 14 else 100, 0.3 if hour >= 18 else 0.1) for hour in range(24)]
    rows = "".join(
        f"2026-06-{date:02} {hour:02}:00,{kw},{price}\n"
        for date in range(1, 31)
        for hour, (kw, price) in enumerate(day)
    )
    plant.http.post(f"{plant.path}/history", content=f"time,kW,price per kWh\n{rows}")
    plant.decide(100, JULY)
    # 25 kW off the peak; each day 100 kWh sold at 0.30, and two fills that cost 17.50 each.
    most = 25 * 10 + 31 * (100 * 0.3 + 100 * 0.1 - 2 * 17.5)
    assert 0.85 * most < plant.get("forecast")["projected_savings"] < most + 20


def test_an_outage_that_the_battery_carried_is_no_saving_and_no_peak(plant):
    put(plant, reserve_kwh=60)
    plant.decide(20)
    row = plant.meter(plant.decide(40)["timestamp"], grid_kw=0, battery_kw=40)
    assert row["outage"]
    assert plant.cycle()["savings"] == 0


def test_a_battery_that_was_asked_to_carry_the_whole_load_shows_no_outage(plant):
    put(plant, policy={"limit_kw": 0})
    assert not plant.meter(plant.decide(20)["timestamp"], grid_kw=0, battery_kw=35)["outage"]


def test_the_offset_of_an_idle_batterys_meter_does_not_drain_it(plant):
    put(plant)
    for _ in range(3):
        plant.meter(plant.decide(80)["timestamp"], grid_kw=80, battery_kw=0.4)
    assert plant.decide(80)["battery"]["soc_percent"] == 100
    assert plant.meter(plant.decide(100.3)["timestamp"], grid_kw=100, battery_kw=0.4)["battery_kw"]


def test_a_provisional_setpoint_that_was_never_reported_is_not_held_against_it(plant):
    put(plant)
    plant.decide(130, battery_soc_percent=90, provisional=True)
    assert codes(plant.decide(130, battery_soc_percent=90, provisional=True)) == []


def test_charging_does_not_end_the_alarm_of_a_battery_that_was_asked_to_discharge(plant):
    put(plant)
    plant.meter(plant.decide(130)["timestamp"], grid_kw=130, battery_kw=0)
    plant.meter(plant.decide(131)["timestamp"], grid_kw=151, battery_kw=-20)
    assert codes(plant.decide(90)) == ["battery_not_following"]


def test_with_no_reading_for_the_interval_it_still_recharges_under_the_target(plant):
    put(plant, charge_kw=25)
    plant.decide(140, JULY)
    orders = plant.get("targets", at="2026-07-01T01:00:00-04:00")["battery"]
    assert (orders["limit_kw"], orders["preferred_kw"]) == (100, -25)


@pytest.mark.parametrize(
    ("before", "after"),
    [(100, None), (None, 100), (100, 20), (20, 100)],
    ids=["removed", "added", "shrunk", "grown"],
)
def test_a_change_of_battery_in_mid_cycle_reprices_nothing_and_beats_no_optimum(
    plant, before, after
):
    for capacity_kwh in (before, after):
        site = battery_site({"capacity_kw": 10}, capacity_kwh=capacity_kwh or 1)
        site = site if capacity_kwh else site.changed(battery=None)
        assert plant.http.put(plant.path, json=site.model_dump(mode="json")).is_success
        plant.minutes = 60
        for kw in (150, 150, 20, 20, 20) if capacity_kwh == 100 else (110, 20):
            plant.decide(kw)
    rows, cycle = plant.ledger(), plant.cycle()
    assert cycle["peak_kw"] == 100
    assert cycle["cost"]["battery"] == pytest.approx(
        0.05 * sum(max(row["battery_kw"], 0) for row in rows)
    )
    assert cycle["optimal_cost"] <= cycle["cost"]["total"]
    assert "the settings changed during the cycle" in cycle["guarantee"]["notes"]


@pytest.mark.both_databases
def test_it_does_not_recharge_up_to_a_peak_that_was_posted_but_never_came(plant):
    put(plant, policy={"name": "auto"})
    days = [f"06-{day}" for day in range(22, 31)]
    rows = "".join(
        f"2026-{day} {hour:02}:00,{200 if day == '06-25' else 100}\n"
        for day in days
        for hour in range(24)
    )
    plant.http.post(f"{plant.path}/history", content=f"time,kW\n{rows}").raise_for_status()
    plant.decide(200, JULY, battery_soc_percent=0, provisional=True)
    plant.meter(JULY, grid_kw=100, battery_kw=0)
    assert plant.decide(90, battery_soc_percent=0)["grid_kw"] == pytest.approx(100)
