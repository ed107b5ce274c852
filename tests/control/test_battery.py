"""The battery in closed loop, under orders that each test sets. The target is 700 kW."""

import json
import random
from itertools import pairwise

import pytest

from peakshave.control import Status
from tests.control.scripted_service import ENGINE, scripted_loop


def assert_holds_the_target(loop):
    """The plant's meters trail it by a tick, which is worth up to 200 kW for 10 s of 900."""
    assert 697 < max(report["grid_kw"] for report in loop.service.reports) < 700.3
    assert loop.peak_kw < 702.3


def setpoints(loop, since=0):
    return [command.battery_kw for command in loop.commands[since:]]


def statuses(loop):
    return {command.status for command in loop.commands[1:]}


def test_alone_it_holds_the_mean_with_the_energy_above_the_target_and_no_generator_meter():
    loop = scripted_loop()
    loop.hold(820, 30, generator_kw=None)
    assert list(loop.grid_kw.values()) == pytest.approx([700, 700], abs=1.5)
    assert loop.battery.delivered_kwh == pytest.approx(60, abs=0.5)
    assert statuses(loop) == {Status.OK}
    assert not any(command.run for command in loop.commands)
    assert loop.service.readings[-1]["demand_kw"] == 820
    assert loop.service.reports[0]["battery_kw"] == pytest.approx(120, abs=2)


@pytest.mark.parametrize(("minute", "seconds"), [(1, 10), (5, 30), (10, 60), (14, 30)])
def test_an_inrush_that_the_window_absorbs_costs_no_charge(minute, seconds):
    loop = scripted_loop()
    loop.hold(600, minute)
    loop.hold(880, seconds / 60)
    loop.hold(600, 20)
    assert loop.battery.delivered_kwh == 0


@pytest.mark.parametrize("soc_percent", [0, 50])
@pytest.mark.parametrize("minute", [3, 8, 12, 14])
def test_recharging_leaves_room_for_a_late_rise(soc_percent, minute):
    """The rise is beyond the battery's power, so only energy left in hand can absorb it."""
    means = []
    for preferred_kw in (0, -100):
        loop = scripted_loop(power_kw=100, soc_percent=soc_percent, preferred_kw=preferred_kw)
        loop.hold(600, minute)
        loop.hold(860, 15 - minute)
        means.append(loop.peak_kw)
    resting_kw, recharging_kw = means
    assert recharging_kw <= max(resting_kw, 700) + 1  # an empty one has the losses to add


@pytest.mark.parametrize(("load_kw", "mean_kw"), [(300, 400), (660, 698)])
def test_it_recharges_within_its_own_rate_and_the_target(load_kw, mean_kw):
    loop = scripted_loop(soc_percent=0, preferred_kw=-150)
    loop.hold(load_kw, 30)
    assert list(loop.grid_kw.values())[1] == pytest.approx(mean_kw, abs=2)
    assert min(setpoints(loop)) >= -100


def test_it_sells_as_it_is_told_down_to_the_reserve_and_is_not_failing_when_empty():
    loop = scripted_loop(preferred_kw=150, reserve_kwh=40)
    assert loop.hold(500, 10).battery_kw == 150
    assert loop.hold(900, 50).battery_kw == 0
    assert loop.battery.stored_kwh == pytest.approx(40, abs=0.05)
    assert statuses(loop) == {Status.OK}


@pytest.mark.parametrize("delay_seconds", [0, 10])
def test_a_falling_load_is_left_its_minimum_import(delay_seconds):
    faults = {"delay_seconds": delay_seconds}
    loop = scripted_loop({"min_import_kw": 20}, faults, preferred_kw=200)
    for load_kw in [300] * 30 + list(range(300, 20, -10)):
        loop.tick(load_kw)
        assert loop.shown["grid_kw"] >= 20
    assert max(setpoints(loop)) == 200


def test_the_connections_limit_is_held_at_every_moment_and_stops_a_recharge():
    loop = scripted_loop({"max_import_kw": 800}, limit_kw=800, soc_percent=50, preferred_kw=-100)
    for load_kw in [500] * 30 + [760] * 20 + [900] * 10:
        assert load_kw - loop.tick(load_kw).battery_kw <= 800


@pytest.mark.parametrize("faults", [{"delay_seconds": 20}, {"ramp_seconds": 90}], ids=str)
@pytest.mark.parametrize("step", [1, 10])
def test_a_late_or_slow_inverter_does_not_hunt_and_is_not_failing(faults, step):
    loop = scripted_loop(faults=faults, options={"step": step})
    loop.hold(600, 15)
    loop.hold(850, 30)
    assert loop.peak_kw == pytest.approx(700, abs=0.5)
    settled = setpoints(loop, since=20 * 60 // step)
    assert sum(abs(b - a) for a, b in pairwise(settled)) < 200
    assert statuses(loop) == {Status.OK}


@pytest.mark.parametrize("delay_seconds", [10, 20, 30])
def test_a_late_inverter_that_chases_a_restless_setpoint_is_not_failing(delay_seconds):
    loop = scripted_loop(
        ENGINE, {"delay_seconds": delay_seconds}, {"meter_noise": 0.03}, share_kw=20
    )
    loop.hold(900, 180)
    assert statuses(loop) == {Status.OK}


def test_a_late_battery_meter_does_not_make_it_hunt_against_the_export_limit():
    loop, shown_kw = scripted_loop(preferred_kw=200), 0.0
    for _ in range(90):
        before_kw = loop.battery.output_kw
        loop.tick(150, battery_kw=shown_kw)
        shown_kw = before_kw
    assert setpoints(loop, since=60) == [pytest.approx(143, abs=4)] * 30
    assert max(setpoints(loop)) < 150


def test_it_takes_a_short_peak_with_no_start():
    loop = scripted_loop(ENGINE)
    for load_kw, minutes in [(690, 15), (860, 20), (600, 10)]:
        loop.hold(load_kw, minutes)
    assert loop.engine.runs == []
    assert_holds_the_target(loop)


def test_a_step_in_the_load_that_it_can_take_starts_no_engine():
    loop = scripted_loop(ENGINE, power_kw=150)
    for load_kw, minutes in [(500, 30), (780, 20), (560, 11)]:
        loop.hold(load_kw, minutes)
    assert loop.engine.runs == []
    assert_holds_the_target(loop)


def test_it_covers_a_rise_that_comes_too_late_for_the_engine():
    loop = scripted_loop(ENGINE, share_kw=0)
    loop.hold(695, 28)
    loop.hold(860, 32)
    assert_holds_the_target(loop)
    assert loop.commands[-60].generator_kw == pytest.approx(160, abs=5)
    assert loop.commands[-60].battery_kw == pytest.approx(0, abs=5)


@pytest.mark.parametrize("minute", [0, 4, 8, 12])
def test_the_engine_takes_load_before_the_battery_runs_out(minute):
    loop = scripted_loop(ENGINE, reserve_kwh=20)
    loop.hold(690, minute or 15)
    while not loop.engine.runs:
        loop.tick(790)
    assert 20.5 < loop.battery.stored_kwh < 30
    loop.hold(790, 45)
    assert len(loop.engine.runs) == 1
    assert_holds_the_target(loop)


def test_it_makes_precautionary_starts_needless():
    """The load rises to just under the target."""
    starts = []
    for available_kw in (0, 200):
        loop = scripted_loop(ENGINE, share_kw=0)
        for load_kw in [500, 699] * 2:
            loop.hold(load_kw, 15, battery_available_kw=available_kw)
        starts.append(len(loop.engine.runs))
    assert starts[0] > starts[1] == 0


def test_it_does_not_charge_while_the_engine_runs():
    loop = scripted_loop(ENGINE, soc_percent=10, preferred_kw=-100, share_kw=0)
    loop.hold(900, 15)
    for _ in range(360):
        is_turning = loop.engine.output_kw > ENGINE["noise_kw"]
        command = loop.tick(400)
        assert command.battery_kw >= 0 or not (command.run or is_turning)
    assert loop.battery.soc_percent > 50


def test_it_does_not_empty_itself_to_hold_a_target_that_cheap_fuel_has_lowered():
    loop = scripted_loop(ENGINE)
    loop.service.target_kw = 0
    command = loop.hold(500, 14)
    assert (command.generator_kw, loop.battery.delivered_kwh) == (300, 0)


def test_the_engine_takes_over_from_a_battery_that_dies_and_the_service_is_told():
    loop = scripted_loop(ENGINE)
    loop.hold(850, 18)
    loop.battery.power_kw = 0
    command = loop.hold(850, 1)
    assert (command.run, command.status) == (True, Status.NOT_FOLLOWING)
    loop.hold(850, 12)
    assert_holds_the_target(loop)
    assert [report["battery_failed"] for report in loop.service.reports] == [False, True]
    assert loop.service.readings[-1]["battery_available_kw"] == 0


@pytest.mark.parametrize("soc_percent", [30, 100])
def test_a_battery_that_failed_is_tested_until_it_is_mended(soc_percent):
    loop = scripted_loop(faults={"power_kw": 0}, soc_percent=soc_percent)
    loop.hold(800, 15)
    assert loop.hold(500, 40).status == Status.NOT_FOLLOWING
    loop.battery.power_kw = 200
    assert loop.hold(500, 16).status == Status.OK
    assert loop.battery.soc_percent == pytest.approx(soc_percent, abs=0.5)


def test_a_derating_is_obeyed_if_it_is_given_and_found_if_it_is_not():
    told, untold = (scripted_loop(ENGINE, {"power_kw": 80}) for _ in range(2))
    told.hold(850, 16, battery_available_kw=80)
    untold.hold(850, 16)
    assert (max(setpoints(told)), statuses(told)) == (80, {Status.OK})
    assert Status.NOT_FOLLOWING in statuses(untold)
    for loop in (told, untold):
        assert loop.service.readings[-1]["battery_available_kw"] == 80
        assert_holds_the_target(loop)


def test_a_battery_that_refuses_near_empty_or_full_is_not_failing():
    full = scripted_loop(preferred_kw=-100)
    full.hold(500, 16, battery_soc_percent=95)
    empty = scripted_loop(ENGINE, {"stored_kwh": 0})
    empty.hold(760, 16, battery_soc_percent=8)
    assert statuses(full) == statuses(empty) == {Status.OK}
    assert empty.peak_kw <= 700  # the engine knows not to wait for it


def test_one_that_charges_of_its_own_accord_is_load_for_the_engine():
    loop = scripted_loop(ENGINE, soc_percent=10)
    obey = loop.battery.advance
    loop.battery.advance = lambda _, seconds: obey(-100, seconds)
    assert loop.hold(750, 31).status == Status.NOT_FOLLOWING
    assert_holds_the_target(loop)


def test_one_that_does_the_opposite_is_rested():
    loop = scripted_loop(soc_percent=50)
    obey = loop.battery.advance
    loop.battery.advance = lambda kw, seconds: obey(-kw, seconds)
    loop.hold(800, 1.5)
    loop.hold(800, 13)
    assert set(setpoints(loop, since=9)) == {0}
    assert loop.hold(800, 20).status == Status.NOT_FOLLOWING


def test_a_derating_that_is_owned_up_to_ends_the_fault():
    loop = scripted_loop(faults={"power_kw": 80})
    assert loop.hold(850, 5).status == Status.NOT_FOLLOWING
    assert loop.hold(850, 1, battery_available_kw=80).status == Status.OK


def test_with_no_charge_measurement_it_counts_from_the_services_figure():
    loop = scripted_loop(soc_percent=60, reserve_kwh=20)
    loop.hold(820, 31, battery_soc_percent=None)
    assert loop.battery.stored_kwh == pytest.approx(20, abs=0.05)
    posted = [reading["battery_soc_percent"] for reading in loop.service.readings]
    assert posted == pytest.approx([60, 30, 20], abs=0.4)
    assert statuses(loop) == {Status.OK}


def test_a_charge_measurement_overrides_the_count_and_is_missed_when_it_stops():
    loop = scripted_loop(faults={"stored_kwh": 50})
    loop.hold(760, 5)
    command = loop.hold(760, 11, battery_soc_percent=None)
    assert (command.status, command.battery_kw) == (Status.STALE_INPUT, pytest.approx(60, abs=1))
    assert loop.service.readings[-1]["battery_soc_percent"] == pytest.approx(35, abs=0.2)


@pytest.mark.parametrize("bad_kw", [None, 65535])
def test_with_no_power_measurement_it_rests_and_the_engine_goes_on_alone(bad_kw):
    loop = scripted_loop(ENGINE)
    loop.hold(850, 2)
    command = loop.hold(850, 14, battery_kw=bad_kw)
    assert (command.run, command.battery_kw, command.status) == (True, 0, Status.STALE_INPUT)
    assert_holds_the_target(loop)
    assert loop.service.readings[-1]["battery_available_kw"] == 0


@pytest.mark.parametrize(
    ("inputs", "status"),
    [
        ({"grid_kw": None}, Status.STALE_INPUT),
        ({"grid_kw": 760.0}, Status.STALE_INPUT),  # frozen
        ({"enable": False}, Status.DISABLED),
    ],
    ids=str,
)
def test_it_rests_while_blind_or_disabled(inputs, status):
    loop = scripted_loop()
    loop.hold(850, 12)
    command = loop.hold(850, 3.5, **inputs)
    assert (command.battery_kw, command.status) == (0, status)
    assert loop.service.readings[-1]["battery_available_kw"] == 0


def test_in_an_outage_it_is_left_to_its_own_controls():
    loop = scripted_loop(soc_percent=50, preferred_kw=-100)
    loop.hold(150, 5)
    command = loop.hold(150, 5, grid_kw=0.0, battery_kw=150.0)
    assert (command.battery_kw, statuses(loop)) == (0, {Status.OK})


def test_with_no_service_it_holds_and_recharges_but_does_not_sell():
    loop = scripted_loop(preferred_kw=100)
    loop.hold(500, 14)
    loop.service.down = True
    assert loop.hold(500, 4).battery_kw == -100
    loop.hold(500, 27)
    assert loop.battery.soc_percent == pytest.approx(100, abs=0.01)
    assert loop.hold(850, 15).status == Status.NO_SERVICE
    assert 696 < loop.peak_kw <= 700


def test_a_battery_that_is_not_driven_is_metered_and_the_engine_steers_by_what_is_left():
    loop = scripted_loop(ENGINE)
    loop.service.battery = None
    obey = loop.battery.advance
    loop.battery.advance = lambda _, seconds: obey(50, seconds)
    loop.hold(900, 31)
    assert (set(setpoints(loop)), statuses(loop)) == ({0}, {Status.OK})
    assert loop.service.readings[-1]["demand_kw"] == 900
    assert loop.service.reports[-1]["battery_kw"] == 50
    assert loop.service.reports[-1]["generator_kw"] == pytest.approx(150, abs=2)


def test_a_site_with_no_battery_ignores_a_batterys_measurements():
    plain, given = (scripted_loop(ENGINE | {"battery_power_kw": 0}) for _ in range(2))
    plain.service.battery = given.service.battery = None
    plain.hold(900, 16, battery_kw=None, battery_soc_percent=None)
    given.hold(900, 16, battery_kw=50, battery_available_kw=0)
    assert plain.commands == given.commands
    assert plain.service.readings == given.service.readings
    assert given.service.reports[0]["battery_kw"] is None


def test_a_restart_keeps_the_count_and_the_orders_with_the_service_down(tmp_path):
    loop = scripted_loop(soc_percent=60, reserve_kwh=20, options={"state_file": tmp_path / "state"})
    loop.hold(820, 10, battery_soc_percent=None)
    loop.service.down = True
    loop.controller.save()
    loop.restart()
    loop.hold(820, 20, battery_soc_percent=None)
    assert next(iter(loop.grid_kw.values())) == pytest.approx(700, abs=1.5)
    assert loop.battery.stored_kwh == pytest.approx(20, abs=0.2)


def test_a_state_file_from_before_batteries_keeps_its_reports(tmp_path):
    file = tmp_path / "state"
    loop = scripted_loop(ENGINE | {"battery_power_kw": 0}, options={"state_file": file})
    loop.service.battery = None
    loop.hold(600, 5)
    loop.service.down = True
    loop.hold(600, 11)
    site_id, memory = json.loads(file.read_text())
    for part in (memory, memory["window"], memory["targets"], memory["targets"]["equipment"]):
        for name in [name for name in part if "battery" in name]:
            del part[name]
    memory["reports"] = [report[:7] for report in memory["reports"]]
    file.write_text(json.dumps([site_id, memory]))
    loop.restart()
    loop.service.down = False
    loop.tick(600)
    assert [report["grid_kw"] for report in loop.service.reports] == [600]


@pytest.mark.parametrize("seed", range(12))
def test_no_limit_is_broken_under_random_loads_orders_and_inverters(seed):
    dice = random.Random(seed)
    equipment = dice.choice([{}, ENGINE]) | {"min_import_kw": dice.choice([0, 50])}
    faults = {"delay_seconds": dice.choice([0, 10]), "ramp_seconds": dice.choice([0, 20])}
    plant = {"dropped_samples": 0.01, "seed": seed}
    loop, level_kw = scripted_loop(equipment, faults, plant, reserve_kwh=30), 650
    for _ in range(4 * 360):
        if dice.random() < 0.02:
            level_kw = dice.uniform(-100, 1100)
            loop.service.battery["preferred_kw"] = dice.uniform(-300, 300)
            loop.service.battery["share_kw"] = dice.choice([0, 200])
            loop.service.down = dice.random() < 0.2
        load_kw = level_kw * dice.gauss(1, 0.02)
        command = loop.tick(load_kw)
        assert (0 if command.run else -100) <= command.battery_kw <= 200
        assert loop.battery.stored_kwh >= 29.5
        if command.battery_kw > 0 and None not in loop.shown.values():
            supplied_kw = command.battery_kw + command.generator_kw
            assert supplied_kw <= load_kw - equipment["min_import_kw"] + ENGINE["noise_kw"]
    assert loop.battery.delivered_kwh > 10
    assert not any(report["battery_failed"] for report in loop.service.reports)


def test_a_charge_gauge_that_sticks_does_not_spend_the_reserve():
    loop = scripted_loop(reserve_kwh=40)
    loop.hold(820, 46, battery_soc_percent=100)
    assert loop.battery.stored_kwh == pytest.approx(40, abs=0.05)
    assert loop.service.readings[-1]["battery_soc_percent"] == pytest.approx(40, abs=0.4)


@pytest.mark.parametrize(("equipment", "posted_kw"), [(None, 520), (ENGINE, 560)])
def test_with_no_engine_to_warn_it_posts_a_longer_mean(equipment, posted_kw):
    loop = scripted_loop(equipment)
    loop.hold(500, 10)
    loop.hold(560, 6)
    assert loop.service.readings[-1]["demand_kw"] == pytest.approx(posted_kw, abs=1.1)
