"""Faults seen in the field. The limit is 700 kW, and a peak is a true 15-minute mean."""

import logging
from datetime import timedelta
from math import nan

import pytest

from peakshave.control import Status

SLOW = {"start_seconds": 120}
AFTERNOON = {"name": "afternoon", "per_kw": 20, "when": [{"from_hour": 12, "to_hour": 18}]}
TIME_OF_USE = {"tariff": {"demand_charge_per_kw": None, "demand_charges": [AFTERNOON]}}


def near(kw):
    return pytest.approx(kw, rel=0.01)


def metered(loop):
    return [row for row in loop.site.ledger() if row["source"] == "metered"]


def test_a_stopped_engines_meter_noise_neither_counts_as_a_run_nor_prevents_one(closed_loop):
    loop = closed_loop({"min_off_minutes": 30}, faults={"stopped_meter_kw": 0.4})
    loop.hold(500, 120)
    assert (loop.site.cycle()["generator_hours"], loop.site.cycle()["generator_starts"]) == (0, 0)
    loop.hold(900, 30)
    assert loop.peak_kw == near(700)


def test_a_short_dip_does_not_leave_the_engine_resting_through_the_next_peak(closed_loop):
    loop = closed_loop({"min_off_minutes": 15}, faults={"ramp_seconds": 30})
    for load_kw in (900, 600, 900):
        loop.hold(load_kw, 15)
    assert loop.peak_kw == near(700)
    assert all(minutes >= 15 for minutes in loop.rest_minutes)


def test_steps_at_any_moment_are_made_up_by_an_engine_that_takes_two_minutes(closed_loop):
    loop = closed_loop(SLOW, faults={"ramp_seconds": 60})
    for _ in range(12):
        loop.hold(500, 46)
        loop.hold(900, 30)
    assert loop.peak_kw == near(700)


@pytest.mark.parametrize("minutes_before", [0, 15])
def test_an_inrush_at_the_windows_edge_does_not_set_the_limit(closed_loop, minutes_before):
    loop = closed_loop()
    for load_kw in [900] * (6 * minutes_before) + [1300] + [900] * 269:
        loop.tick(load_kw)
    assert loop.peak_kw == near(700)
    assert loop.site.cycle()["peak_kw"] == near(700)


def test_an_inrush_does_not_start_an_engine_that_would_then_have_to_run(closed_loop):
    loop = closed_loop({"min_run_minutes": 30})
    for load_kw in [650] * 90 + [1300] + [650] * 89:
        loop.tick(load_kw)
    assert loop.engine.runs == []


@pytest.mark.parametrize("generator", [{"min_off_minutes": 30}, {"start_cost": 50}])
@pytest.mark.parametrize("before_kw", [600, 900])
def test_one_low_sample_at_the_edge_does_not_keep_the_engine_off(closed_loop, generator, before_kw):
    loop = closed_loop(generator)
    loop.hold(before_kw, 15)
    loop.tick(400)
    loop.hold(950, 30)
    assert loop.peak_kw == near(700)


def test_a_load_that_hovers_at_the_limit_starts_the_engine_once_at_most(closed_loop):
    loop = closed_loop({"min_off_minutes": 30})
    for load_kw in [680, 720] * 30:
        loop.hold(load_kw, 1)
    assert len(loop.engine.runs) <= 1
    assert loop.peak_kw == near(700)


def test_a_start_just_before_a_window_ends_still_gets_its_minimum_run(closed_loop):
    loop = closed_loop({"min_run_minutes": 15})
    loop.hold(700, 14.5)
    loop.hold(1100, 0.5)
    loop.hold(500, 30)
    assert loop.run_minutes == [pytest.approx(15.25, abs=0.25)]


def test_through_an_hour_with_no_service_it_holds_the_limit_and_then_reports(closed_loop):
    loop = closed_loop({"min_run_minutes": 15, "min_off_minutes": 15})
    loop.hold(900, 14)
    loop.link.down = True
    for load_kw in [900, 690] * 30:
        command = loop.hold(load_kw, 1)
    assert (command.status, command.grid_limit_kw) == (Status.NO_SERVICE, 700)
    loop.link.down = False
    assert loop.hold(900, 2).status == Status.OK
    assert (loop.peak_kw, len(loop.engine.runs)) == (near(700), 1)
    first, swinging, *later = [row["grid_kw"] for row in metered(loop)]
    assert [675 < kw < 701 for kw in (first, *later)] == [True] * 4
    assert 630 < swinging < 701  # the first swings may have been the meter's, and earn no credit
    assert loop.site.cycle()["generator_starts"] == 1


@pytest.mark.parametrize("fault", ["down", "reply lost"])
@pytest.mark.parametrize("request_number", [0, 1, 2])
def test_a_request_that_fails_as_a_time_of_use_window_opens_is_made_again(
    closed_loop, fault, request_number
):
    loop = closed_loop(site=TIME_OF_USE, start="2026-07-01T11:45:00-04:00")
    assert not loop.hold(900, 13).run
    loop.hold(900, 2)
    loop.link.faults = [None] * request_number + [fault]
    assert loop.hold(900, 15).status == Status.OK
    assert list(loop.grid_kw.values())[1] == near(700)
    assert loop.site.ledger()[1]["decision"]["grid_limit_kw"] == 700


@pytest.mark.parametrize("days", [0, 9])
def test_with_no_service_it_opens_and_closes_a_time_of_use_window_by_itself(closed_loop, days):
    loop = closed_loop(SLOW, TIME_OF_USE, start="2026-07-01T11:30:00-04:00")
    loop.hold(990, 1)
    loop.link.down = True
    loop.now += timedelta(days=days)
    loop.hold(990, 404)
    means = list(loop.grid_kw.values())[-26:]
    assert means[1:25] == [near(700)] * 24
    assert min(means[0], means[25]) > 900


def test_a_window_that_it_joins_in_a_last_surge_sets_no_peak(closed_loop):
    loop = closed_loop()
    loop.hold(600, 14.5)
    loop.restart()
    loop.hold(1350, 0.5)
    loop.hold(600, 16)
    first, second, _ = loop.site.ledger()
    assert (first["grid_kw"] < 600, second["source"]) == (True, "metered")
    assert loop.site.cycle()["peak_kw"] == near(600)


@pytest.mark.parametrize("start", ["00:05:00", "00:14:30"])
def test_a_first_reading_in_a_surge_invents_no_peak(closed_loop, start):
    loop = closed_loop(start=f"2026-07-01T{start}-04:00")
    loop.hold(1350, 0.5)
    loop.hold(600, 31)
    assert loop.site.cycle()["peak_kw"] <= 700


@pytest.mark.parametrize("seconds", [30, 600, 3600])
def test_a_clock_set_back_across_an_edge_replaces_no_report(closed_loop, seconds):
    loop = closed_loop()
    loop.hold(600, 75 + 1 / 6)
    loop.clock_error = -timedelta(seconds=seconds)
    loop.hold(1100, 1 / 3)
    loop.hold(600, 95)
    assert [row["demand_kw"] for row in metered(loop)[:5]] == [600] * 5
    assert len(metered(loop)) > 5
    assert loop.site.cycle()["peak_kw"] < 620


@pytest.mark.parametrize("seconds", [-3600, -30, 600, 3600])
def test_a_stepped_clock_cuts_short_no_run(closed_loop, seconds):
    loop = closed_loop({"min_run_minutes": 30}, start="2026-07-01T06:00:00-04:00")
    loop.hold(900, 5)
    loop.clock_error = timedelta(seconds=seconds)
    loop.hold(400, 40)
    assert loop.run_minutes == [pytest.approx(30.5, abs=0.5)]


@pytest.mark.parametrize("meter", ["grid_kw", "generator_kw"])
@pytest.mark.parametrize("value", [None, nan, float("inf"), 65535, -32768])
def test_a_sample_that_cannot_be_true_is_dropped(closed_loop, meter, value):
    loop = closed_loop()
    loop.hold(900, 15)
    assert loop.tick(900, **{meter: value}).generator_kw == near(200)
    loop.hold(900, 16)
    assert loop.peak_kw == near(700)
    assert [row["demand_kw"] for row in metered(loop)] == [900, 900]


def test_a_frozen_grid_meter_does_not_run_the_engine_all_day(closed_loop):
    loop = closed_loop()
    command = loop.hold(500, 7 * 60, grid_kw=812.4)
    assert (command.run, command.status) == (False, Status.STALE_INPUT)
    assert sum(loop.run_minutes) < 3
    assert any(alarm.startswith("frozen_reading") for alarm in loop.site.get("status")["alarms"])


def test_the_connections_limit_is_held_at_every_moment_and_not_just_on_average(closed_loop):
    loop = closed_loop(site={"max_import_kw": 800} | TIME_OF_USE)
    loop.hold(300, 10)
    assert loop.tick(950).generator_kw == 150


def test_a_key_is_never_logged(closed_loop, caplog):
    loop = closed_loop()
    loop.link.down = True
    loop.client._http.headers["Authorization"] = "Bearer psk_secret"
    with caplog.at_level(logging.DEBUG):
        loop.hold(900, 5)
    assert caplog.text.count("the service failed") == 1
    assert "psk_secret" not in caplog.text
