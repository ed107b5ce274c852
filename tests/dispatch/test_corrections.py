"""A person's corrections, and taking them back. The limit is 700 kW."""

import numpy as np
import pytest

from peakshave.store import packed_series, readings, tables
from tests.dispatch.test_history import export, upload
from tests.dispatch.test_metering import hours_and_starts, interval
from tests.machine.test_alarms import alarms
from tests.rig.plant import refusal
from tests.rig.sites import JULY, mill

RAN = {"grid_kw": 700, "generator_kw": 200, "generator_minutes": 11, "generator_starts": 2}
DEAD = {"grid_kw": 900, "generator_kw": 0}
SECOND = "2026-07-01T00:15"
POWERS = "demand_kw", "generator_kw", "grid_kw"


@pytest.fixture
def plant(plant):
    return plant.put(**mill({"start_cost": 10}, {"ratchet": {"fraction": 1}}))


def correct(plant, at, **figures):
    return plant.meter(at, live=False, **figures)


def undo(plant, at):
    return plant.http.delete(f"{plant.path}/readings/{at}")


def records(plant):
    return plant.ledger(), plant.get("cycles"), plant.get("status")


def powers(row):
    return [row[name] for name in POWERS]


@pytest.mark.parametrize(
    ("later", "live", "moves"),
    [(0, None, True), (1, None, True), (2, None, False), (0, False, False), (2, True, True)],
)
def test_only_a_report_raises_an_alarm(plant, later, live, moves):
    for demand_kw in [900] + [500] * later:
        plant.decide(demand_kw)
    plant.meter(JULY, **DEAD, live=live)
    assert alarms(plant) == ["generator_not_following"] * moves


@pytest.mark.parametrize(("later", "live"), [(0, False), (2, None)])
def test_a_correction_clears_no_alarm_and_every_saving_follows_it(plant, later, live):
    interval(plant.put(**mill(max_import_kw=800)), 900, **DEAD)
    for _ in range(later):
        plant.decide(500)
    standing = alarms(plant)
    plant.meter(JULY, grid_kw=700, generator_kw=200, live=live)
    assert alarms(plant) == standing
    assert "generator_not_following" in standing
    assert plant.get("status")["savings"] == plant.cycle()["savings"] == 200 * 20 - 200 / 4 * 0.2


def test_a_corrected_load_does_not_vouch_for_a_dead_engines_setpoint(plant):
    interval(plant, 900, **DEAD)
    plant.decide(1000)
    correct(plant, SECOND, demand_kw=990)
    assert (plant.cycle()["peak_kw"], plant.cycle()["savings"]) == (990, 0)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"price_per_kwh": 0.2}, [900, 200, 700]),
        ({"demand_kw": 850}, [850, 200, 650]),
        ({"grid_kw": 650}, [850, 200, 650]),
        ({"generator_kw": 150}, [900, 150, 750]),
    ],
)
def test_changing_one_figure_keeps_the_others(plant, change, expected):
    interval(plant, 900, **RAN, outage=True, price_per_mwh=90)
    row = correct(plant, JULY, **change)
    assert (powers(row), row["outage"]) == (expected, True)
    assert row["price_per_kwh"] == change.get("price_per_kwh", 0.09)
    assert hours_and_starts(plant) == (round(11 / 60, 4), 2)


def test_an_engine_that_ran_after_all_gets_its_minutes(plant):
    interval(plant, 900, **DEAD, generator_minutes=0, generator_starts=0)
    correct(plant, JULY, generator_kw=200)
    assert hours_and_starts(plant) == (0.25, 1)


def test_a_correction_that_gives_nothing_changes_nothing_and_fills_no_gap(plant):
    interval(plant, 900, **RAN)
    before = records(plant)
    correct(plant, JULY)
    response = plant.http.put(f"{plant.path}/readings/{SECOND}", json={"live": False})
    refusal(response, 422, "invalid_field")
    assert records(plant) == before


@pytest.mark.both_databases
@pytest.mark.parametrize("origin", ["report", "decision", "import"])
def test_undoing_restores_what_stood_before_the_first_correction(plant, origin):
    if origin == "import":
        upload(plant, export(225))
    else:
        plant.decide(900)
    if origin == "report":
        plant.meter(JULY, **RAN, live=True)
    plant.decide(500, "2026-08-01T00:00")
    before = records(plant)
    correct(plant, JULY, demand_kw=1900, price_per_kwh=0.5)
    row = plant.meter(JULY, grid_kw=1500, generator_kw=0)
    assert (row["corrected"], row["uncorrected"]["demand_kw"]) == (True, 900)
    assert plant.cycle()["cost"]["demand"] == 1500 * 20
    assert undo(plant, JULY).status_code == 204
    assert records(plant) == before


@pytest.mark.both_databases
@pytest.mark.parametrize("month", ["05", "08"])
def test_a_gap_filled_in_the_wrong_month_leaves_no_trace_once_removed(plant, database, month):
    plant.decide(500)
    before, slip = records(plant), f"2026-{month}-01T09:00"
    correct(plant, slip, demand_kw=1500)
    assert len(plant.get("cycles")["items"]) == 2
    assert undo(plant, slip).status_code == 204
    assert records(plant) == before
    assert plant.split(900) == (200, 700)
    with database.read() as connection:
        past = packed_series.past(connection, "plant", 0, readings.END_OF_TIME)
    np.testing.assert_array_equal(past.demand_kw, [500, 900])


def test_the_running_interval_is_no_gap(plant):
    path = f"{plant.path}/readings/2026-12-20T12:00:00Z"
    refusal(plant.http.put(path, json={"demand_kw": 5, "live": False}), 422, "interval_running")
    assert plant.split(900, "2026-12-20T12:00:00Z") == (200, 700)


def test_a_row_that_a_release_filled_can_be_removed_even_if_it_is_the_only_one(plant, database):
    correct(plant, JULY, demand_kw=1500)
    with database.write() as connection:
        connection.execute(
            tables.readings.update().values(uncorrected=None, metered='{"demand_kw":1500.0}')
        )
    assert undo(plant, JULY).status_code == 204
    refusal(undo(plant, JULY), 404, "unknown_reading")
    assert plant.get("cycles")["items"] == []
    assert plant.split(900) == (200, 700)


def test_an_answer_and_a_live_report_are_never_removed(plant):
    plant.decide(900)
    plant.meter(SECOND, **RAN, live=True)
    for at in (JULY, SECOND):
        refusal(undo(plant, at), 409, "not_corrected")
    assert len(plant.ledger()) == 2


@pytest.mark.parametrize("decided", [True, False])
def test_a_late_report_goes_beneath_a_correction_and_comes_back_with_undo(plant, decided):
    if decided:
        plant.decide(900)
    correct(plant, JULY, demand_kw=880)
    for _ in ("sent", "retried"):
        row = plant.meter(JULY, **RAN, generator_failed=True, live=True)
    assert (powers(row), row["corrected"], row["uncorrected"]["demand_kw"]) == (
        [880, 200, 680],
        True,
        900,
    )
    assert (hours_and_starts(plant)[1], alarms(plant)) == (2, ["generator_not_following"])
    undo(plant, JULY)
    assert powers(plant.ledger()[0]) == [900, 200, 700]


def test_a_doubted_peak_is_settled_only_by_its_load_and_is_doubted_again_after_undo(plant):
    plant.meter(JULY, grid_kw=100)
    plant.meter(SECOND, grid_kw=300, doubted_kw=150, live=True)
    plant.decide(100, "2026-07-01T03:00")
    correct(plant, SECOND, price_per_kwh=0.2)
    assert (plant.cycle()["peak_kw"], alarms(plant)) == (150, ["peak_doubted"])
    correct(plant, SECOND, demand_kw=300)
    assert (plant.cycle()["peak_kw"], alarms(plant)) == (300, [])
    undo(plant, SECOND)
    assert (plant.cycle()["peak_kw"], alarms(plant)) == (150, ["peak_doubted"])
    plant.meter(SECOND, grid_kw=300)
    assert (plant.cycle()["peak_kw"], alarms(plant)) == (300, [])


def test_undo_brings_back_no_guessed_peak(plant):
    interval(plant, 600, grid_kw=600, generator_kw=0)
    plant.decide(1400, provisional=True)
    correct(plant, SECOND, demand_kw=550, generator_kw=0)
    plant.decide(500)
    undo(plant, SECOND)
    assert plant.cycle()["peak_kw"] == 600
