import json
import shutil
import ssl
import subprocess

import pytest

from tests.bridge.peers import eventually
from tests.bridge.peers.mqtt import TOPIC, Broker, MqttClient, Relay
from tests.bridge.rig import HIGH_LOAD, BridgeProcess, bridge_in_thread, drive, shows
from tests.bridge.test_check import report
from tests.rig import require
from tests.rig.server import certificates, command

pytestmark = pytest.mark.slow


@pytest.fixture
def broker(tmp_path):
    with Broker(tmp_path) as started:
        yield started


@pytest.fixture
def ems(broker):
    with MqttClient(broker.port) as client:
        yield client


def table(broker):
    return f'[mqtt]\nhost = "127.0.0.1"\nport = {broker.port}\ntopic = "{TOPIC}"\n'


def test_a_start_is_withdrawn_by_the_last_will_and_by_sigterm(configure, broker, ems):
    with BridgeProcess(configure(table(broker))) as bridge:
        drive(ems, HIGH_LOAD, generator_run=1, grid_limit_kw=700)
        bridge.kill()
        eventually(lambda: shows(ems, generator_run=0))
        bridge.start()
        drive(ems, HIGH_LOAD, generator_run=1)
        assert bridge.terminate() == 0
        eventually(lambda: shows(ems, generator_run=0, generator_setpoint_kw=0, status=3))


def test_it_resumes_after_the_broker_and_sends_no_old_start(configure, broker, ems, caplog):
    with bridge_in_thread(configure(f"{table(broker)}[inputs]\nmax_age_seconds = 1")):
        drive(ems, HIGH_LOAD, generator_run=1)
        caplog.clear()
        broker.kill()
        eventually(lambda: "generator_run 0" in caplog.text)
        with broker, MqttClient(broker.port) as returned:
            eventually(lambda: len(returned.heard("generator_run")) >= 2)
            assert set(returned.heard("generator_run")) == {0}
            drive(returned, HIGH_LOAD, generator_run=1)


def test_a_retained_reading_is_not_fresh_but_a_retained_enable_0_holds(configure, broker, ems):
    for name, value in (HIGH_LOAD | {"enable": 0}).items():
        assert ems.publish(name, value, "--retain")
    with bridge_in_thread(configure(table(broker))):
        eventually(lambda: shows(ems, status=3))
        drive(ems, {"enable": 1}, status=2, generator_run=0)
        drive(ems, HIGH_LOAD, generator_run=1)


def test_a_retained_enable_1_does_not_undo_a_later_0(configure, broker, ems):
    file = configure(table(broker))
    assert ems.publish("enable", 1, "--retain")
    with bridge_in_thread(file):
        drive(ems, {"enable": 0}, status=3)
    with bridge_in_thread(file):
        seen = len(ems.heard("status"))
        eventually(lambda: len(ems.heard("status")) >= seen + 3)
        assert shows(ems, status=3)


def test_messages_that_are_not_numbers_do_no_harm(configure, broker, ems):
    with bridge_in_thread(configure(table(broker))):
        eventually(lambda: ems.write(grid_kw="unavailable", generator_kw=0) and ems.heard("status"))
        assert ems.write(grid_kw='{"kw": 900}', generator_run=1, nonsense=1)
        assert shows(ems, status=2, generator_run=0)
        drive(ems, HIGH_LOAD, generator_run=1)
        drive(ems, {"enable": "OFF"}, generator_run=0, status=3)


def test_home_assistant_finds_each_output_and_a_switch_when_it_connects_later(configure, broker):
    with bridge_in_thread(configure(f"{table(broker)}home_assistant = true")):
        eventually(lambda: broker.said("as peakshave:"))
        with MqttClient(broker.port) as later:
            later.wait_until_it_says("homeassistant/switch/")
            eventually(lambda: sum("/config " in line for line in later.lines) >= 7)
    messages = [line.split(" ", 1) for line in later.lines if "/config " in line]
    entities = {tuple(topic.split("/")[1::2]): json.loads(text) for topic, text in messages}
    assert entities["binary_sensor", "generator_run"]["state_topic"] == f"{TOPIC}/out/generator_run"
    assert entities["sensor", "generator_setpoint_kw"]["unit_of_measurement"] == "kW"
    assert entities["switch", "enable"]["command_topic"] == f"{TOPIC}/in/enable"
    assert len({entity["unique_id"] for entity in entities.values()}) == 7


def test_tls_and_a_password_work_are_checked_and_stay_out_of_the_output(configure, tmp_path):
    require(shutil.which("openssl"), "openssl is not installed")
    for arguments in (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -subj /CN=broker "
        "-addext subjectAltName=IP:127.0.0.1 -keyout key.pem -out cert.pem",
        "mosquitto_passwd -c -b users plant hunter2",
    ):
        require(shutil.which(arguments.split()[0]), "Mosquitto is not installed")
        subprocess.run(arguments.split(), cwd=tmp_path, check=True, capture_output=True)
    cert, key = tmp_path / "cert.pem", tmp_path / "key.pem"
    settings = f"certfile {cert}\nkeyfile {key}\ncafile {cert}\nrequire_certificate true"
    login = ["--cafile", cert, "--cert", cert, "--key", key, "-u", "plant", "-P", "hunter2"]
    with (
        Broker(tmp_path, f"{settings}\npassword_file {tmp_path}/users") as broker,
        MqttClient(broker.port, *login) as ems,
    ):
        untrusting = f'{table(broker)}tls = true\nusername = "plant"\n'
        trusting = f"{untrusting}ca_file = '{cert}'\ncert_file = '{cert}'\ncert_key_file = '{key}'"
        (tmp_path / "password").write_text("hunter2\r\n")
        with bridge_in_thread(configure(f'{trusting}\npassword_file = "password"')):
            drive(ems, HIGH_LOAD, generator_run=1)
        for tables, cause in ((untrusting, "certificate verify failed"), (trusting, "refused")):
            arguments = "bridge", configure(tables), "--check", "--wait", 0
            result = command(*arguments, PEAKSHAVE_MQTT_PASSWORD="hunter3")
            assert (result.returncode, cause in result.stdout) == (1, True), result.stdout
            assert "hunter" not in result.stdout + result.stderr


@pytest.mark.parametrize("old", [False, True], ids=["5", "3.1.1"])
def test_an_enable_0_that_is_sent_during_a_reconnection_arrives(configure, broker, ems, old):
    with Relay(broker, old) as relay, bridge_in_thread(configure(table(relay))):
        drive(ems, HIGH_LOAD, generator_run=1)
        relay.is_cut = True
        eventually(lambda: broker.said("Client peakshave:"))
        assert ems.publish("enable", 0)
        relay.is_cut = False
        drive(ems, HIGH_LOAD, generator_run=0, status=3)


def test_a_reconnection_in_mid_run_gives_no_false_stop(configure, broker, ems):
    with Relay(broker) as relay, bridge_in_thread(configure(table(relay))):
        drive(ems, HIGH_LOAD, generator_run=1)
        relay.is_cut = True
        eventually(lambda: broker.said("Client peakshave:"))
        relay.is_cut, seen = False, len(ems.heard("heartbeat"))
        eventually(lambda: len(ems.heard("heartbeat")) > seen + 5)  # past the will's delay
        runs = ems.heard("generator_run")
        assert set(runs[runs.index(1) :]) == {1}


def test_a_broker_that_may_have_lost_an_enable_0_leaves_it_disabled_until_told(
    configure, broker, ems
):
    with bridge_in_thread(configure(table(broker))):
        drive(ems, HIGH_LOAD | {"enable": 1}, generator_run=1)
        broker.kill()
        with broker, MqttClient(broker.port) as returned:
            drive(returned, HIGH_LOAD, generator_run=0, status=3)
            drive(returned, HIGH_LOAD | {"enable": 1}, generator_run=1)


def test_a_retained_1_answers_the_doubt_that_a_lost_session_raised(configure, broker, ems, caplog):
    with Relay(broker) as relay, bridge_in_thread(configure(table(relay))):
        drive(ems, HIGH_LOAD | {"enable": 1}, generator_run=1)
        relay.is_cut = True
        broker.kill()
        with broker, MqttClient(broker.port) as returned:
            assert returned.publish("enable", 1, "-r")
            relay.is_cut = False
            eventually(lambda: "may have lost an enable" in caplog.text)
            drive(returned, HIGH_LOAD, generator_run=1, status=0)


def test_an_authority_with_no_key_usage_is_accepted_under_python_3_13s_rules(
    configure, tmp_path, monkeypatch
):
    def strict(*arguments, usual=ssl.create_default_context, **options):
        context = usual(*arguments, **options)
        context.verify_flags |= ssl.VERIFY_X509_STRICT
        return context

    monkeypatch.setattr(ssl, "create_default_context", strict)
    authority, cert, key = certificates(tmp_path)
    with Broker(tmp_path, f"allow_anonymous true\ncertfile {cert}\nkeyfile {key}") as broker:
        printed = report(configure(f"{table(broker)}tls = true\nca_file = '{authority}'"))
    assert "ok    mqtt: subscribed" in printed
