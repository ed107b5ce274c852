"""A caller that posts once an interval, and whose figures cannot all be believed."""

import csv
import io

import numpy as np
import pytest

from tests.dispatch.test_battery import codes
from tests.dispatch.test_weather import import_load
from tests.rig.plant import refusal
from tests.rig.sites import JULY, load, mill, site

DAY_KW = np.repeat([300.0, 600.0, 300.0], [56, 8, 32])
BATTERY = {"capacity_kwh": 400, "power_kw": 200}


@pytest.fixture
def shop(plant):
    """At 14:00 on 1 July, with a battery and three weeks of 300 kW that is 600 until 16:00."""
    plant.put(**mill({"capacity_kw": 0}, battery=BATTERY, policy={"name": "auto"}))
    past_kw = np.r_[np.tile(DAY_KW, 21), DAY_KW[:56]]
    import_load(plant, load(site(), past_kw, start="2026-06-10T00:00:00-04:00"))
    plant.clock = plant.clock.replace(hour=14)
    return plant


@pytest.mark.parametrize("wrong", [[3], [3, 4]])
def test_a_gauge_that_reads_0_in_mid_peak_is_doubted_and_shown(shop, wrong):
    soc_percent = 100
    for number in range(8):
        decision = shop.decide(600, battery_soc_percent=0 if number in wrong else soc_percent)
        soc_percent -= decision["battery_kw"] / 16
        assert codes(decision) == ["sensor_doubted"] * (number in wrong)
    assert shop.cycle()["peak_kw"] < 412


def test_a_gauge_that_stays_at_0_is_believed_once_the_battery_fails_to_give(shop):
    shop.decide(600, battery_soc_percent=100)
    doubted = shop.decide(600, battery_soc_percent=0)
    shop.meter(doubted["timestamp"], demand_kw=600, battery_kw=0)
    assert shop.decide(600, battery_soc_percent=0)["battery"]["soc_percent"] == 0


@pytest.mark.both_databases
@pytest.mark.parametrize("available_kw", [200, 0])
@pytest.mark.parametrize("settings_change", [False, True])
def test_a_guess_that_is_never_reported_sets_no_peak(shop, available_kw, settings_change):
    guess = shop.decide(1400, provisional=True, battery_available_kw=available_kw)
    assert shop.get("targets", at=guess["timestamp"])["targets"][0]["grid_kw"] < 412
    if settings_change:  # after which the state is rebuilt from the ledger
        shop.put(**mill({"capacity_kw": 0}, battery=BATTERY, policy={"name": "auto"}, name="Shop"))
    shop.decide(600)
    assert shop.cycle()["peak_kw"] < 412


def test_equipment_is_planned_as_derated_once_two_guesses_in_a_row_say_so(shop):
    limits_kw = []
    for _ in range(2):
        at = shop.decide(600, provisional=True, battery_available_kw=50)["timestamp"]
        limits_kw.append(shop.get("targets", at=at)["targets"][0]["grid_kw"])
    assert limits_kw == [pytest.approx(405, abs=7), pytest.approx(550, abs=1)]


@pytest.mark.parametrize(("field", "kw"), [("battery_kw", -1200), ("generator_kw", 1900)])
def test_an_output_that_the_equipment_is_too_small_for_is_refused_by_name(plant, field, kw):
    plant.put(**mill(battery=BATTERY))
    response = plant.http.put(f"{plant.path}/readings/{JULY}", json={"demand_kw": 100, field: kw})
    assert refusal(response, 422, "implausible_demand").startswith(f"{field}: {kw} kW is far")
    assert plant.ledger() == []


def test_a_live_report_may_be_repeated_but_replaces_no_other(plant):
    first = plant.meter(JULY, grid_kw=100, live=True)
    assert plant.meter(JULY, grid_kw=100, live=True) == first
    response = plant.http.put(f"{plant.path}/readings/{JULY}", json={"grid_kw": 9, "live": True})
    refusal(response, 409, "already_metered")
    assert plant.meter(JULY, grid_kw=90)["grid_kw"] == 90


def test_a_peak_that_was_doubted_is_confirmed_by_a_correction(plant):
    plant.meter(JULY, grid_kw=100)
    assert plant.meter("2026-07-01T00:15", grid_kw=300, doubted_kw=150)["grid_kw"] == 150
    assert plant.get("status")["notices"][0]["values"]["kw"] == 300
    plant.meter("2026-07-01T00:15", grid_kw=300)
    assert (plant.cycle()["peak_kw"], plant.get("status")["alarms"]) == (300, [])


def test_the_ledgers_csv_shows_a_failed_start_and_an_outage(plant):
    plant.put(**mill())
    for metered in (
        {"grid_kw": 700, "generator_kw": 200},
        {"grid_kw": 0, "generator_kw": 300, "outage": True},
        {"grid_kw": 900, "generator_kw": 0},
    ):
        plant.meter(plant.decide(900)["timestamp"], **metered)
    text = plant.http.get(f"{plant.path}/readings?format=csv").text
    reasons = [row["reason"] for row in csv.DictReader(io.StringIO(text))]
    assert reasons == ["holding_limit", "outage", "generator_failed"]


def test_a_late_report_is_judged_by_the_equipment_that_the_site_had_then(plant):
    plant.put(**mill())
    plant.decide(900)
    plant.put(**mill({"capacity_kw": 50}))
    assert plant.meter(JULY, grid_kw=700, generator_kw=200, live=True)["generator_kw"] == 200
