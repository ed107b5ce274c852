import gc
import socket
import ssl
from concurrent.futures import ThreadPoolExecutor

import pytest

from peakshave.bridge.check import check
from peakshave.bridge.config.reader import read_config
from tests.bridge.peers import eventually
from tests.bridge.peers.modbus import Device, Mbpoll
from tests.bridge.peers.mqtt import TOPIC, Broker, MqttClient
from tests.bridge.rig import METERS, SITE
from tests.rig.server import Server, certificates, command, free_port
from tests.test_client import listening

pytestmark = pytest.mark.slow

# From address 4: 812.4 as a float, 812,400 as an int32, -120, and the mark for no value.
WORDS = {0: 0x444B, 1: 0x199A, 4: 0x444B, 5: 0x199A, 8: 0x000C, 9: 0x6570, 12: 0xFF88, 20: 0x8000}
WORDS |= {22: 0x7FFF, 23: 0xFFFF, 24: 0x7FC0, 25: 0x4400}  # two more marks
WORDS |= {30: 0x444B, 31: 0x199A, 32: 0x43FA, 33: 0x0000}  # 812.4 and 500, side by side
FLOAT = 'type = "float32", word_order = "high-first"'


@pytest.fixture(scope="module")
def meter(device_program):
    port = free_port()
    with Device(device_program, "tcp", port, WORDS) as device:
        device.table = f'[devices.plant]\nhost = "127.0.0.1"\nport = {port}\n'
        yield device


def report(file, wait_seconds=0):
    findings = check(read_config(file), file.with_suffix(".state"), wait_seconds)
    return "\n".join(map(str, findings))


def server_table():
    return f'[modbus_server]\nlisten = "127.0.0.1:{free_port()}"\n'


def test_a_sound_setup_passes_shows_its_values_and_writes_nothing(configure, meter, service):
    output = '[devices.plant.outputs]\ngenerator_run = { address = 9, bit = 0, memory = "stored" }'
    file = configure(f"{meter.table}{METERS}{output}")
    result = command("bridge", file, "--check")
    assert result.returncode == 0, result.stdout + result.stderr
    assert "grid_kw: 0x444B 0x199A (low-first it would be 1.59" in result.stdout
    assert "= 812.4 kW" in result.stdout
    ledger = service.http.get(f"/v1/sites/{read_config(file).service.site}/readings").json()
    assert (meter.writes, ledger["items"], list(file.parent.iterdir())) == ([], [], [file])


@pytest.mark.parametrize(
    ("point", "expected"),
    [
        (
            'grid_kw = { address = 4, type = "float32", word_order = "low-first" }',
            'Try word_order = "high-first", which gives 812.4',
        ),
        (f"grid_kw = {{ address = 5, {FLOAT} }}", "Try address = 4, which gives 812.4"),
        (f"grid_kw = {{ address = 3, {FLOAT} }}", "address = 4, which gives 812.4"),
        (f"grid_kw = {{ address = 40005, {FLOAT} }}", "Try address = 4, which gives 812.4"),
        ('grid_kw = { address = 8, type = "int32", word_order = "high-first" }', "in watts"),
        ('generator_kw = { address = 12, type = "int16" }', "reverse its sign"),
        (f"grid_kw = {{ address = 31, {FLOAT} }}", "Try address = 30, which gives 812.4"),
        ('generator_kw = { address = 20, type = "int16" }', "mark for no value"),
    ],
)
def test_a_polled_input_that_cannot_be_true_has_its_mistake_named(
    configure, meter, point, expected
):
    lines = report(configure(f"{server_table()}{meter.table}inputs.{point}")).splitlines()
    (failure,) = [line for line in lines if line.startswith("FAIL")]
    assert expected in failure


@pytest.mark.parametrize(
    "place", [f"address = 24, {FLOAT}", 'address = 22, type = "int32", word_order = "high-first"']
)
def test_a_mark_for_no_value_is_not_taken_for_swapped_words(configure, meter, place):
    printed = report(configure(f"{server_table()}{meter.table}inputs.grid_kw = {{ {place} }}"))
    assert "mark for no value" in printed
    assert "first" not in printed


def test_a_polled_generator_that_nothing_can_start_fails(configure, meter):
    assert "FAIL  generator_run: nothing carries it" in report(configure(meter.table + METERS))


def test_a_negative_grid_power_is_pointed_out(configure, meter):
    point = 'inputs.grid_kw = { address = 12, type = "int16" }'
    assert "= -120 kW; unless the site is exporting" in report(
        configure(f"{server_table()}{meter.table}{point}")
    )


@pytest.mark.filterwarnings("ignore:unclosed:ResourceWarning")
def test_what_an_ems_writes_is_shown_raw_and_decoded(configure):
    ems = Mbpoll(free_port())
    file = configure(f'[modbus_server]\nlisten = "127.0.0.1:{ems.port}"')
    with ThreadPoolExecutor() as threads:

        def checked_while_written():
            printed = threads.submit(report, file, 0.5)
            while not printed.done():
                ems.run("-t 4:float -r 0", 812.4)
            return "Modbus" in printed.result() and printed.result()

        printed = eventually(checked_while_written)
    gc.collect()  # asyncio abandons a connection that comes just as its server closes
    assert "FAIL  grid_kw: Modbus 0x199A 0x444B (low word first it would be 812.4)" in printed
    assert "note  generator_kw: nothing came" in printed


def test_it_publishes_nothing_to_a_broker(configure, tmp_path):
    with Broker(tmp_path) as broker, MqttClient(broker.port) as ems:
        eventually(lambda: ems.write(before=1) and ems.lines)
        table = f'[mqtt]\nport = {broker.port}\ntopic = "{TOPIC}"\nhome_assistant = true'
        assert "ok    mqtt: subscribed" in report(configure(table))
        ems.write(after=1)
        ems.wait_until_it_says("after")
        assert all("/in/" in line for line in ems.lines)


def test_whatever_is_out_of_reach_is_named(configure):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        port = closed.getsockname()[1]
        file = configure(
            f'[mqtt]\nport = {port}\ntopic = "a"\n'
            f'[devices.plant]\nhost = "127.0.0.1"\nport = {port}\n{METERS}'
        )
        url = read_config(file).service.url
        file.write_text(file.read_text().replace(url, f"http://127.0.0.1:{port}"))
        printed = report(file)
    for subject in ("service: no answer", "devices.plant: cannot open", "mqtt: cannot connect"):
        assert f"FAIL  {subject}" in printed


def test_a_tariff_with_no_energy_price_fails(configure):
    printed = report(configure(server_table(), tariff={"demand_charge_per_kw": 20}))
    assert "FAIL  price: the tariff lacks an energy price" in printed


def test_the_key_must_be_a_controllers_for_a_site_that_exists(tmp_path, monkeypatch):
    file, admin = tmp_path / "bridge.toml", {"Authorization": "Bearer the-admin-key"}
    with Server(
        "--database", f"sqlite:///{tmp_path}/db", PEAKSHAVE_ADMIN_KEY="the-admin-key"
    ) as own:
        own.http.put("/v1/sites/a", json=SITE, headers=admin)
        viewer, controller = (
            own.http.post("/v1/sites/a/keys", json={"role": role}, headers=admin).json()["key"]
            for role in ("viewer", "controller")
        )
        for site, key, expected in [
            ("a", controller, "ok    key: it has the controller role"),
            ("a", viewer, "FAIL  key: a viewer's key"),
            ("a", "mistyped", "FAIL  key: the key is unknown or revoked"),
            ("b", controller, "FAIL  key: this key is for the site 'a' only"),
            ("b", "the-admin-key", "FAIL  service: it has no site 'b'"),
        ]:
            monkeypatch.setenv("PEAKSHAVE_KEY", key)
            file.write_text(f'[service]\nurl = "{own.url}"\nsite = "{site}"\n{server_table()}')
            printed = report(file)
            assert (expected in printed, key in printed) == (True, False), printed


@pytest.mark.parametrize("named", [False, True])
def test_a_service_under_the_companys_own_authority_needs_it_named(tmp_path, named):
    authority, *own = certificates(tmp_path)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(*own)
    with listening(tls) as port:
        service = f'[service]\nurl = "https://127.0.0.1:{port}"\nsite = "plant"\n'
        ca_file = f"ca_file = '{authority}'\n" if named else ""
        (file := tmp_path / "bridge.toml").write_text(service + ca_file + server_table())
        assert ("set service.ca_file" in report(file)) != named
