"""What the controller promises beyond the field cases."""

import re
import subprocess
import sys
import threading
from datetime import datetime, timedelta
from pathlib import Path

import pytest

from peakshave.control import Command, Status
from tests.control.test_field_cases import SLOW, metered, near
from tests.rig.plant import Plant
from tests.rig.server import Server
from tests.rig.sites import mill

CLOCKS = {"min_load_kw": 90, "min_run_minutes": 30, "min_off_minutes": 30} | SLOW


@pytest.mark.parametrize(
    ("policy", "load_kw", "output_kw"),
    [
        ({"name": "grid-only"}, 900, 0),
        ({"name": "auto"}, 900, 0),  # it is still learning
        ({"name": "bed"}, 900, 300),
        ({"name": "bed"}, 200, 200),
        ({"name": "lambda-bed"}, 200, 200),
        ({"name": "red", "seed": 1}, 900, 300),
        ({"name": "lambda-red", "seed": 1}, 900, 300),
        ({"name": "fixed-limit", "limit_kw": 700}, 812.4, 112.4),
    ],
)
def test_under_each_policy_a_windows_mean_is_what_was_decided(
    closed_loop, policy, load_kw, output_kw
):
    loop = closed_loop(site={"policy": policy})
    loop.hold(load_kw, 46)
    decided = [row["decision"]["generator_kw"] for row in metered(loop)]
    # The first tick has no answer yet, so under the paper's policies it leaves a small peak.
    assert decided == [pytest.approx(output_kw, rel=0.03)] * 3
    assert list(loop.output_kw.values())[:3] == pytest.approx(decided, rel=0.015)


def test_a_sigma_hat_sent_by_another_program_moves_the_limit(closed_loop):
    loop = closed_loop(site={"policy": {"name": "lambda-bed", "lambda": 0}})
    curve = [{"up_to_kw": 800, "sigma_hat": 2}]
    loop.site.http.put(f"{loop.site.path}/forecast", json={"sigma_hat": curve})
    loop.hold(900, 30)
    assert loop.peak_kw == near(800)


def test_it_runs_flat_out_without_a_dip_for_as_long_as_fuel_is_cheaper(closed_loop):
    loop = closed_loop(CLOCKS)
    loop.hold(500, 45, price_per_kwh=0.9)
    assert {command.generator_kw for command in loop.commands[1:]} == {300}
    assert not loop.hold(500, 15, price_per_kwh=0.1).run
    assert [row["price_per_kwh"] for row in metered(loop)] == [0.9] * 3


def test_cheap_fuel_is_not_assumed_to_last_while_the_service_is_down(closed_loop):
    loop = closed_loop()
    assert loop.hold(500, 10, price_per_kwh=0.9).run
    loop.link.down = True
    assert not loop.hold(500, 10, price_per_kwh=0.9).run


def test_an_excess_that_the_policy_finds_not_worth_a_start_is_let_through(closed_loop):
    loop = closed_loop({"start_cost": 500})
    loop.hold(710, 30)
    assert loop.engine.runs == []
    loop.hold(900, 15)
    assert loop.peak_kw == near(710)


def test_with_a_load_bank_the_output_follows_a_falling_load_down_to_the_minimum(closed_loop):
    loop = closed_loop({"allow_surplus": True, "min_load_kw": 90}, {"policy": {"name": "bed"}})
    loop.hold(250, 5)
    for _ in range(70):  # the bank keeps the grid's meter from going below 0
        command = loop.tick(40, grid_kw=0.0)
    assert (command.run, command.generator_kw) == (True, 90)


def test_a_derated_engine_is_asked_for_no_more_than_it_has(closed_loop):
    loop = closed_loop()
    assert loop.hold(900, 5, generator_available_kw=120).generator_kw == 120
    assert not loop.tick(900, generator_available_kw=0).run


def test_disabled_it_stops_at_once_and_goes_on_metering_with_no_alarm(closed_loop):
    loop = closed_loop(CLOCKS)
    loop.hold(800, 15)
    assert loop.tick(800, enable=0) == Command(False, 0, 0, Status.DISABLED, 700)
    loop.hold(800, 31, enable=0)
    assert [round(row["grid_kw"], -1) for row in metered(loop)] == [700, 800, 800]
    assert loop.site.get("status")["alarms"] == []


def test_blind_it_holds_then_finishes_the_minimum_run_at_minimum_load(closed_loop):
    loop = closed_loop(CLOCKS)
    loop.hold(900, 20)
    assert loop.hold(900, 0.5, grid_kw=None).status == Status.OK
    held = loop.hold(900, 4, grid_kw=None)
    assert held == Command(True, pytest.approx(200, abs=10), 0, Status.STALE_INPUT, near(700))
    assert loop.hold(900, 1, grid_kw=None).generator_kw == 90
    assert not loop.hold(900, 120, grid_kw=None).run
    assert loop.run_minutes == [pytest.approx(30.25, abs=0.25)]
    assert sum(row["generator_minutes"] for row in metered(loop)) == pytest.approx(30.25, abs=1)


def test_a_failed_start_is_tried_again_and_shown_until_one_succeeds(closed_loop):
    loop = closed_loop(SLOW, faults={"failed_starts": 1})
    command = loop.hold(990, 6)
    assert (command.run, command.status) == (False, Status.NOT_FOLLOWING)
    loop.engine.failed_starts = 0
    command = loop.hold(990, 4)
    assert (command.run, command.status, len(loop.engine.runs)) == (True, Status.OK, 1)


def test_a_dead_engine_raises_the_services_alarm_and_is_not_cranked_for_ever(closed_loop):
    loop = closed_loop(SLOW, faults={"failed_starts": 1})
    loop.hold(900, 1)
    loop.link.down = True  # so that the limit stays at 700
    loop.hold(900, 75)
    requests = re.findall("1+", "".join(str(int(command.run)) for command in loop.commands))
    assert len(requests) == 4
    loop.link.down = False
    loop.hold(900, 1)
    assert loop.site.get("status")["alarms"][0].startswith("generator_not_following")
    assert loop.site.cycle()["generator_hours"] == 0


def test_an_engine_run_by_hand_is_left_alone_but_shown_and_reported(closed_loop):
    loop = closed_loop(CLOCKS)
    loop.hold(500, 15)
    command = loop.hold(500, 15, grid_kw=350, generator_kw=150)
    assert (command.run, command.status) == (False, Status.NOT_FOLLOWING)
    loop.hold(500, 1)
    assert (loop.site.cycle()["generator_hours"], loop.site.cycle()["generator_starts"]) == (
        pytest.approx(0.25, abs=0.01),
        1,
    )


def test_an_outage_is_no_fault_of_the_engine_and_no_loss(closed_loop):
    loop = closed_loop(CLOCKS)
    loop.hold(280, 15)
    assert loop.hold(280, 240, grid_kw=0, generator_kw=280).status == Status.OK
    loop.tick(280)
    assert (loop.site.cycle()["generator_starts"], loop.site.cycle()["savings"]) == (1, 0)


@pytest.fixture(params=["from the ledger", "from a state file"])
def memory(request, tmp_path):
    return {"state_file": tmp_path / "state"} if "file" in request.param else {}


def test_a_restart_does_not_interrupt_a_run(closed_loop, memory):
    loop = closed_loop(CLOCKS, **memory)
    loop.hold(900, 20)
    loop.restart()
    loop.hold(400, 40)
    assert loop.run_minutes == [pytest.approx(30.5, abs=0.5)]


@pytest.mark.parametrize("minutes", [3, 20])
def test_a_restart_does_not_cut_a_rest_short(closed_loop, memory, minutes):
    loop = closed_loop(CLOCKS, **memory)
    loop.hold(900, 30)
    while loop.tick(400).run:
        pass
    loop.hold(400, minutes)
    loop.restart()
    for load_kw in range(1000, 1900, 20):  # it rises, as each peak that is missed lifts the limit
        loop.hold(load_kw, 1)
    (rest,) = loop.rest_minutes
    assert 30 <= rest < 37


def test_a_state_file_carries_the_limit_and_the_reports_over_a_restart_with_no_service(
    closed_loop, tmp_path
):
    loop = closed_loop(SLOW, state_file=tmp_path / "state")
    loop.hold(500, 5)
    loop.link.down = True
    loop.hold(600, 25 + 1 / 6)
    loop.restart()
    loop.hold(900, 30)
    loop.link.down = False
    loop.hold(900, 1)
    assert [round(row["grid_kw"], -1) for row in metered(loop)] == [570, 600, 700, 700]


def test_a_run_that_is_withdrawn_just_after_a_restart_does_not_come_back(closed_loop, tmp_path):
    loop = closed_loop(CLOCKS, state_file=tmp_path / "state")
    loop.hold(900, 10)
    loop.restart()
    assert [loop.tick(900, grid_kw=None, enable=on).run for on in (1, 0)] == [True, False]
    loop.restart()
    assert not loop.tick(900, grid_kw=None).run


@pytest.mark.parametrize("text", ["", "{", '["other", {}]', "\0"])
def test_a_damaged_state_file_is_replaced(closed_loop, tmp_path, text, caplog):
    (file := tmp_path / "state").write_text(text)
    assert closed_loop(state_file=file).hold(900, 1).run
    assert "starts afresh" in caplog.text
    assert file.read_text().startswith('["plant"')


def test_another_sites_state_file_is_not_used(closed_loop, tmp_path):
    closed_loop(state_file=tmp_path / "state", site_id="other").hold(500, 1)
    loop = closed_loop(state_file=tmp_path / "state")
    loop.link.down = True
    assert loop.hold(900, 1) == Command(status=Status.NO_SERVICE)


def test_a_state_file_that_cannot_be_written_is_named_once(closed_loop, tmp_path, caplog):
    assert closed_loop(state_file=tmp_path / "absent" / "state").hold(900, 5).run
    assert caplog.text.count("cannot write") == 1


def test_a_site_with_no_price_says_why_and_still_holds_its_limit(closed_loop, caplog):
    loop = closed_loop(site={"tariff": {"energy_price_per_kwh": None}})
    assert loop.hold(900, 30).status == Status.NO_SERVICE
    assert loop.peak_kw == near(700)
    assert caplog.text.count("missing_price") == 1


def test_changed_settings_are_picked_up(closed_loop):
    loop = closed_loop(refresh_seconds=10)
    loop.hold(500, 1)
    loop.site.put(**mill(policy={"name": "fixed-limit", "limit_kw": 600}))
    assert loop.hold(500, 0.5).grid_limit_kw == 600


def test_a_window_takes_four_requests(closed_loop):
    loop = closed_loop()
    loop.hold(900, 15)
    del loop.link.requests[:]
    loop.hold(900, 30)
    assert [request.method for request in loop.link.requests] == ["PUT", "PUT", "POST", "GET"] * 2


def test_a_tick_does_not_wait_for_a_service_that_hangs(closed_loop):
    loop = closed_loop()
    loop.hold(900, 15)
    entered, release, answer = threading.Event(), threading.Event(), loop.link.handle_request

    def hanging(request):
        entered.set()
        release.wait(60)
        return answer(request)

    loop.link.handle_request = hanging
    loop.controller.tick(loop.now, 700, 200)
    syncing = threading.Thread(target=loop.controller.sync, args=[loop.now])
    syncing.start()
    assert entered.wait(60)
    assert loop.controller.tick(loop.now + timedelta(seconds=10), 700, 200).run
    assert syncing.is_alive()
    release.set()
    syncing.join()


def test_windows_follow_the_sites_clock_whatever_zone_now_is_in(closed_loop):
    site = {"timezone": "Asia/Kolkata", "interval_minutes": 60}
    loop = closed_loop(site=site, start="2026-07-01T04:30:00+00:00")
    loop.hold(900, 61)
    (row,) = metered(loop)
    assert (row["timestamp"], row["grid_kw"]) == ("2026-07-01T10:00:00+05:30", near(700))


def test_a_time_with_no_zone_is_refused(closed_loop):
    with pytest.raises(ValueError, match="time zone"):
        closed_loop().controller.tick(datetime(2026, 7, 1), 500, 0)


@pytest.mark.slow
def test_the_example_starts_the_engine(url, tmp_path):
    example = Path(__file__).parents[2] / "examples" / "controller.py"
    with Server("--database", url) as server:
        Plant(server.http, "plant-7").put(**mill())
        command = [sys.executable, example, server.url]
        with subprocess.Popen(command, cwd=tmp_path, stdout=subprocess.PIPE, text=True) as running:
            started = any("run True" in running.stdout.readline() for _ in range(30))
            running.kill()
    assert started
