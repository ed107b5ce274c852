import csv
import random
from dataclasses import replace
from datetime import timedelta

import numpy as np
import pytest

from peakshave.client import Decision
from peakshave.dispatch.site_records import SiteRecords
from peakshave.store import packed_series, readings, sites
from tests.rig.plant import Plant, refusal
from tests.rig.sites import JULY


def test_a_decision_has_the_contracts_fields(plant):
    plant.put(interval_minutes=60, generator={"capacity_kw": 300, "ramp_kw_per_hour": 150})
    assert plant.decide(812.4, "2026-07-01T14:20:00-04:00", utility_peak_kw=700) == {
        "timestamp": "2026-07-01T14:00:00-04:00",
        "valid_until": "2026-07-01T15:00:00-04:00",
        "generator_kw": 112.4,
        "grid_kw": 700.0,
        "surplus_kw": 0.0,
        "grid_limit_kw": 700.0,
        "generator_min_kw": 0.0,
        "generator_max_kw": 150.0,
        "generator_start_max_kw": 0.0,
        "min_load_kw": 0.0,
        "min_import_kw": 0.0,
        "reason": "holding_limit",
        "cycle_peak_kw": 700.0,
        "warnings": [],
    }


def test_grid_only_has_no_limit_and_no_band(plant):
    decision = plant.put(policy={"name": "grid-only"}).decide(40)
    assert (decision["grid_limit_kw"], decision["generator_max_kw"]) == (None, 0)


@pytest.mark.both_databases
def test_a_retry_is_known_however_it_is_spelt_and_whatever_has_changed_since(plant):
    first = plant.send(180, JULY, price_per_kwh=0.061)
    plant.decide(40)
    plant.meter(JULY, demand_kw=40)
    plant.put(max_demand_kw=100)
    again = plant.send("180.0", "2026-07-01T04:14:59Z", price_per_mwh=61)
    assert (again.status_code, again.content) == (200, first.content)


def test_a_reading_may_be_five_minutes_early(plant):
    refusal(plant.send(40, "2026-12-20T12:05:01Z"), 422, "future_timestamp")
    assert plant.send(40, "2026-12-20T12:05:00Z").status_code == 201


@pytest.mark.parametrize(
    ("fields", "code", "words"),
    [
        ({"price_kwh": 0.1}, "unknown_field", "'price_per_kwh'"),
        ({"price_per_kwh": 0.1, "price_per_mwh": 100}, "invalid_field", "not both"),
        ({"timestamp": 1782878400}, "invalid_field", "ISO 8601"),
        ({"timestamp": "01/07/2026"}, "invalid_field", "ISO 8601"),
        ({"sigma_hat": -1}, "invalid_field", "sigma_hat"),
        ({"sigma_hat": [{"up_to_kw": 9, "sigma_hat": s} for s in (1, 2)]}, "invalid_field", "rise"),
        ({"generator_available_kw": -1}, "invalid_field", "generator_available_kw"),
    ],
)
def test_a_bad_reading_is_refused_by_name(plant, fields, code, words):
    assert words in refusal(plant.send(40, **fields), 422, code)
    assert plant.get("cycles")["items"] == []


def test_a_reading_needs_a_price_from_somewhere(plant):
    plant.put(tariff={"energy_price_per_kwh": None})
    assert "tariff.energy_price_per_kwh" in refusal(plant.send(40), 422, "missing_price")


def test_reduced_capacity_overrides_the_ramp_for_one_interval(plant):
    plant.put(generator={"ramp_kw_per_hour": 80})
    assert plant.split(50, generator_output_kw=50) == (50, 0)
    assert plant.decide(10, generator_available_kw=0)["reason"] == "generator_unavailable"
    assert plant.split(50) == (20, 30)


def test_the_ramp_carries_across_cycles_and_restarts_from_zero_after_a_gap(plant):
    plant.put(generator={"ramp_kw_per_hour": 80})
    assert [plant.split(45, "2026-06-30T23:45"), plant.split(45)] == [(20, 25), (40, 5)]
    late = plant.decide(45, "2026-07-01T01:00")
    assert late["generator_kw"] == 20
    assert late["warnings"][0].startswith("gap: 3 ")
    assert plant.cycle()["missing_intervals"] == 3


def test_a_load_bank_takes_the_surplus(plant):
    plant.put(generator={"ramp_kw_per_hour": 40, "allow_surplus": True})
    decision = plant.decide(20, generator_output_kw=50)
    assert (decision["generator_kw"], decision["grid_kw"], decision["surplus_kw"]) == (40, 0, 20)
    assert plant.meter(JULY, grid_kw=0)["demand_kw"] == 20


def test_meter_noise_does_not_pass_for_a_running_engine(plant):
    plant.put(generator={"min_load_kw": 15, "min_run_minutes": 60})
    assert plant.split(40, "2026-07-10", utility_peak_kw=100, generator_output_kw=0.3) == (0, 40)


def test_a_meters_small_negative_offset_does_not_stop_a_decision(plant):
    assert plant.split(40, generator_output_kw=-0.1) == (40, 0)
    refusal(plant.send(40, generator_output_kw=-40), 422, "invalid_field")


def test_runs_and_rests_are_timed_from_the_measured_output(plant):
    limits = {"min_load_kw": 10, "min_run_minutes": 30, "min_off_minutes": 30}
    plant.put(policy={"name": "fixed-limit", "limit_kw": 100}, generator=limits)
    plant.decide(50)
    # It was found running, so it finishes a minimum run and then rests.
    steps = [(50, {"generator_output_kw": 30}), (50, {}), (50, {}), (130, {}), (130, {})]
    assert [plant.split(kw, **more)[0] for kw, more in steps] == [10, 10, 0, 0, 0]
    plant.put(policy={"name": "fixed-limit", "limit_kw": 100}, generator={"min_run_minutes": 30})
    steps = [(160, {}), (160, {}), (160, {"generator_output_kw": 0}), (50, {}), (50, {})]
    assert [plant.split(kw, **more)[0] for kw, more in steps] == [30, 30, 30, 0.5, 0]
    assert plant.cycle()["generator_starts"] == 2


def test_an_idle_engine_with_a_minimum_load_may_be_started_within_the_interval(plant):
    plant.put(policy={"name": "fixed-limit", "limit_kw": 100}, generator={"min_load_kw": 10})
    decision = Decision(**plant.decide(99))
    assert (decision.generator_max_kw, decision.generator_start_max_kw) == (0, 50)
    assert [decision.follow(kw) for kw in (99, 103, 140, 190)] == [0, 10, 40, 50]
    assert [decision.follow(99, expired, running=True) for expired in (False, True)] == [10, 0]


@pytest.mark.both_databases
def test_permitted_hours_start_afresh_each_year(plant):
    plant.put(generator={"max_hours_per_year": 0.25})
    assert plant.split(40, "2025-11-30T23:45") == (40, 0)
    assert plant.decide(40, "2025-12-31T23:45")["reason"] == "max_hours"
    assert plant.split(40) == (40, 0)


@pytest.mark.parametrize(
    ("metered", "expected"),
    [
        ({"grid_kw": 75}, (125, 50, 75)),
        ({"grid_kw": 100, "generator_kw": 10}, (110, 10, 100)),
        ({"demand_kw": 30}, (30, 30, 0)),
        ({"demand_kw": -5}, (-5, 0, -5)),
        ({"grid_kw": -5}, (-5, 0, -5)),
    ],
)
@pytest.mark.both_databases
def test_metered_values_replace_the_reading_but_never_the_answer(plant, metered, expected):
    decision = plant.decide(120)
    row = plant.meter(JULY, **metered)
    assert (row["demand_kw"], row["generator_kw"], row["grid_kw"]) == expected
    assert (row["decision"], row["asked"], row["metered"]) == (
        decision,
        {"demand_kw": 120},
        metered,
    )
    assert plant.ledger() == [row]


@pytest.mark.both_databases
def test_a_gap_is_filled_with_the_generator_off_at_the_settings_of_the_time(plant):
    plant.decide(40)
    plant.put(tariff={"energy_price_per_kwh": 0.2}).decide(40, "2026-07-01T00:30")
    row = plant.meter("2026-07-01T00:15", demand_kw=60)
    assert (row["generator_kw"], row["grid_kw"], row["price_per_kwh"]) == (0, 60, 0.1)
    assert (plant.cycle()["missing_intervals"], plant.split(55)) == (0, (0, 55))
    refusal(plant.send(60, "2026-07-01T00:15"), 409, "already_metered")


def test_a_wrong_utility_peak_can_be_withdrawn(plant):
    assert plant.decide(40, "2026-07-10", utility_peak_kw=900)["cycle_peak_kw"] == 900
    plant.meter("2026-07-10", demand_kw=40, utility_peak_kw=0)
    assert plant.cycle()["peak_kw"] == 40


@pytest.mark.parametrize(
    ("at", "values", "code"),
    [
        (JULY, {}, "invalid_field"),
        (JULY, {"demand_kw": 1, "grid_kw": 1}, "invalid_field"),
        (JULY, {"grid_kw": 65000}, "implausible_demand"),
        (JULY, {"demand_kw": 1, "price_per_kwh": 100}, "implausible_price"),
        ("2070-01-01", {"demand_kw": 1}, "future_timestamp"),
    ],
)
def test_bad_metered_values_change_nothing(plant, at, values, code):
    plant.decide(120)
    before = plant.ledger()
    refusal(plant.http.put(f"{plant.path}/readings/{at}", json=values), 422, code)
    assert plant.ledger() == before


@pytest.mark.both_databases
def test_the_ledger_comes_by_span_by_page_and_as_csv(plant):
    for demand in range(5):
        plant.decide(demand)
    span = f"{plant.path}/readings?from=2026-07-01T06:15:00+02:00&to=2026-07-01T01:00&limit=2"
    first = plant.http.get(span).json()
    second = plant.http.get(f"{span}&cursor={first['next']}").json()
    assert [row["demand_kw"] for row in first["items"] + second["items"]] == [1, 2, 3]
    assert second["next"] is None
    assert len(plant.http.get(f"{plant.path}/readings?from=&to=").json()["items"]) == 5
    text = plant.http.get(span, headers={"Accept": "text/csv"}).text
    assert text == plant.http.get(f"{span}&format=csv").text
    assert [row["demand_kw"] for row in csv.DictReader(text.splitlines())] == ["1.0", "2.0", "3.0"]


@pytest.mark.both_databases
def test_a_batch_is_decided_in_order_and_one_bad_item_stops_no_other(plant):
    Plant(plant.http, "other").put()
    at = {"site_id": "plant", "timestamp": JULY}
    later = at | {"timestamp": "2026-07-01T00:15"}
    readings = [
        at | {"demand_kw": 120},
        at | {"demand_kw": 120},
        at | {"demand_kw": 121},
        at | {"demand_kw": 40, "site_id": "absent"},
        later | {"demand_kw": True},
        "words",
        later | {"demand_kw": 80},
        at | {"demand_kw": 40, "site_id": "other"},
    ]
    results = plant.http.post("/v1/readings", json={"readings": readings}).json()["results"]
    assert [result["status"] for result in results] == [201, 200, 409, 404, 422, 422, 201, 201]
    assert [results[i]["decision"]["generator_kw"] for i in (0, 6, 7)] == [50, 10, 40]
    assert results[3]["problem"]["code"] == "unknown_site"
    assert plant.send(120, JULY).json() == results[0]["decision"]


def test_a_batch_holds_ten_thousand_at_most(http):
    response = http.post("/v1/readings", json={"readings": [{}] * 10_001})
    assert "10000" in refusal(response, 422, "invalid_field")


@pytest.mark.parametrize("policy", ["auto", "lambda-bed", "lambda-red"])
@pytest.mark.both_databases
def test_the_cached_state_equals_the_state_rebuilt_from_the_ledger(plant, database, policy):
    engine = {"ramp_kw_per_hour": 60, "min_off_minutes": 45, "max_hours_per_year": 12}
    morning = {"name": "morning", "per_kw": 0.3, "when": [{"from_hour": 2, "to_hour": 9}]}
    tariff = {
        "demand_charge_per_kw": 0.5,
        "demand_charges": [morning],
        "ratchet": {"fraction": 0.3},
    }
    plant.put(policy={"name": policy}, generator=engine, tariff=tariff)
    dice, times = random.Random(policy), [plant.decide(60, "2025-12-31T12:00")["timestamp"]]
    for _ in range(80):
        if dice.random() < 0.15:
            plant.meter(dice.choice(times), demand_kw=dice.uniform(0, 90))
        if dice.random() < 0.4:
            ran = {
                "generator_minutes": dice.choice([0, 0.5, 9, 15]),
                "generator_starts": dice.choice([0, 1]),
            }
            plant.meter(times[-1], grid_kw=dice.uniform(0, 90), generator_kw=20, **ran)
        plant.clock += timedelta(minutes=dice.choice([0, 0, 0, 0, 0, 0, 45, 600]))
        extras = {"sigma_hat": 2, "generator_available_kw": 20, "utility_peak_kw": 35}
        extras["generator_output_kw"] = dice.choice([0, 12])
        more = {name: value for name, value in extras.items() if dice.random() < 0.1}
        price = dice.choice([-0.05, 0.1, 0.2, 0.5])
        times.append(plant.decide(dice.uniform(-9, 99), price_per_kwh=price, **more)["timestamp"])
        with database.read() as connection:
            records = SiteRecords(connection, "plant")
            assert replace(records.state(), plan=None) == records.rebuild()
            span = connection, "plant", 0, 2**40
            assert np.array_equal(packed_series.past(*span), readings.load(*span))


@pytest.mark.both_databases
def test_a_cycle_draws_once_even_when_the_cache_is_lost_or_the_cycle_is_recut(plant, database):
    def drawn():
        with database.read() as connection:
            return SiteRecords(connection, "plant").state().cycle.draw

    plant.put(policy={"name": "lambda-red"})
    plant.decide(40, "2026-06-29", price_per_kwh=0.09)
    plant.decide(40, price_per_kwh=0.06)
    june = drawn()
    with database.write() as connection:
        sites.update(connection, "plant", cache="{}")
    plant.put("?apply=this_cycle", policy={"name": "red", "seed": 3}).decide(40)
    assert drawn() == june
    plant.decide(40, JULY)
    assert drawn().uniform != june.uniform
    assert (june.floor_ratio, drawn().floor_ratio) == pytest.approx((0.3, 0.2))
