"""What cannot be undone needs evidence, and the controller never sets a peak itself.

Unless a test says otherwise, the load is 300 kW, and 600 kW from 14:00 to 16:00, as it has been for
three weeks. A battery of 200 kW and 400 kWh can hold that to just over 400 kW.
"""

import json
import os
import stat
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest

from peakshave.control import Controller, Status
from peakshave.simulated_plant import SimulatedBattery
from tests.dispatch.test_weather import import_load
from tests.rig.sites import load, mill, site

DAY_KW = np.repeat([300.0, 600.0, 300.0], [56, 8, 32])
BATTERY = {"capacity_kwh": 400, "power_kw": 200}
ON_PEAK = {"name": "peak", "per_kw": 20, "when": [{"from_hour": 14, "to_hour": 16}]}


@pytest.fixture
def battery_loop(closed_loop):
    def make(at, soc_percent=100, day_kw=DAY_KW, battery=None, day=1, **changes):
        start = datetime.fromisoformat(f"2026-07-{day:02}T{at}-04:00")
        own = {"battery": BATTERY | (battery or {}), "policy": {"name": "auto"}} | changes
        loop = closed_loop({"capacity_kw": 0}, own, start=start.isoformat())
        midnight = start.replace(hour=0, minute=0, second=0)
        past_kw = np.r_[np.tile(day_kw, 21), day_kw[: (start - midnight).seconds // 900]]
        import_load(loop.site, load(site(), past_kw, start=str(midnight - timedelta(days=21))))
        loop.battery = loop.engine.battery = SimulatedBattery(400, 200, 4 * soc_percent)
        return loop

    return make


def until(loop, clock, day_kw=DAY_KW, **inputs):
    while f"{loop.now:%H:%M}" != clock:
        loop.tick(float(day_kw[loop.now.hour * 4 + loop.now.minute // 15]), **inputs)


def alarms(loop):
    return [alarm.partition(":")[0] for alarm in loop.site.get("status")["alarms"]]


def reports(loop):
    return [row["metered"] for row in loop.site.ledger() if row["metered"]]


@pytest.mark.parametrize("enable", [True, False])
@pytest.mark.parametrize("at", ["10:01:00", "10:07:00", "10:12:30"])
def test_an_inrush_as_the_controller_starts_sets_no_peak(battery_loop, at, enable):
    loop = battery_loop(at)
    loop.step = 1
    loop.hold(1400, 3 / 60, enable=enable)
    loop.hold(500, 1 - 3 / 60, enable=enable)
    loop.step = 10
    loop.hold(500, 31, enable=enable)
    assert loop.site.cycle()["peak_kw"] < 505


def test_a_rise_that_the_grid_meter_alone_shows_for_minutes_is_shown_but_sets_no_limit(
    battery_loop,
):
    loop = battery_loop("13:45:00")
    until(loop, "14:27")
    until(loop, "14:31", grid_kw=1400)
    until(loop, "15:01")
    assert (loop.peak_kw < 415, loop.site.cycle()["peak_kw"] < 415) == (True, True)
    assert "peak_doubted" in alarms(loop)


def test_a_short_spike_that_comes_again_is_recorded_in_full(closed_loop):
    loop, seen = closed_loop(), []
    for _ in range(2):
        loop.hold(500, 20, enable=0)
        loop.hold(1100, 2, enable=0)
        loop.hold(500, 9, enable=0)
        seen.append((loop.site.cycle()["peak_kw"], alarms(loop)))
    assert seen == [(near(500), ["peak_doubted"]), (near(500 + 600 * 2 / 15), [])]


@pytest.mark.parametrize("soc_percent", [85, 70])
def test_a_battery_that_stops_charging_is_still_used_to_discharge(battery_loop, soc_percent):
    loop = battery_loop("13:30:00", soc_percent)
    loop.battery.stops_charging_percent = soc_percent
    loop.site.meter("2026-07-01T00:00", grid_kw=400)  # which leaves room to recharge
    until(loop, "13:55")
    before_the_peak = alarms(loop)
    until(loop, "16:00")
    assert loop.peak_kw == pytest.approx(600 - 4 * soc_percent / 2, abs=15)
    assert before_the_peak == ["battery_not_charging"]


def test_it_charges_to_the_highest_charge_that_is_set_and_no_further(battery_loop):
    loop = battery_loop("12:00:00", 70, battery={"max_soc_percent": 85})
    loop.site.meter("2026-07-01T00:00", grid_kw=450)
    until(loop, "13:30")
    assert (loop.battery.soc_percent, alarms(loop)) == (pytest.approx(85, abs=0.1), [])


@pytest.mark.parametrize(("began", "ended"), [("14:45", "14:46"), ("14:42", "14:57")])
def test_a_gauge_that_reads_0_in_mid_peak_is_doubted_and_shown(battery_loop, began, ended):
    loop = battery_loop("13:45:00")
    until(loop, began)
    until(loop, ended, battery_soc_percent=0)
    assert loop.commands[-1].status == Status.STALE_INPUT
    until(loop, "15:01")
    assert alarms(loop) == ["sensor_doubted"]
    until(loop, "16:00")
    assert (loop.peak_kw < 412, alarms(loop)) == (True, [])


@pytest.mark.parametrize("keeps_state", [False, True])
def test_a_gauge_that_reads_0_after_a_restart_is_doubted_too(battery_loop, tmp_path, keeps_state):
    loop = battery_loop("13:45:00")
    loop.options["state_file"] = tmp_path / "state" if keeps_state else None
    loop.restart()
    until(loop, "14:29")
    loop.now += timedelta(minutes=1)
    loop.restart()
    until(loop, "14:40", battery_soc_percent=0)
    until(loop, "16:00")
    assert loop.peak_kw < 412


@pytest.mark.parametrize("stored_kwh", [0, 200])
def test_a_true_fall_in_charge_is_believed_once_the_battery_bears_it_out(battery_loop, stored_kwh):
    loop = battery_loop("13:45:00")
    until(loop, "14:10")
    loop.battery.stored_kwh = stored_kwh
    until(loop, "14:16")
    posted = loop.site.ledger()[-1]["asked"]["battery_soc_percent"]
    assert posted == pytest.approx(loop.battery.soc_percent, abs=2)


@pytest.mark.parametrize("percent", [101, 100.00000000000001])
def test_a_charge_just_over_full_is_clipped(battery_loop, percent):
    loop = battery_loop("10:00:00")
    loop.hold(300, 1)
    assert loop.hold(300, 1, battery_soc_percent=percent).status == Status.OK
    assert loop.site.decide(300, "2026-07-01T10:15", battery_soc_percent=percent)["battery"]


def test_a_standby_drain_under_a_coarse_gauge_is_not_made_up_in_bursts(battery_loop):
    loop = battery_loop("04:00:00")
    loop.site.meter("2026-07-01T00:00", grid_kw=500)
    loop.battery.standby_kw, loop.battery.gauge_step_percent = 2, 1
    until(loop, "10:00")
    charging = np.array([command.battery_kw < 0 for command in loop.commands])
    assert 1 <= np.count_nonzero(charging[1:] & ~charging[:-1]) <= 3
    assert loop.battery.soc_percent >= 97


@pytest.mark.parametrize("service_is_lost", [False, True])
def test_under_a_high_fixed_limit_recharging_sets_no_peak(battery_loop, service_is_lost):
    day_kw, policy = DAY_KW.clip(max=520), {"name": "fixed-limit", "limit_kw": 900}
    loop = battery_loop("13:30:00", 20, day_kw, policy=policy)
    until(loop, "13:35", day_kw)
    loop.link.down = service_is_lost
    until(loop, "17:30", day_kw)
    assert loop.peak_kw == pytest.approx(520, abs=3)
    assert loop.battery.soc_percent > 95


def test_recharging_after_the_dear_hours_sets_no_peak(battery_loop):
    dear = {"price_per_kwh": 0.5, "from_hour": 12, "to_hour": 14}
    day_kw, policy = DAY_KW.clip(max=520), {"name": "fixed-limit", "limit_kw": 900}
    loop = battery_loop("12:45:00", 100, day_kw, policy=policy, tariff={"energy_prices": [dear]})
    loop.step = 30
    until(loop, "18:30", day_kw)
    assert loop.battery.delivered_kwh > 40
    assert loop.peak_kw == near(520)
    assert loop.battery.soc_percent > 95


def test_recharging_outside_a_charges_hours_stays_within_the_highest_demand(battery_loop):
    tariff = {"demand_charge_per_kw": None, "demand_charges": [ON_PEAK]}
    loop = battery_loop("02:00:00", 10, tariff=tariff, max_demand_kw=1000)
    loop.hold(700, 5)
    loop.hold(900, 30)
    assert max(-command.battery_kw for command in loop.commands[32:]) == pytest.approx(100, abs=1)
    assert loop.peak_kw <= 1000


def test_cut_off_over_a_months_end_it_holds_a_limit_that_was_planned_for_the_new_one(battery_loop):
    loop = battery_loop("23:30:00", 30, day=31)  # last month's peak was the unshaved 600
    loop.step = 30
    until(loop, "23:40")
    loop.link.down = True
    until(loop, "00:00")
    loop.grid_kw.clear()
    until(loop, "16:30")
    assert 400 < loop.peak_kw < 415


def test_a_controller_whose_clock_is_slow_overwrites_nothing_and_says_so(closed_loop, caplog):
    loop = closed_loop()
    loop.hold(900, 61)
    before = loop.site.ledger()
    loop.clock_error = timedelta(minutes=-50)
    loop.restart()
    status = loop.hold(400, 40).status
    assert loop.site.ledger() == before
    assert (status, alarms(loop)) == (Status.NO_SERVICE, ["controller_clock"])
    assert "clock is behind" in caplog.text
    loop.clock_error = timedelta()
    assert loop.hold(900, 20).status == Status.OK
    assert (loop.site.ledger()[:4], alarms(loop)) == (before[:4], [])


def test_the_window_in_which_a_slow_clock_is_set_replaces_no_imported_load(battery_loop):
    loop = battery_loop("10:00:00")
    before = loop.site.ledger()
    loop.clock_error = timedelta(hours=-10)
    loop.hold(350, 5)
    loop.clock_error = timedelta()
    assert loop.hold(350, 1).status == Status.OK
    assert loop.site.ledger()[: len(before)] == before


def test_a_second_disabled_controller_that_syncs_first_does_not_win(closed_loop, caplog):
    loop = closed_loop(site={"policy": {"name": "fixed-limit", "limit_kw": 700}})
    loop.hold(900, 1)
    second = Controller(loop.client)
    for _ in range(6 * 45):
        second.tick(loop.now, 900, 0, enable=0)
        second.sync(loop.now)
        loop.tick(900)
    assert (loop.site.cycle()["peak_kw"], alarms(loop)) == (near(700), ["two_controllers"])
    assert "another controller holds this site" in caplog.text
    loop.hold(900, 31)
    assert alarms(loop) == []


def test_of_two_enabled_controllers_the_first_keeps_the_site_until_it_falls_silent(closed_loop):
    loop = closed_loop()
    loop.hold(900, 1)
    second = Controller(loop.client)
    for _ in range(6 * 35):
        loop.tick(900)
        command = second.tick(loop.now - timedelta(seconds=10), **loop.shown)
        second.sync(loop.now - timedelta(seconds=10))
    assert (command.run, command.status, loop.commands[-1].run) == (False, Status.DISABLED, True)
    loop.controller = second
    assert loop.hold(900, 15).status == Status.DISABLED
    assert loop.hold(900, 30).status == Status.OK


def test_a_standby_controller_does_not_count_the_holders_hours_a_second_time(closed_loop):
    loop = closed_loop({"max_hours_per_year": 2})
    loop.hold(600, 1)
    second = Controller(loop.client)
    for _ in range(6 * 75):
        now = loop.now
        loop.tick(900)
        second.tick(now, **loop.shown)
        second.sync(now)
    loop.controller = second
    assert loop.hold(600, 30).status == Status.OK
    loop.hold(900, 60)
    assert sum(loop.run_minutes) == pytest.approx(120 - 1.5, abs=1)  # it stops 90 s short


def test_a_caller_that_gives_no_identity_is_served_whoever_holds_the_site(closed_loop):
    loop = closed_loop()
    loop.hold(900, 16)
    loop.site.meter("2026-07-01T00:00", grid_kw=720)
    assert loop.site.decide(900, "2026-07-01T00:30")["grid_kw"] == 720
    assert alarms(loop) == []


def test_a_restarted_controller_takes_over_at_once_with_no_alarm(closed_loop):
    loop = closed_loop()
    loop.hold(900, 20)
    loop.restart()
    assert (loop.hold(900, 0.5).status, loop.hold(900, 30).run) == (Status.OK, True)
    assert alarms(loop) == []


def test_one_that_restarts_disabled_waits_for_the_lease_and_loses_no_window(closed_loop):
    loop = closed_loop()
    loop.hold(500, 15.5)
    loop.restart()
    loop.hold(600, 30, enable=0)
    assert ([report["grid_kw"] for report in reports(loop)], alarms(loop)) == ([500, 600, 600], [])


def near(kw):
    return pytest.approx(kw, abs=3)


def test_a_run_in_a_window_that_was_partly_seen_counts_against_the_permit(closed_loop):
    loop = closed_loop({"max_hours_per_year": 10})
    loop.hold(600, 15)
    loop.hold(600, 4, grid_kw=None)
    loop.hold(1000, 11)
    loop.hold(600, 1)
    partly = reports(loop)[1]
    assert (partly["generator_minutes"], partly["generator_starts"]) == (
        pytest.approx(11, abs=0.5),
        1,
    )


def test_an_engine_of_fixed_output_that_exports_is_stopped_and_raises_an_alarm(closed_loop):
    policy = {"name": "fixed-limit", "limit_kw": 100}
    loop = closed_loop({"min_run_minutes": 60}, {"policy": policy}, {"fixed_output_kw": 250})
    assert loop.hold(340, 5).run
    command = loop.hold(200, 0.5)
    assert (command.run, command.status) == (False, Status.NOT_FOLLOWING)
    loop.hold(200, 20)
    assert (len(loop.engine.runs), "generator_exporting" in alarms(loop)) == (1, True)


def test_an_outage_is_reported_and_so_is_its_absence(closed_loop):
    loop = closed_loop()
    loop.hold(250, 20)
    loop.hold(250, 5, grid_kw=0, generator_kw=250)
    loop.hold(250, 6)
    assert loop.site.cycle()["savings"] == 0
    assert [row["outage"] for row in loop.site.ledger()[:2]] == [False, True]
    assert [report["outage"] for report in reports(loop)] == [False, True]


@pytest.mark.parametrize("meter", ["generator_kw", "battery_kw"])
def test_equipment_that_takes_up_an_outage_after_a_pause_is_believed(closed_loop, meter):
    loop = closed_loop(site={"battery": BATTERY})
    loop.engine.battery = SimulatedBattery(400, 200, 400)
    loop.hold(600, 15)
    loop.hold(0, 0.5)
    assert loop.hold(0, 2, **{meter: 150}).status == Status.OK
    loop.hold(0, 13, **{meter: 150})
    outage = reports(loop)[1]
    assert (outage["outage"], outage[meter]) == (True, near(150 * 14.5 / 15))


@pytest.mark.parametrize("zone", ["America/New_Yrk", "", "../x", "America"])
def test_a_state_file_with_a_damaged_zone_is_set_aside(closed_loop, tmp_path, zone):
    file = tmp_path / "state"
    loop = closed_loop(state_file=file)
    loop.hold(900, 1)
    file.write_text(damaged := file.read_text().replace('"America/New_York"', json.dumps(zone)))
    loop.restart()
    assert loop.hold(900, 1).status == Status.OK
    assert (tmp_path / "state.damaged").read_text() == damaged


def test_the_state_files_folder_is_synced_after_the_rename(closed_loop, tmp_path, monkeypatch):
    def fsync(descriptor):
        synced.append((stat.S_ISDIR(os.fstat(descriptor).st_mode), file.exists()))

    file, synced = tmp_path / "state", []
    monkeypatch.setattr(os, "fsync", fsync)
    closed_loop(state_file=file).tick(900)
    assert synced[:2] == [(False, False), (True, True)]


def test_the_manuals_way_to_force_a_first_start_works_below_the_cycles_peak(closed_loop):
    manual = (Path(__file__).parents[2] / "docs" / "commissioning.md").read_text("utf-8")
    assert "To force a first start, set the site's `max_import_kw`" in manual
    loop = closed_loop({"min_load_kw": 90}, refresh_seconds=10)
    loop.hold(690, 16)
    assert not loop.hold(500, 5).run
    loop.site.put(**mill({"min_load_kw": 90}, max_import_kw=380))
    command = loop.hold(500, 1)
    assert command.run
    assert command.generator_kw >= 120
