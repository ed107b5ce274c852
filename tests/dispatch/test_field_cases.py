"""Faults seen in the field. Pairs are (generator, grid) in kW."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.rig.plant import Plant, refusal
from tests.rig.server import Server
from tests.rig.sites import JULY


@pytest.mark.parametrize(
    ("midnight", "count", "next_midnight"),
    [
        ("2025-11-02T00:00:00-04:00", 100, "2025-11-03T00:00:00-05:00"),
        ("2026-03-08T00:00:00-05:00", 92, "2026-03-09T00:00:00-04:00"),
    ],
)
def test_a_day_on_which_the_clocks_change_has_every_interval_once(
    plant, midnight, count, next_midnight
):
    decisions = [plant.decide(40, midnight)] + [plant.decide(40) for _ in range(count - 1)]
    assert decisions[-1]["valid_until"] == next_midnight
    assert len({decision["timestamp"] for decision in decisions}) == count
    assert (plant.cycle()["intervals"], plant.cycle()["missing_intervals"]) == (count, 0)


@pytest.mark.parametrize(
    ("time", "code"),
    [("2025-11-02T01:30:00", "ambiguous_time"), ("2026-03-08T02:30:00", "impossible_time")],
)
def test_a_local_time_that_a_clock_change_spoils_is_refused(plant, time, code):
    assert "clock change" in refusal(plant.send(40, time), 422, code)


def test_the_month_ends_in_site_time(plant):
    plant.decide(40, "2026-07-01T02:00:00Z")
    assert plant.cycle()["start"] == "2026-06-01T00:00:00-04:00"


def test_intervals_follow_a_zone_with_a_half_hour_offset(plant):
    plant.put(timezone="Asia/Kolkata", interval_minutes=60)
    assert plant.decide(40, "2026-07-01T10:20+05:30")["timestamp"] == "2026-07-01T10:00:00+05:30"


def test_a_site_that_is_down_over_the_months_end_starts_a_new_cycle(plant):
    plant.decide(120, "2026-06-30T12:00")
    assert plant.split(40, "2026-07-03T12:00") == (40, 0)
    june, july = plant.get("cycles")["items"]
    assert (june["peak_kw"], june["closed"], july["peak_kw"], july["closed"]) == (
        70,
        True,
        0,
        False,
    )


def test_a_late_billing_day_is_clamped_to_the_month(plant):
    plant.put(billing={"start_day": 31})
    for day in ("02-01", "03-01", "04-01"):
        plant.decide(40, f"2026-{day}")
    starts = [cycle["start"][:10] for cycle in plant.get("cycles")["items"]]
    assert starts == ["2026-01-31", "2026-02-28", "2026-03-31"]


def test_a_leap_day_is_in_february_and_december_ends_at_new_year(plant):
    plant.decide(40, "2024-02-29T12:00")
    assert plant.cycle()["start"][:10] == "2024-02-01"
    plant.decide(40, "2024-12-15T12:00")
    assert plant.cycle()["end"] == "2025-01-01T00:00:00-05:00"


@pytest.mark.slow
@pytest.mark.both_databases
def test_a_killed_process_carries_on_where_it_was(url):
    with Server("--database", url) as server:
        plant = Plant(server.http).put()
        assert plant.split(120) == (50, 70)
        server.restart()
        assert plant.split(80) == (10, 70)


def test_zero_and_negative_prices_are_accepted_and_the_latter_voids_the_guarantee(plant):
    plant.decide(40, price_per_kwh=0)
    assert plant.cycle()["guarantee"]["robustness"] == 2
    plant.decide(40, price_per_kwh=-0.1)
    assert plant.cycle()["guarantee"] == {
        "holds": False,
        "robustness": None,
        "consistency": None,
        "max_cost": None,
        "notes": ["a price was negative"],
    }


def test_a_price_above_fuel_runs_the_generator_flat_out(plant):
    plant.decide(150)
    decision = plant.decide(80, price_per_kwh=0.9)
    assert (decision["generator_kw"], decision["grid_kw"]) == (50, 30)
    assert (decision["reason"], decision["grid_limit_kw"]) == ("generator_cheaper", 100)


@pytest.mark.parametrize("price", [100, -100])
def test_a_price_per_mwh_in_the_per_kwh_field_is_refused(plant, price):
    assert "price_per_mwh" in refusal(plant.send(40, price_per_kwh=price), 422, "implausible_price")


@pytest.mark.parametrize("spike", [65000, -65000])
def test_a_meter_spike_is_refused_and_sets_no_peak(plant, spike):
    plant.decide(40)
    assert "max_demand_kw" in refusal(plant.send(spike), 422, "implausible_demand")
    refusal(plant.send(40, utility_peak_kw=abs(spike)), 422, "implausible_demand")
    assert plant.decide(40)["cycle_peak_kw"] == 0


def test_the_intervals_length_is_counted_once(plant):
    assert plant.split(40) == (40, 0)
    assert plant.cycle()["cost"]["generator"] == 3
    assert [plant.split(40) for _ in range(199)] == [(40, 0)] * 198 + [(0, 40)]


@pytest.mark.parametrize(
    "field", ["demand_kw", "price_per_kwh", "sigma_hat", "generator_output_kw"]
)
def test_what_is_not_a_number_is_refused_and_nothing_is_stored(plant, field):
    others = "" if field == "demand_kw" else '"demand_kw": 40, '
    for value in ("NaN", "true", '"unavailable"', "1e999", '"nan"', "-Infinity", '""', "{}"):
        response = plant.http.post(
            f"{plant.path}/readings", content=f'{{{others}"{field}": {value}}}'
        )
        assert refusal(response, 422, "invalid_field").startswith(f"{field}: ")
    assert plant.ledger() == []


@pytest.mark.both_databases
def test_correcting_a_plausible_but_wrong_reading_lowers_the_peak(plant):
    assert plant.decide(180)["cycle_peak_kw"] == 130
    plant.meter(JULY, demand_kw=40)
    assert plant.cycle()["peak_kw"] == 0
    assert plant.split(40) == (40, 0)


def test_a_generator_that_failed_to_start_leaves_a_peak_that_is_then_free(plant):
    plant.decide(120)
    plant.meter(JULY, demand_kw=120, generator_kw=0)
    assert plant.cycle()["peak_kw"] == 120
    assert plant.split(110) == (0, 110)


def test_a_retry_gets_the_same_reply_and_a_changed_value_a_conflict(plant):
    first, again, changed = (plant.send(demand, JULY) for demand in (120, 120, 121))
    assert (first.status_code, again.status_code, again.content) == (201, 200, first.content)
    assert f"PUT {plant.path}/readings/{JULY}" in refusal(changed, 409, "already_decided")
    assert changed.json()["decision"] == first.json()
    assert len(plant.ledger()) == 1


def test_an_unset_clock_is_refused_and_the_next_good_reading_works(plant):
    refusal(plant.send(40, "1970-01-01T00:00:05Z"), 422, "invalid_field")
    refusal(plant.send(40, "2070-01-01T00:00:00Z"), 422, "future_timestamp")
    plant.decide(40)
    refusal(plant.send(40, "2000-01-01T00:00:00Z"), 409, "out_of_order")
    assert plant.split(40) == (40, 0)
    assert len(plant.get("cycles")["items"]) == 1


def test_solar_export_leaves_the_generator_off_and_the_peak_unchanged(plant):
    plant.decide(120)
    decision = plant.decide(-15)
    assert (decision["generator_kw"], decision["grid_kw"], decision["cycle_peak_kw"]) == (
        0,
        -15,
        70,
    )


def test_a_load_that_falls_faster_than_the_ramp_is_not_back_fed(plant):
    plant.put(generator={"ramp_kw_per_hour": 40})
    decision = plant.decide(20, generator_output_kw=50)
    assert (decision["generator_kw"], decision["grid_kw"]) == (20, 0)
    assert decision["warnings"][0].startswith("ramp_overridden")


@pytest.mark.both_databases
def test_many_writers_of_one_reading_get_one_decision(plant):
    with ThreadPoolExecutor(20) as pool:
        responses = list(pool.map(lambda _: plant.send(120, JULY), range(20)))
    assert sorted(response.status_code for response in responses) == [200] * 19 + [201]
    assert len({response.content for response in responses}) == len(plant.ledger()) == 1


@pytest.mark.parametrize("headers", [{}, {"Content-Type": "application/x-www-form-urlencoded"}])
def test_a_simple_controller_is_understood(plant, headers):
    response = plant.http.post(
        f"{plant.path}/readings", content='{"demand_kw": "40"}', headers=headers
    )
    assert response.status_code == 201
    assert response.json()["timestamp"] == "2026-12-20T07:00:00-05:00"
    assert response.json()["generator_kw"] == 40


@pytest.mark.both_databases
def test_a_ratchets_floor_is_free_to_use_and_is_billed(plant):
    plant.put(tariff={"ratchet": {"fraction": 0.8}})
    assert plant.split(150, "2026-06-10") == (50, 100)
    assert plant.split(70, JULY) == (0, 70)
    cycle = plant.cycle()
    assert (cycle["cost"]["demand"], cycle["peak_kw"]) == (800, 70)
    assert cycle["grid_only_cost"] == 1201.75  # 80% of 150 kW, and 17.5 kWh
