import subprocess
import sys
from pathlib import Path

import pytest

from peakshave.bridge.config.reader import read_config, state_file_of
from peakshave.bridge.config.secrets import service_key
from peakshave.errors import RefusedError
from tests.bridge.rig import METERS

EXAMPLES = Path(__file__).parents[2] / "examples"
SERVICE = '[service]\nurl = "http://127.0.0.1:8000"\nsite = "plant-7"\n'
SERVED = f"{SERVICE}[modbus_server]\n"
POLLED = f'{SERVED}[devices.a]\nhost = "127.0.0.1"\n'
RUN = f"{POLLED}[devices.a.outputs.generator_run]\naddress = 1\n"


@pytest.fixture
def read(tmp_path):
    def read(content):
        file = tmp_path / "bridge.toml"
        file.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_config(file)

    return read


def test_the_examples_are_valid():
    served = read_config(EXAMPLES / "bridge.toml")
    assert served.modbus_server.address == ("127.0.0.1", 5020)
    assert read_config(EXAMPLES / "bridge-polling.toml").polled_inputs[0] == "grid_kw"
    assert "generator_kw" not in read_config(EXAMPLES / "bridge-battery.toml").polled_inputs


def test_the_three_protocols_can_be_set_together(read):
    config = read(
        f'{SERVED}listen = "127.0.0.1:5020"\n[inputs]\nmax_age_seconds = 30\n'
        '[bacnet]\nlisten = "127.0.0.1:47808"\ndevice_id = 4001\n'
        '[mqtt]\nhost = "127.0.0.1"\nport = 1883\ntopic = "peakshave/plant-7"\n'
    )
    assert (config.bacnet.device_id, config.mqtt.address) == (4001, ("127.0.0.1", 1883))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_a_file_is_read_however_it_was_saved(read, encoding, line_end):
    text = f'{SERVICE}[mqtt]\ntopic\xa0= "Zürich"\n'.replace("\n", line_end)
    assert read(text.encode(encoding)).mqtt.topic == "Zürich"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", "service: is missing"),
        (SERVICE, "nothing supplies grid_kw; add [modbus_server]"),
        (f"{SERVICE}[modbus]", "the nearest known one is 'modbus_server'"),
        (f"{SERVED}listen = 5020", "modbus_server.listen: must be text"),
        (f'{SERVED}listen = "5020"', "modbus_server.listen: must be an IPv4 address and a port"),
        (f'{SERVED}listen = "0.0.0.0:502"', "modbus_server: anyone who can reach"),
        (f'{SERVED}allow = ["0.0.0.0/0"]', "allow admits every address"),
        (f'{SERVED}allow = ["ems"]', "modbus_server.allow.0: must be an address or a subnet"),
        (f'{SERVED}state_file = "a"', "move it above the file's first [table]"),
        (f"{SERVED}listen = “x”", "replace the curly quotes"),
        (f'state_file = "C:\\Users"\n{SERVED}', "in single quotes"),
        (f"{SERVED}[inputs]\nmax_age_seconds = 0", "inputs.max_age_seconds: Input should be"),
        (f"{SERVICE}[bacnet]", "bacnet.device_id: is missing"),
        (f'{SERVICE}[mqtt]\ntopic = "a/#"', "mqtt.topic: must be a topic with no"),
        (f'{SERVICE}[mqtt]\ntopic = "a"\nhost = "b:1883"', "mqtt.host: give only a name"),
        (f'{SERVICE}[mqtt]\ntopic = "a"\nca_file = "b"', "add tls = true"),
        (SERVED.replace("http://", ""), "service.url: must be a URL"),
        (f'{POLLED}inputs.grid_kw = {{address = 0, type = "int32"}}', "needs word_order"),
        (f"{POLLED}inputs.grid_kw = {{address = 0}}", "devices.a.inputs.grid_kw: add type"),
        (f"{POLLED}inputs.grid = {{address = 0}}", "the nearest known one is 'grid_kw'"),
        (f"{POLLED}inputs.grid_kw = {{address = 0, bit = 1}}", "does not fit one bit"),
        (f"{POLLED}poll_seconds = 20\n{METERS.replace('plant', 'a')}", "half of inputs.max_age"),
        (f'{POLLED}serial_port = "b"', "give either host"),
        (f"{RUN}bit = 1", 'add memory = "volatile"'),
        (f'{RUN}memory = "stored"\non = [1]', "on and off must be"),
        (f'{RUN}memory = "stored"\ntable = "discrete"', "cannot write that table"),
        (
            f'{RUN}memory = "stored"\nbit = 0\n[devices.a.outputs.status]\naddress = 1\n'
            'type = "int16"\nmemory = "stored"',
            "generator_run and status share address 1",
        ),
        (
            f'{POLLED}outputs.grid_limit_kw = {{address = 0, type = "uint16", memory = "stored"}}',
            "use a signed type",
        ),
        (f'{POLLED}outputs.heartbeat = {{address = 0, bit = 0, memory = "stored"}}', "volatile"),
    ],
    ids=lambda text: text[-30:],
)
def test_a_mistake_is_refused_by_key_with_the_remedy(read, text, expected):
    with pytest.raises(RefusedError) as refusal:
        read(text)
    assert expected in refusal.value.detail


@pytest.mark.parametrize(
    "text",
    [
        SERVED.replace("http://", "http://me:hunter2@"),
        f'{SERVICE}key = "hunter2"\n[modbus_server]',
        f"{SERVICE}key = hunter2",
        f'{SERVICE}key_file = "hunter2"\n[modbus_server]',
        f'{SERVICE}[mqtt]\ntopic = "a"\npassword = "hunter2"',
    ],
)
def test_a_secret_typed_into_the_file_is_refused_and_not_repeated(read, text):
    with pytest.raises(RefusedError) as refusal:
        service_key(read(text).service)
    assert "hunter2" not in refusal.value.detail


def test_the_key_comes_from_its_file_else_the_environment_else_is_none(read, tmp_path, monkeypatch):
    monkeypatch.delenv("PEAKSHAVE_KEY", raising=False)
    assert service_key(read(SERVED).service) is None
    monkeypatch.setenv("PEAKSHAVE_KEY", "first")
    assert service_key(read(SERVED).service) == "first"
    (tmp_path / "key").write_text("second\r\n", "utf-16")
    assert service_key(read(f'{SERVICE}key_file = "key"\n[modbus_server]').service) == "second"


def test_the_state_lies_where_it_is_set_else_where_systemd_says(read, tmp_path, monkeypatch):
    file = tmp_path / "bridge.toml"
    monkeypatch.delenv("STATE_DIRECTORY", raising=False)
    assert state_file_of(read(SERVED), file) == tmp_path / "bridge.state"
    monkeypatch.setenv("STATE_DIRECTORY", "/data")
    assert state_file_of(read(SERVED), file) == Path("/data/bridge.state")
    assert state_file_of(read(f'state_file = "a/b"\n{SERVED}'), file) == tmp_path / "a/b"


@pytest.mark.slow
def test_no_protocols_library_is_imported_until_it_is_used():
    script = (
        "import sys, peakshave.cli, peakshave.bridge.runner, peakshave.bridge.check\n"
        "print(sorted({'pymodbus', 'bacpypes3', 'paho'} & set(sys.modules)))"
    )
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "[]\n"
