"""What the bridge believes, and for how long."""

import os
import re
import stat
from datetime import UTC, datetime, timedelta
from math import inf, nan
from pathlib import Path

import pytest

from peakshave.bridge.config.devices import PolledInput
from peakshave.bridge.control_step import ControlStep
from peakshave.bridge.point_store import PointStore, Received
from peakshave.bridge.polling.inputs import interpret
from peakshave.bridge.remembered import RememberedFile
from peakshave.client import Client
from peakshave.control import Controller
from tests.bridge.rig import HIGH_LOAD, SITE

HIGH, LOW = {"word_order": "high-first"}, {"word_order": "low-first"}


@pytest.mark.parametrize(
    ("source", "words", "value"),
    [
        ({"type": "float32"} | HIGH, [0x444B, 0x199A], 812.4),
        ({"type": "float32"} | LOW, [0x199A, 0x444B], 812.4),
        ({"type": "int32", "scale": 0.001} | HIGH, [0x000C, 0x6570], 812.4),  # 812,400 W
        ({"type": "int32", "scale": -0.001} | LOW, [0x9A90, 0xFFF3], 812.4),  # -812,400 W
        ({"type": "uint32"} | LOW, [0x0001, 0x0001], 65537),
        ({"type": "int16"}, [0xFFFF], -1),
        ({"type": "uint16", "scale": 0.1}, [40000], 4000),
        ({"bit": 2}, [0b0100], 1),
        ({"bit": 2}, [0b1011], 0),
    ],
)
def test_registers_are_decoded_by_type_order_and_scale(source, words, value):
    received = interpret(PolledInput(address=0, **source), words)
    assert (received.value, received.fault) == (pytest.approx(value), None)


@pytest.mark.parametrize(
    ("source", "words"),
    [
        ({"type": "uint16", "scale": 0.01}, [0xFFFF]),
        ({"type": "int16", "scale": 0.01}, [0x8000]),
        ({"type": "uint32", "scale": 1e-6} | HIGH, [0xFFFF, 0xFFFF]),
        ({"type": "int32", "scale": 1e-6} | LOW, [0x0000, 0x8000]),
        ({"type": "int16", "no_value": [0xFFFF]}, [0xFFFF]),
        ({"type": "int16", "no_value": [-1]}, [0xFFFF]),
        ({"type": "float32", "no_value": [812.4]} | HIGH, [0x444B, 0x199A]),
        ({"type": "int16", "max": 99}, [100]),
        ({"type": "int16", "min": 0}, [0xFFFF]),
    ],
)
def test_a_mark_for_no_value_or_a_value_out_of_range_is_a_fault(source, words):
    assert interpret(PolledInput(address=0, **source), words).fault


class Bench:
    """A store on a clock that the test moves."""

    def __init__(self, folder, polled=()):
        self.seconds = 0
        self.store = PointStore(30, polled, RememberedFile(folder / "state"), lambda: self.seconds)

    def write(self, **values):
        self.store.receive({name: Received(value, "") for name, value in values.items()})

    def value(self, name):
        return self.store.inputs()[name]

    def load_kw(self):
        meters = [self.store.paired_inputs()[name] for name in ("grid_kw", "generator_kw")]
        return None if None in meters else sum(meters)


@pytest.mark.parametrize("bad", [nan, inf, 1.6e-23, 2e-9, 65535, -32768, 4294967295])
def test_the_last_good_value_stands_in_for_bad_ones_until_it_is_too_old(tmp_path, bad):
    bench = Bench(tmp_path)
    bench.write(grid_kw=812.4)
    bench.seconds = 30
    bench.write(grid_kw=bad)
    assert bench.value("grid_kw") == 812.4
    bench.seconds = 31
    assert bench.value("grid_kw") is None


def test_a_silent_grid_meter_does_not_make_the_engines_output_pass_for_load(tmp_path):
    bench = Bench(tmp_path)
    for seconds, written, load_kw in [
        (0, {"grid_kw": 800}, None),
        (5, {"generator_kw": 0}, 800),
        (10, {"generator_kw": 100}, 800),
        (11, {"grid_kw": 700}, 800),
        (15, {"generator_kw": 150}, 800),
        (20, {"grid_kw": 660}, 800),
        (21, {}, 810),
    ]:
        bench.seconds = seconds
        bench.write(**written)
        assert bench.load_kw() == load_kw


@pytest.mark.parametrize("order", [("grid_kw", "generator_kw"), ("generator_kw", "grid_kw")])
@pytest.mark.parametrize(("gap", "pause"), [(0.01, 0.1), (0.3, 0.7), (0.4, 10)])
def test_meters_that_are_written_one_at_a_time_show_no_false_load(tmp_path, order, gap, pause):
    bench = Bench(tmp_path)
    bench.write(grid_kw=800, generator_kw=0)
    for output_kw in (100, 300, 0, 50):
        values = {"grid_kw": 800 - output_kw, "generator_kw": output_kw}
        for name, seconds in zip(order, (pause, gap), strict=True):
            bench.seconds += seconds
            assert bench.load_kw() == 800
            bench.write(**{name: values[name]})
            assert bench.load_kw() == 800
        assert bench.store.paired_inputs()["generator_kw"] == output_kw


def test_a_batterys_meter_is_waited_for_too_but_only_while_it_is_alive(tmp_path):
    bench = Bench(tmp_path)
    bench.store.meters = meters = ("grid_kw", "generator_kw", "battery_kw")
    for seconds, written, paired in [
        (0, {"grid_kw": 800, "generator_kw": 0, "battery_kw": 0}, [800, 0, 0]),
        (5, {"grid_kw": 700, "generator_kw": 0}, [800, 0, 0]),
        (5.3, {"battery_kw": 100}, [700, 0, 100]),
        (40, {"grid_kw": 800, "generator_kw": 0}, [800, 0, None]),
        (41, {"grid_kw": 810, "generator_kw": 0}, [810, 0, None]),
    ]:
        bench.seconds = seconds
        bench.write(**written)
        assert [bench.store.paired_inputs()[name] for name in meters] == paired


def test_a_grid_meter_that_is_much_the_faster_is_not_kept_waiting(tmp_path):
    bench = Bench(tmp_path)
    bench.write(grid_kw=800, generator_kw=0)
    for tenths in range(10, 18):
        bench.seconds = tenths / 10
        bench.write(grid_kw=900)
    assert bench.load_kw() == 900


def test_a_pair_that_went_stale_does_not_stand_in_when_the_meters_return(tmp_path):
    bench = Bench(tmp_path)
    bench.write(grid_kw=1200, generator_kw=300)
    bench.seconds = 100
    bench.write(grid_kw=100)
    assert bench.load_kw() is None
    bench.seconds = 105
    bench.write(generator_kw=0)
    assert bench.load_kw() == 100


def test_nan_skips_an_unused_input_quietly_but_is_a_fault_in_a_used_one(tmp_path, caplog):
    bench = Bench(tmp_path)
    bench.write(battery_kw=nan, price_per_kwh=nan, generator_available_kw=nan)
    assert not caplog.text
    bench.write(price_per_kwh=0.1)
    bench.store.receive({"price_per_kwh": Received(nan, "MQTT 'unavailable'")})
    assert "price_per_kwh: it is not a number; it came as MQTT 'unavailable'" in caplog.text


def test_the_log_says_when_an_availability_of_0_holds_the_engine(tmp_path, caplog):
    bench = Bench(tmp_path)
    bench.write(**HIGH_LOAD, generator_available_kw=0)
    with Client("http://127.0.0.1:1", "never-asked") as client:
        ControlStep(Controller(client), bench.store).tick(datetime.now(UTC))
    assert "nothing starts while generator_available_kw is 0" in caplog.text


@pytest.mark.parametrize("written", [0, 0.5, 2, -1, nan, 2.3e-41])  # the last is 1.0, swapped
def test_any_enable_but_1_disables_for_good(tmp_path, written):
    bench = Bench(tmp_path)
    assert bench.value("enable") == 1
    bench.write(enable=written)
    bench.seconds = 10**6
    assert bench.value("enable") == Bench(tmp_path).value("enable") == 0


def test_enable_is_0_until_its_device_is_read_or_if_its_file_is_damaged(tmp_path):
    assert Bench(tmp_path, polled=["enable"]).value("enable") == 0
    (tmp_path / "state.inputs").write_text('{"enab')
    assert Bench(tmp_path).value("enable") == 0


def test_a_tick_that_hangs_has_its_command_withdrawn(tmp_path):
    bench = Bench(tmp_path)
    bench.store.publish({"generator_run": 1, "generator_setpoint_kw": 100})
    assert bench.store.outputs()["generator_run"] == 1
    bench.seconds = 11
    assert bench.store.outputs()["generator_run"] == 0


@pytest.mark.slow
def test_a_stale_availability_counts_as_none_even_after_a_restart(service, tmp_path):
    service.http.put("/v1/sites/derated", json=SITE).raise_for_status()
    began = datetime.now(UTC).replace(minute=10) - timedelta(hours=1)

    def tick(bench, seconds, **inputs):
        bench.seconds = seconds
        bench.write(**HIGH_LOAD, **inputs)
        step, now = ControlStep(controller, bench.store), began + timedelta(seconds=seconds)
        step.tick(now)
        controller.sync(now)
        step.tick(now)
        outputs = bench.store.outputs()
        return outputs["generator_setpoint_kw"], outputs["status"] == 2

    with Client(service.url, "derated") as client:
        controller, bench = Controller(client), Bench(tmp_path)
        assert tick(bench, 0, generator_available_kw=nan) == (pytest.approx(112.4), False)
        assert tick(bench, 1, generator_available_kw=50) == (50, False)
        assert tick(bench, 32) == (0, True)
        restarted = Bench(tmp_path)
        assert tick(restarted, 33) == (0, True)
        assert tick(restarted, 34, generator_available_kw=60) == (60, False)


@pytest.fixture
def restarted(service, tmp_path):
    """For a bridge that was killed in mid-run: writes, ticks, and gives the run and the status."""
    site_id, began = tmp_path.name[-40:], datetime.now(UTC).replace(minute=10) - timedelta(hours=1)
    service.http.put(f"/v1/sites/{site_id}", json=SITE).raise_for_status()

    def tick(seconds, **inputs):
        bench.seconds = seconds
        bench.write(**inputs)
        ControlStep(controller, bench.store).tick(began + timedelta(seconds=seconds))
        return bench.store.outputs()["generator_run"], bench.store.outputs()["status"]

    with Client(service.url, site_id) as client:
        controller, bench = Controller(client, state_file=tmp_path / "state"), Bench(tmp_path)
        tick(0, **HIGH_LOAD, generator_available_kw=300)
        controller.sync(began)
        assert tick(1, grid_kw=700, generator_kw=112) == (1, 0)
        controller.save()
        controller, bench = Controller(client, state_file=tmp_path / "state"), Bench(tmp_path)
        yield tick


@pytest.mark.slow
def test_a_run_outlasts_a_restart_only_as_long_as_an_input_would_stand(restarted):
    assert restarted(30) == (1, 2)
    assert restarted(31) == (0, 2)


@pytest.mark.slow
def test_a_restart_waits_for_the_availability_and_does_not_stop_the_engine(restarted):
    assert restarted(5, grid_kw=700, generator_kw=112) == (1, 2)
    assert restarted(6, generator_available_kw=300)[0] == 1


@pytest.mark.parametrize("then", [0, None], ids=["a 0", "a relinquish"])
def test_another_protocols_stop_is_not_undone_by_an_older_bacnet_1(then):
    store = PointStore(30)
    store.receive({"enable": Received(1, "BACnet 1", priority=8)})
    store.receive({"enable": Received(1, "BACnet 1", priority=10)})
    store.receive({"enable": Received(0, "MQTT 0")})
    if then is None:
        store.relinquish_enable(10)
    else:
        store.receive({"enable": Received(then, "BACnet 0", priority=10)})
    assert store.inputs()["enable"] == 0


def test_an_enable_0_is_synced_with_its_folder(tmp_path, monkeypatch):
    def fsync(descriptor):
        synced.append((stat.S_ISDIR(os.fstat(descriptor).st_mode), file.load().enabled))

    file, synced = RememberedFile(tmp_path / "state"), []
    monkeypatch.setattr(os, "fsync", fsync)
    PointStore(30, file=file).receive({"enable": Received(0, "0")})
    assert synced == [(False, True), (True, False)]


@pytest.mark.parametrize(("percent", "taken"), [(101, 101), (-1, -1), (106, None)])
def test_a_charge_just_beyond_the_gauge_is_passed_on_to_be_clipped(percent, taken):
    store = PointStore(30)
    store.receive({"battery_soc_percent": Received(percent, "")})
    assert store.inputs()["battery_soc_percent"] == taken


def test_a_first_start_misses_no_generator_before_the_site_is_known(caplog):
    store = PointStore(30)
    with Client("http://127.0.0.1:1", "plant") as client:  # it is never asked
        ControlStep(Controller(client), store).tick(datetime.now(UTC))
    assert "no fresh value for grid_kw" in caplog.text
    assert "generator" not in caplog.text


def test_the_units_pull_in_the_clocks_target_and_the_containers_logs_are_rotated():
    folder = Path(__file__).parents[2] / "docker"
    for unit in folder.glob("*.service"):
        assert re.search(r"(?m)^Wants=.*time-sync.target", unit.read_text()), unit
    for compose in (file.read_text() for file in folder.glob("compose*.yaml")):
        assert compose.count("logging: *rotated") == compose.count("restart:") > 0
