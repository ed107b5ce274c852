"""What the service makes of a real engine's reports. The limit is 700 kW."""

import pytest

from tests.rig.plant import refusal
from tests.rig.sites import JULY, mill

pytestmark = pytest.mark.both_databases
AFTERNOON = {"name": "afternoon", "per_kw": 20, "when": [{"from_hour": 12, "to_hour": 18}]}


def interval(plant, demand_kw, reading=None, **metered):
    """Decides an interval and reports it. Returns the decision."""
    decision = plant.decide(demand_kw, **reading or {})
    plant.meter(decision["timestamp"], **metered)
    return decision


def hours_and_starts(plant):
    return plant.cycle()["generator_hours"], plant.cycle()["generator_starts"]


def codes(decision):
    return [warning.partition(":")[0] for warning in decision["warnings"]]


@pytest.mark.parametrize("noise_kw", [0.4, -0.4, 2.9])
def test_a_stopped_engines_meter_noise_is_no_run(plant, noise_kw):
    plant.put(**mill({"min_off_minutes": 30, "start_cost": 5}))
    for _ in range(8):
        interval(plant, 500, {"generator_output_kw": 0.4}, grid_kw=500, generator_kw=noise_kw)
    assert (hours_and_starts(plant), plant.cycle()["cost"]["generator"]) == ((0, 0), 0)
    assert plant.split(900, generator_output_kw=0.4) == (200, 700)


def test_a_small_output_that_was_asked_for_is_no_noise(plant):
    interval(plant.put(**mill()), 702, grid_kw=700, generator_kw=2)
    assert hours_and_starts(plant) == (0.25, 1)


@pytest.mark.parametrize(("unloading_kw", "hours"), [(2, 0.5), (10, 0.5125)])
def test_unloading_after_a_stop_does_not_put_off_the_next_start(plant, unloading_kw, hours):
    plant.put(**mill({"min_off_minutes": 15}))
    interval(plant, 900, grid_kw=700, generator_kw=200)
    interval(plant, 600, grid_kw=600 - unloading_kw, generator_kw=unloading_kw)
    assert plant.split(900, generator_output_kw=0) == (200, 700)
    assert hours_and_starts(plant) == (hours, 2)


def test_minutes_and_starts_count_as_reported(plant):
    plant.put(**mill({"start_cost": 10}))
    interval(plant, 800, grid_kw=700, generator_kw=100, generator_minutes=9, generator_starts=2)
    interval(plant, 600, grid_kw=580, generator_kw=20, generator_minutes=3, generator_starts=0)
    assert hours_and_starts(plant) == (0.2, 2)
    assert plant.cycle()["cost"]["generator"] == 120 / 4 * 0.3 + 20
    assert [row["generator_minutes"] for row in plant.ledger()] == [9, 3]
    assert plant.cycle()["grid_only_parts"]["generator"] == 0


def test_a_run_that_ended_in_mid_interval_still_owes_its_rest(plant):
    plant.put(**mill({"min_off_minutes": 15}))
    interval(plant, 900, grid_kw=700, generator_kw=200)
    interval(plant, 600, grid_kw=550, generator_kw=50, generator_minutes=5)
    assert plant.decide(900)["reason"] == "min_off"


def test_permitted_hours_go_by_reported_minutes_and_start_times(plant):
    plant.put(**mill({"max_hours_per_year": 1, "start_seconds": 60}))
    for _ in range(3):
        interval(plant, 800, grid_kw=700, generator_kw=100, generator_minutes=5, generator_starts=1)
    for _ in ("as cached", "as rebuilt"):
        engine = plant.get("targets", at=plant.clock.isoformat())["engine"]
        assert engine["permitted_minutes_left"] == 60 - 3 * 6
        plant.put(name="Mill", **mill({"max_hours_per_year": 1, "start_seconds": 60}))


@pytest.mark.parametrize(
    "values",
    [
        {"generator_minutes": 16},
        {"generator_minutes": -1},
        {"generator_starts": 0.5},
        {"generator_kw": -50},
        {"outage": "perhaps"},
    ],
)
def test_an_impossible_report_is_refused_by_name(plant, values):
    response = plant.http.put(f"{plant.path}/readings/{JULY}", json={"grid_kw": 40} | values)
    assert refusal(response, 422, "invalid_field").startswith(next(iter(values)))


@pytest.mark.parametrize("decided", [True, False])
def test_an_outage_is_one_start_and_no_loss(plant, decided):
    interval(plant.put(**mill({"start_cost": 10})), 600, grid_kw=600, generator_kw=0)
    for number in range(1, 17):
        at = f"2026-07-01T{number // 4:02}:{number % 4 * 15:02}"
        if decided:
            plant.decide(280, at, generator_output_kw=280)
        assert plant.meter(at, grid_kw=0, generator_kw=280)["outage"]
    cycle = plant.cycle()
    assert (cycle["generator_starts"], cycle["generator_hours"], cycle["savings"]) == (1, 4, 0)
    assert cycle["cost"]["generator"] == cycle["grid_only_parts"]["generator"] == 280 * 4 * 0.3 + 10
    assert cycle["optimal_parts"]["generator"] == 280 * 4 * 0.3 + 300 / 4 * 0.3
    assert plant.get("status")["alarms"] == []


def test_carrying_the_whole_load_when_asked_to_is_no_outage_unless_said(plant):
    plant.decide(40)
    assert not plant.meter(JULY, grid_kw=0, generator_kw=40)["outage"]
    assert plant.meter(JULY, grid_kw=0, generator_kw=40, outage=True)["outage"]


@pytest.mark.parametrize(
    "changes", [{}, {"policy": {"name": "auto"}}, {"generator": {"start_cost": 9000}}]
)
def test_the_connections_limit_outlasts_a_peak_that_broke_it(plant, changes):
    plant.put(**mill(max_import_kw=700, **changes))
    over, within = plant.decide(1200), plant.decide(880)
    assert (over["grid_kw"], "over_max_import" in codes(over)) == (900, True)
    assert (within["grid_kw"], "over_max_import" in codes(within)) == (700, False)
    assert plant.cycle()["optimal_is_bound"]


def test_a_utility_peak_that_no_charge_can_use_is_warned_of(plant):
    plant.put(**mill(tariff={"demand_charge_per_kw": None, "demand_charges": [AFTERNOON]}))
    assert codes(plant.decide(900, "2026-07-10T14:00", utility_peak_kw=950)) == [
        "utility_peak_ignored"
    ]


@pytest.mark.parametrize("first", [JULY, "2026-07-01T03:00"])
def test_last_cycles_utility_peak_is_ignored_until_the_register_is_reset(plant, first):
    plant.put(**mill())
    if first != JULY:  # the cycle's first intervals were missed
        plant.decide(500, "2026-06-30T12:00", utility_peak_kw=950)
    for at in (first, None):
        decision = plant.decide(900, at, utility_peak_kw=950)
        assert (decision["grid_kw"], codes(decision)[0]) == (700, "utility_peak_ignored")
    assert plant.split(900, utility_peak_kw=750) == (150, 750)
