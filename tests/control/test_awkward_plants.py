"""Loads and meters that are less kind than the field cases'. The limit is 700 kW."""

import random
from collections import deque
from itertools import pairwise
from math import nan

import httpx
import pytest

from peakshave.control import Status
from tests.control.test_field_cases import metered, near

REAL = {"start_seconds": 120, "min_run_minutes": 15, "min_off_minutes": 30, "min_load_kw": 60}


def alarms(loop):
    return [alarm.partition(":")[0] for alarm in loop.site.get("status")["alarms"]]


@pytest.mark.parametrize(
    ("minutes", "inputs"),
    [(1 / 6, {"grid_kw": 0, "generator_kw": 0}), (2, {"grid_kw": None}), (1, {"enable": nan})],
)
def test_a_glitch_does_not_stop_the_engine(closed_loop, minutes, inputs):
    loop = closed_loop(REAL)
    loop.hold(900, 20)
    loop.hold(900, minutes, **inputs)
    loop.hold(900, 40)
    assert (loop.peak_kw, len(loop.engine.runs), alarms(loop)) == (near(700), 1, [])


@pytest.mark.parametrize("generator", [{}, REAL])
@pytest.mark.parametrize("minutes", [5, 15])
def test_the_limit_does_not_creep_up_under_a_restless_load(closed_loop, generator, minutes):
    loop, dice = closed_loop(generator, {"interval_minutes": minutes}), random.Random(1)
    loop.hold(700, 15)
    for _ in range(6 * 60):
        for load_kw in [800] * 4 + [880] * 2:
            loop.tick(dice.gauss(load_kw, 15))
        if len(loop.commands) == 90 + 6 * 30:
            settled_kw = loop.site.cycle()["peak_kw"]
    assert loop.site.cycle()["peak_kw"] < settled_kw + 2


def test_it_stops_under_a_steady_load_just_below_the_limit(closed_loop):
    loop = closed_loop(REAL)
    loop.hold(900, 30)
    assert not loop.hold(690, 60).run


def test_noise_about_the_peak_is_no_reason_to_start(closed_loop):
    loop, dice = closed_loop(REAL, start="2026-07-01T01:00:00-04:00"), random.Random(1)
    loop.site.meter("2026-07-01T00:00", grid_kw=902)
    for _ in range(6 * 360):
        loop.tick(dice.gauss(900, 5))
    assert loop.engine.runs == []


def test_noise_does_not_defeat_the_cost_of_a_start(closed_loop):
    loop, dice = closed_loop({"start_cost": 500}), random.Random(1)
    for _ in range(4 * 360):
        loop.tick(dice.gauss(705, 3))
    assert loop.engine.runs == []


def test_a_dead_engine_is_an_alarm_even_if_no_decision_foresaw_the_need(closed_loop):
    loop = closed_loop(REAL, faults={"failed_starts": 1})
    loop.hold(500, 15)
    loop.hold(760, 30)
    assert alarms(loop) == ["generator_not_following"]


def test_an_engine_that_trips_gets_its_rest(closed_loop):
    loop = closed_loop(REAL)
    loop.hold(900, 20)
    loop.hold(900, 0.5, grid_kw=900, generator_kw=0)
    assert [loop.tick(990).run for _ in range(29 * 6)] == [False] * 174
    assert alarms(loop) == ["generator_not_following"]


def test_an_engine_that_is_slower_than_its_settings_say_gets_longer_on_the_retry(closed_loop):
    loop = closed_loop(faults={"start_seconds": 240})
    loop.hold(990, 12)
    assert len(loop.engine.runs) == 1


@pytest.mark.parametrize(
    "lose", [lambda loop: loop.restart(), lambda loop: loop.hold(500, 2, grid_kw=None)]
)
def test_the_guess_for_a_window_that_is_never_reported_sets_no_peak(closed_loop, lose):
    loop = closed_loop()
    loop.hold(500, 25)
    loop.hold(1200, 5)
    loop.hold(500, 5)
    lose(loop)
    assert loop.hold(500, 30).grid_limit_kw == near(700)
    assert loop.site.cycle()["peak_kw"] < 701


def test_with_a_state_file_restarts_lose_no_window_and_no_permitted_time(closed_loop, tmp_path):
    loop = closed_loop(REAL | {"max_hours_per_year": 2}, state_file=tmp_path / "state")
    for _ in range(7):
        loop.hold(900, 19.1)
        loop.restart()
    assert len(metered(loop)) == 8
    assert 113 < loop.run_minutes[0] <= 118


def test_with_no_state_file_a_gap_in_the_ledger_counts_against_the_permit(closed_loop):
    loop = closed_loop(REAL | {"max_hours_per_year": 1})
    loop.hold(900, 10)
    loop.link.down = True
    loop.hold(900, 40)
    loop.link.down = False
    loop.restart()
    loop.hold(900, 40)
    assert sum(loop.run_minutes) == pytest.approx(56, abs=2)


@pytest.mark.parametrize(("refreshed_every", "lag"), [(5, 0), (10, 0), (1, 2)])
@pytest.mark.parametrize(("load_kw", "price"), [(200, 0.9), (800, 0.1)])
def test_a_slow_grid_meter_causes_no_back_feed_and_no_cycling(
    closed_loop, refreshed_every, lag, load_kw, price
):
    loop, true_kw = closed_loop(step=1, faults={"ramp_seconds": 10}), deque(maxlen=lag + 1)
    for second in range(1800):
        true_kw.append(load_kw - loop.engine.output_kw)
        if second % refreshed_every == 0:
            shown_kw = true_kw[0]
        loop.tick(load_kw, grid_kw=shown_kw, price_per_kwh=price)
        assert loop.engine.output_kw <= load_kw
    assert len(loop.engine.runs) == 1


def test_a_slow_generator_meter_is_not_taken_for_a_frozen_grid_meter(closed_loop):
    loop = closed_loop(REAL, step=1)
    loop.hold(900, 3, grid_kw=900, generator_kw=0)
    loop.hold(900, 0.1, grid_kw=650, generator_kw=0)
    command = loop.hold(900, 3, grid_kw=650, generator_kw=250)
    assert (command.status, command.generator_kw > 200) == (Status.OK, True)


def test_a_frozen_meter_leaves_no_invented_runs_in_the_ledger(closed_loop):
    loop = closed_loop()
    loop.hold(900, 30)
    loop.hold(900, 120, grid_kw=812.4)
    assert loop.site.cycle()["generator_hours"] <= 0.75


@pytest.mark.parametrize("inputs", [{}, {"grid_kw": None}])
def test_the_ramp_holds_as_the_permit_ends_and_when_blind(closed_loop, inputs):
    loop = closed_loop(REAL | {"ramp_kw_per_hour": 1200, "max_hours_per_year": 1})
    loop.hold(880, 30)
    loop.hold(880, 40, **inputs)
    setpoints = [command.generator_kw for command in loop.commands if command.run]
    assert max(abs(a - b) for a, b in pairwise([60, *setpoints, 60])) <= 1200 / 360 + 1e-6


def test_something_else_that_answers_is_no_service(closed_loop):
    loop = closed_loop()
    loop.hold(900, 15)
    loop.link.faults = [httpx.Response(200, json={"ok": 1})] * 100
    assert loop.hold(900, 5).status == Status.NO_SERVICE


def test_a_sync_that_is_no_longer_called_is_no_service(closed_loop):
    loop = closed_loop()
    loop.hold(900, 15)
    loop.controller.sync = lambda now: None
    assert loop.hold(900, 5).status == Status.NO_SERVICE
