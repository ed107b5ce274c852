"""A site with a battery and no generator, on each protocol."""

from contextlib import ExitStack
from datetime import UTC, datetime, timedelta

import pytest

from peakshave.bridge.control_step import ControlStep
from peakshave.client import Client
from peakshave.control import Controller
from tests.bridge.peers import eventually
from tests.bridge.peers.bacnet import BacnetClient
from tests.bridge.peers.modbus import Device, Mbpoll
from tests.bridge.peers.mqtt import TOPIC, Broker, MqttClient
from tests.bridge.rig import HIGH_LOAD_WORDS, SITE, BridgeProcess, bridge_in_thread, drive, shows
from tests.bridge.test_check import report
from tests.bridge.test_inputs import Bench
from tests.rig.server import free_port

pytestmark = pytest.mark.slow

# The load is 112.4 kW above the limit, so the battery is asked for all of its 100.
BATTERY_ALONE = {"generator": None, "battery": {"capacity_kwh": 400, "power_kw": 100}}
HIGH_LOAD = {"battery_kw": 0, "battery_soc_percent": 80, "grid_kw": 812.4}
GRID = 'inputs.grid_kw = { address = 0, type = "float32", word_order = "high-first" }\n'
POWER = 'inputs.battery_kw = { address = 2, type = "int16" }\n'
SETPOINT = 'outputs.battery_setpoint_kw = { address = 10, type = "int16", memory = "volatile" }\n'


@pytest.fixture
def inverter(device_program):
    port = free_port()
    with Device(device_program, "tcp", port, HIGH_LOAD_WORDS) as device:
        device.table = f'[devices.plant]\nhost = "127.0.0.1"\nport = {port}\npoll_seconds = 0.1\n'
        yield device


@pytest.mark.parametrize("protocol", ["modbus_server", "bacnet"])
def test_an_ems_drives_and_derates_it_with_no_generator_meter(configure, protocol):
    port = free_port()
    table = f'[{protocol}]\nlisten = "127.0.0.1:{port}"\n'
    with ExitStack() as stack:
        if protocol == "bacnet":
            ems, table = stack.enter_context(BacnetClient(port)), f"{table}device_id = 1"
        else:
            ems = Mbpoll(port)
        stack.enter_context(bridge_in_thread(configure(table, **BATTERY_ALONE)))
        drive(ems, HIGH_LOAD, battery_setpoint_kw=100, generator_run=0, status=0)
        drive(ems, HIGH_LOAD | {"battery_available_kw": 60}, battery_setpoint_kw=60)
        drive(ems, {"enable": 0}, battery_setpoint_kw=0, status=3)


def test_on_mqtt_its_setpoint_is_withdrawn_by_a_last_will_and_by_sigterm(configure, tmp_path):
    with Broker(tmp_path) as broker, MqttClient(broker.port) as ems:
        table = f'[mqtt]\nport = {broker.port}\ntopic = "{TOPIC}"\n'
        with BridgeProcess(configure(table, **BATTERY_ALONE)) as bridge:
            drive(ems, HIGH_LOAD, battery_setpoint_kw=100)
            bridge.kill()
            eventually(lambda: shows(ems, battery_setpoint_kw=0))
            bridge.start()
            drive(ems, HIGH_LOAD, battery_setpoint_kw=100)
            assert bridge.terminate() == 0
            eventually(lambda: shows(ems, battery_setpoint_kw=0, status=3))


def test_a_polled_setpoint_is_withdrawn_when_its_meter_fails_and_on_exit(configure, inverter):
    tables = f"[inputs]\nmax_age_seconds = 1\n{inverter.table}{GRID}{POWER}{SETPOINT}"
    with bridge_in_thread(configure(tables, **BATTERY_ALONE)):
        for word, setpoint in [(0, 100), (0x8000, 0), (0, 100)]:
            inverter.set({2: word})
            eventually(lambda kw=setpoint: inverter.holds(10, kw))
    eventually(lambda: inverter.holds(10, 0))


def test_the_check_asks_for_the_points_of_the_sites_own_equipment(configure, inverter):
    sound = report(configure(f"{inverter.table}{GRID}{POWER}{SETPOINT}", **BATTERY_ALONE))
    assert "FAIL" not in sound
    assert "(100 kW battery of 400 kWh, policy fixed-limit)" in sound
    assert "battery_setpoint_kw: it would outlive a dead bridge" in sound
    both = report(configure(f"{inverter.table}{GRID}{POWER}", battery=BATTERY_ALONE["battery"]))
    assert "FAIL  generator_kw: the site needs it" in both
    assert "FAIL  battery_setpoint_kw: nothing carries it" in both
    in_watts = POWER.replace("address = 2", "address = 0")
    printed = report(configure(f"{inverter.table}{GRID}{in_watts}{SETPOINT}", **BATTERY_ALONE))
    assert "far above the battery's power, 100 kW; if it is in watts" in printed


def test_a_stale_availability_rests_it_even_after_a_restart(service, tmp_path):
    service.http.put("/v1/sites/stored", json=SITE | BATTERY_ALONE).raise_for_status()
    began = datetime.now(UTC).replace(minute=10) - timedelta(hours=1)

    def tick(bench, seconds, **inputs):
        bench.seconds, now = seconds, began + timedelta(seconds=seconds)
        bench.write(**HIGH_LOAD, **inputs)
        ControlStep(controller, bench.store).tick(now)
        controller.sync(now)
        return bench.store.outputs()["battery_setpoint_kw"], bench.store.outputs()["status"]

    with Client(service.url, "stored") as client:
        controller, bench = Controller(client), Bench(tmp_path)
        tick(bench, 0)
        assert tick(bench, 5, battery_available_kw=50) == (50, 0)
        assert tick(bench, 36) == (0, 2)
        assert tick(Bench(tmp_path), 37) == (0, 2)
