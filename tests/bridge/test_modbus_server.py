import math
import re
import socket

import pytest

from tests.bridge.peers import eventually
from tests.bridge.peers.modbus import Mbpoll
from tests.bridge.rig import HIGH_LOAD, BridgeProcess, bridge_in_thread, drive, shows
from tests.rig.server import Server, command, free_port

pytestmark = pytest.mark.slow


@pytest.fixture
def ems():
    return Mbpoll(free_port())


@pytest.fixture
def table(ems):
    return f'[modbus_server]\nlisten = "127.0.0.1:{ems.port}"\n'


def test_a_load_above_the_limit_returns_a_start_and_enable_0_withdraws_it(configure, ems, table):
    with bridge_in_thread(configure(table)):
        assert shows(ems, generator_run=0, status=2, enable=1)
        drive(ems, HIGH_LOAD, generator_run=1, grid_limit_kw=700, battery_setpoint_kw=0)
        assert 112 <= ems.read("generator_setpoint_kw") <= 300  # 812.4 less the limit, or more
        beat = ems.read("heartbeat")
        eventually(lambda: ems.read("heartbeat") != beat)
        drive(ems, {"enable": 0}, generator_run=0, generator_setpoint_kw=0, status=3)
        drive(ems, {"enable": 1}, generator_run=1)


def test_a_silent_ems_has_its_start_withdrawn(configure, ems, table):
    with bridge_in_thread(configure(f"{table}[inputs]\nmax_age_seconds = 1")):
        drive(ems, HIGH_LOAD, generator_run=1)
        eventually(lambda: shows(ems, generator_run=0, generator_setpoint_kw=0, status=2))
        assert math.isnan(ems.read("grid_kw"))
        drive(ems, HIGH_LOAD, generator_run=1)


def test_only_whole_inputs_can_be_written(configure, ems, table):
    with bridge_in_thread(configure(table)):
        for options, values in [
            ("-t 4:float -B -r 100", [1]),  # an output
            ("-t 4 -r 0", [0x444B]),  # half a float
            ("-t 4:float -B -r 1", [812.4]),  # addresses counted from 1
            ("-t 4:float -B -r 14", [5, 5]),  # past the last input
        ]:
            assert "Illegal data address" in ems.run(options, *values)
        assert "Illegal function" in ems.run("-t 0 -r 0", 1)
        assert shows(ems, generator_run=0)
        assert math.isnan(ems.read("grid_kw"))
        assert math.isnan(ems.read("generator_available_kw"))


def test_swapped_words_are_unknown_and_not_a_load_of_zero(configure, ems, table):
    with bridge_in_thread(configure(table)):
        assert "Written" in ems.run("-t 4:float -r 0", 812.4, 0)
        assert math.isnan(ems.read("grid_kw"))
        assert ems.read("generator_kw") == 0


def test_any_unit_can_read_the_whole_table_at_once(configure, ems, table):
    with bridge_in_thread(configure(table)):
        ems.write(grid_kw=812.4)
        words = re.findall(r"\]:\s+(\S+)", ems.run("-a 77 -t 4:hex -r 0 -c 112"))
        assert (len(words), words[:2], words[108]) == (112, ["0x444B", "0x199A"], "0x4000")


def test_a_client_that_is_not_listed_is_turned_away(configure, ems, table):
    with bridge_in_thread(configure(f'{table}allow = ["127.0.0.2"]')):
        assert not ems.write(enable=0)
        with socket.create_connection(("127.0.0.1", ems.port), 30, ("127.0.0.2", 0)) as listed:
            listed.sendall(bytes.fromhex("0001 0000 0006 01 03 0008 0002"))  # read `enable`
            assert listed.recv(99)[-4:] == bytes.fromhex("3f800000")  # still 1.0


def test_a_restart_forgets_neither_a_run_nor_enable_0(configure, ems, table, tmp_path):
    with BridgeProcess(configure(table, top="withdraw_seconds = 3")) as bridge:
        drive(ems, HIGH_LOAD, generator_run=1)
        state = tmp_path / "bridge.state"
        eventually(lambda: state.exists() and '"run":true' in state.read_text())
        bridge.kill()
        bridge.start()
        assert shows(ems, generator_run=1, status=2)
        drive(ems, {"enable": 0}, generator_run=0)
        bridge.kill()
        bridge.start()
        drive(ems, HIGH_LOAD, generator_run=0, status=3, enable=0)

        drive(ems, HIGH_LOAD | {"enable": 1}, generator_run=1)
        bridge.process.terminate()
        eventually(lambda: shows(ems, generator_run=0))
        assert bridge.process.wait(60) == 0
        assert '"run":false' in state.read_text()


def test_it_holds_the_limit_while_the_service_is_away(configure, ems, table, tmp_path, monkeypatch):
    monkeypatch.setattr("peakshave.bridge.runner.REFRESH_SECONDS", 0.5)
    monkeypatch.setattr("peakshave.control.controller.RETRY_SECONDS", 0.5)
    low_load = HIGH_LOAD | {"grid_kw": 100}
    with (
        Server("--database", f"sqlite:///{tmp_path}/db") as own_service,
        bridge_in_thread(configure(table, server=own_service)),
    ):
        drive(ems, low_load, status=0, grid_limit_kw=700)
        own_service.kill()
        drive(ems, low_load, status=1, generator_run=0)
        drive(ems, HIGH_LOAD | {"grid_kw": 1500}, generator_run=1, grid_limit_kw=700)
        drive(ems, low_load, generator_run=0)
        own_service.launch().wait()
        drive(ems, low_load, status=0)


def test_a_service_that_hangs_and_a_state_file_that_fails_stop_no_tick(ems, table, tmp_path):
    (tmp_path / "not-a-folder").touch()
    file = tmp_path / "bridge.toml"
    with socket.create_server(("127.0.0.1", 0)) as mute:
        url = f"http://127.0.0.1:{mute.getsockname()[1]}"
        top = 'state_file = "not-a-folder/state"\nwithdraw_seconds = 0'
        file.write_text(f'{top}\n[service]\nurl = "{url}"\nsite = "a"\n{table}')
        with BridgeProcess(file, PEAKSHAVE_KEY="psk_secret") as bridge:
            drive(ems, HIGH_LOAD, status=1, generator_run=0, grid_limit_kw=-1)
            drive(ems, {"enable": 0}, status=3)
            bridge.wait_until_it_says("cannot be written")
            assert bridge.terminate() == 0
        assert not bridge.said("psk_secret")


def test_a_port_in_use_is_refused_at_start(configure, ems, table):
    with socket.create_server(("127.0.0.1", ems.port)):
        result = command("bridge", configure(table))
    assert result.returncode == 1
    assert f"error: modbus_server.listen: cannot listen on 127.0.0.1:{ems.port}" in result.stderr
