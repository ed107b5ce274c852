import threading
from contextlib import closing, suppress
from pathlib import Path

import pytest

from peakshave.bridge.config import devices
from peakshave.bridge.config.devices import Device as DeviceSettings
from peakshave.bridge.config.reader import read_config
from peakshave.bridge.point_store import IDLE_OUTPUTS, PointStore
from peakshave.bridge.polling.inputs import interpret
from peakshave.bridge.polling.line import DeviceLostError, DeviceRefusedError, Line
from peakshave.bridge.polling.outputs import DeviceOutputs
from peakshave.control import Controller
from tests.bridge.peers import eventually
from tests.bridge.peers.modbus import Device, Mbpoll, serial_cable
from tests.bridge.rig import HIGH_LOAD_WORDS, METERS, BridgeProcess, bridge_in_thread, shows
from tests.rig.server import free_port

pytestmark = pytest.mark.slow

RUN, SETPOINT = 10, 12
COMMANDS = """
[devices.plant.outputs]
generator_run = { address = 10, on = [35705, 29830], off = [35700, 29835], memory = "volatile" }
generator_setpoint_kw = { address = 12, type = "uint16", scale = 0.1, memory = "volatile" }
"""
START, STOP = (35705, 29830), (35700, 29835)


@pytest.fixture
def plant(device_program):
    """On TCP. Its `table` connects the bridge to it."""
    port = free_port()
    with Device(device_program, "tcp", port, HIGH_LOAD_WORDS) as device:
        device.table = f'[devices.plant]\nhost = "127.0.0.1"\nport = {port}\npoll_seconds = 0.1\n'
        yield device


def test_a_start_follows_its_setpoint_outlives_a_reboot_and_ends_on_sigterm(configure, plant):
    with BridgeProcess(
        configure(f"{plant.table}refresh_seconds = 3600{METERS}{COMMANDS}")
    ) as bridge:
        eventually(lambda: plant.holds(RUN, *START))
        first_start = next(w for w in plant.writes if w.registers[RUN] == START[0])
        assert 1124 <= first_start.registers[SETPOINT] <= 3000  # tenths of 812.4 - 700, or more
        plant.kill()
        bridge.wait_until_it_says("devices.plant")
        plant.start()
        eventually(lambda: plant.holds(RUN, *START))
        assert bridge.terminate() == 0
        eventually(lambda: plant.holds(RUN, *STOP, 0))


def test_a_meter_that_has_no_value_has_the_start_withdrawn(configure, plant):
    with bridge_in_thread(
        configure(f"[inputs]\nmax_age_seconds = 1\n{plant.table}{METERS}{COMMANDS}")
    ):
        eventually(lambda: plant.holds(RUN, *START))
        plant.set({2: 0x8000})
        eventually(lambda: plant.holds(RUN, *STOP, 0))


def test_one_bit_is_set_and_cleared_among_others_and_a_coil_beats(configure, plant):
    outputs = """[devices.plant.outputs]
    generator_run = { address = 10, bit = 3, single_write = true, memory = "volatile" }
    heartbeat = { address = 0, table = "coil", memory = "volatile" }"""
    plant.set({RUN: 0b1000_0001})
    with bridge_in_thread(configure(f"{plant.table}{METERS}{outputs}")):
        eventually(lambda: plant.holds(RUN, 0b1000_1001))
        eventually(lambda: {write.coil for write in plant.writes} == {0, 1})
    eventually(lambda: plant.holds(RUN, 0b1000_0001))
    assert {write.function for write in plant.writes} == {5, 6}


def test_a_polled_enable_rules_and_no_client_may_write_it(configure, plant):
    ems = Mbpoll(free_port())
    enable = "enable = { address = 5, bit = 1 }"
    server = f'[modbus_server]\nlisten = "127.0.0.1:{ems.port}"\n'
    with bridge_in_thread(configure(f"{server}{plant.table}{METERS}{enable}{COMMANDS}")):
        assert not ems.write(enable=1)
        eventually(lambda: shows(ems, status=3, grid_limit_kw=700))
        assert all(write.registers[RUN] != START[0] for write in plant.writes)
        plant.set({5: 0b10})
        eventually(lambda: plant.holds(RUN, *START))


def test_watch_only_shows_the_limit_and_writes_to_no_device(configure, plant):
    ems = Mbpoll(free_port())
    tables = f'[modbus_server]\nlisten = "127.0.0.1:{ems.port}"\n{plant.table}{METERS}{COMMANDS}'
    with bridge_in_thread(configure(tables, top="watch_only = true\nwithdraw_seconds = 0")):
        assert ems.write(enable=1)
        eventually(lambda: shows(ems, grid_kw=812.4, grid_limit_kw=700, status=3, generator_run=0))
    assert plant.writes == []


def test_a_device_and_a_service_that_hang_delay_neither_the_tick_nor_another_device(
    configure, plant, monkeypatch
):
    hung, released = [], threading.Event()

    def hang(*_):
        hung.append(threading.current_thread())
        released.wait()
        raise DeviceLostError("it hung")

    def read(line, unit, *place, real_read=Line.read):
        return hang() if unit == 2 else real_read(line, unit, *place)

    slow = f"""[devices.slow]\nhost = "127.0.0.1"\nport = {free_port()}\nunit = 2
    inputs.battery_kw = {{ address = 0, type = "int16" }}\n"""
    with bridge_in_thread(configure(f"{slow}{plant.table}{METERS}{COMMANDS}")):
        eventually(lambda: plant.holds(RUN, *START))
        monkeypatch.setattr(Line, "read", read)
        monkeypatch.setattr(Controller, "sync", hang)
        try:
            eventually(lambda: len(hung) == 2)
            plant.set({0: 0x42C8, 1: 0})  # 100 kW
            eventually(lambda: plant.holds(RUN, *STOP))
        finally:
            released.set()


def test_rtu_returns_a_start_and_resumes_when_the_cable_is_back(
    configure, device_program, tmp_path
):
    line = f"[devices.plant]\nserial_port = '{tmp_path}/tty-bridge'\nparity = 'none'\n"
    with bridge_in_thread(configure(f"{line}{METERS}{COMMANDS}")):
        for _ in range(2):
            with (
                serial_cable(tmp_path) as (near_end, far_end),
                Device(device_program, "rtu", far_end, HIGH_LOAD_WORDS) as plant,
            ):
                eventually(lambda plant=plant: plant.holds(RUN, *START))
            near_end.unlink()
            far_end.unlink()


@pytest.mark.parametrize("late_ms", [450, 750])  # during the pause after a time-out, and after it
def test_a_late_rtu_answer_is_never_taken_for_the_next(device_program, tmp_path, late_ms):
    with (
        serial_cable(tmp_path) as (near_end, far_end),
        Device(device_program, "rtu", far_end, {0: 111, 1: 222}) as meter,
    ):
        settings = {"serial_port": str(near_end), "parity": "none", "timeout_seconds": 0.3}
        inputs = {"grid_kw": {"address": 0, "type": "int16"}}
        with closing(Line(devices.Device(**settings, inputs=inputs))) as line:

            def read(address):
                with suppress(DeviceLostError):
                    return line.read(1, "holding", address, 1)

            meter.tell(f"delay {late_ms}")
            assert read(0) in (None, [111])
            assert eventually(lambda: read(1)) == [222]
            assert eventually(lambda: read(0)) == [111]


@pytest.mark.parametrize("exception", [4, 5])
def test_a_write_that_failed_part_way_is_stopped_and_counts_towards_the_budget(
    device_program, exception
):
    port = free_port()
    start = {"address": 9, "type": "uint16", "memory": "stored", "writes_per_day": 4}
    settings = DeviceSettings(host="127.0.0.1", port=port, outputs={"generator_run": start})
    with Device(device_program, "tcp", port, {}) as device, closing(Line(settings)) as line:
        outputs = DeviceOutputs("genset", settings, line)
        device.tell(f"fail {exception}")
        for now in range(40):
            with suppress(DeviceRefusedError):
                outputs.write(IDLE_OUTPUTS | {"generator_run": now % 2}, now)
        line.read(1, "holding", 9, 1)
        eventually(lambda: len(device.writes) >= 4)
        assert [write.registers[9] for write in device.writes] == [1, 0, 1, 0]


def test_a_stop_that_fails_is_repeated_every_ten_minutes_once_the_budget_is_spent(device_program):
    def write(run, now):
        with suppress(DeviceRefusedError):
            outputs.write(IDLE_OUTPUTS | {"generator_run": run}, now)
        return line.read(1, "holding", 9, 1)

    port = free_port()
    start = {"address": 9, "type": "uint16", "memory": "stored", "writes_per_day": 2}
    settings = DeviceSettings(host="127.0.0.1", port=port, outputs={"generator_run": start})
    with Device(device_program, "tcp", port, {}) as device, closing(Line(settings)) as line:
        outputs = DeviceOutputs("genset", settings, line)
        device.tell("fail 4")
        assert (write(1, now=0), write(0, now=1)) == ([1], [0])
        device.tell("9=1")  # as if that stop had not taken effect
        eventually(lambda: line.read(1, "holding", 9, 1) == [1])
        assert (write(0, now=599), write(0, now=602)) == ([1], [0])


@pytest.mark.parametrize(("mode", "enabled"), [(0, 0), (1, 1), (2, 0), (3, 0)])
def test_the_example_enables_a_panel_only_in_auto(mode, enabled):
    """On a Deep Sea panel that register reads 0 for Stop, 1 for Auto and 2 for Manual."""
    config = read_config(Path(__file__).parents[2] / "examples" / "bridge-polling.toml")
    store = PointStore(30, ["enable"])
    store.receive({"enable": interpret(config.devices["genset"].inputs["enable"], [mode])})
    assert store.inputs()["enable"] == enabled
