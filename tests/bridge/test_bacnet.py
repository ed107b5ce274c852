import socket
import struct
from contextlib import contextmanager

import pytest

from peakshave.bridge.config.reader import read_config
from peakshave.bridge.runner import run
from peakshave.errors import RefusedError
from tests.bridge.peers import eventually
from tests.bridge.peers.bacnet import PRESENT_VALUE, REAL, BacnetClient, object_of
from tests.bridge.peers.modbus import ADDRESSES, Mbpoll
from tests.bridge.rig import HIGH_LOAD, bridge_in_thread, drive, shows
from tests.rig.server import free_port

pytestmark = pytest.mark.slow

OBJECT_NAME, OUT_OF_SERVICE, STATUS_FLAGS, UNITS = 77, 81, 111, 117
NULL, BOOLEAN, TEXT, KILOWATTS, PERCENT, FAULT = 0, 1, 7, 48, 98, 0b0010
PRIORITY_ARRAY, OBJECT_TYPES, SERVICES, SUBSCRIPTIONS = 87, 96, 97, 152
ACCESS_DENIED, UNKNOWN_PROPERTY = "Code:40", "Code:32"
DEVICE = {"type": 8, "instance": 4001}


@pytest.fixture
def port():
    return free_port()


@pytest.fixture
def table(port):
    return f'[bacnet]\nlisten = "127.0.0.1:{port}"\ndevice_id = 4001\n'


@pytest.fixture
def ems(port):
    with BacnetClient(port) as client:
        yield client


def has_fault(ems, name):
    return bool(ems.read(name, STATUS_FLAGS)["value"][0] & FAULT)


def test_a_load_above_the_limit_returns_a_start_until_the_inputs_go_stale(configure, ems, table):
    with bridge_in_thread(configure(f"{table}[inputs]\nmax_age_seconds = 1")):
        assert (has_fault(ems, "grid_kw"), has_fault(ems, "generator_run")) == (True, False)
        drive(ems, HIGH_LOAD, generator_run=1, grid_limit_kw=700)
        eventually(lambda: ems.write(**HIGH_LOAD) and not has_fault(ems, "grid_kw"))
        eventually(lambda: shows(ems, generator_run=0, status=2) and has_fault(ems, "grid_kw"))


def test_each_point_has_its_name_and_unit(configure, ems, table):
    with bridge_in_thread(configure(table)):
        assert [ems.read(name, OBJECT_NAME) for name in ADDRESSES] == list(ADDRESSES)
        assert ems.read("grid_kw", UNITS) == KILOWATTS
        assert ems.read("battery_soc_percent", UNITS) == PERCENT


def test_only_an_inputs_present_value_can_be_written(configure, ems, table):
    def write_multiple(name, value):
        values = [{"type": REAL, "value": value}]
        entry = {"property": {"id": PRESENT_VALUE, "index": 2**32 - 1}, "value": values}
        request = [{"objectId": object_of(name), "values": [entry | {"priority": 8}]}]
        return ems.call("writePropertyMultiple", request)

    with bridge_in_thread(configure(table)):
        for refused in (
            ems.set(object_of("generator_run"), PRESENT_VALUE, REAL, 1),
            ems.set(object_of("grid_kw"), OUT_OF_SERVICE, BOOLEAN, True),
            ems.set({"type": 8, "instance": 4001}, OBJECT_NAME, TEXT, "renamed"),
        ):
            assert ACCESS_DENIED in refused["error"]
        # This client cannot decode the code in this service's longer kind of error.
        assert "BacnetError" in write_multiple("generator_run", 1)["error"]
        assert "result" in write_multiple("enable", 0)
        assert "result" in ems.set(object_of("enable"), PRESENT_VALUE, NULL, None, priority=9)
        assert shows(ems, generator_run=0, enable=0)


def test_a_subscriber_hears_of_a_start_and_of_its_withdrawal_on_exit(configure, ems, table):
    with bridge_in_thread(configure(table, top="withdraw_seconds = 2")):
        subscribed = ems.call("subscribeCov", object_of("generator_run"), 1, False, False, 600)
        assert "result" in subscribed
        drive(ems, HIGH_LOAD, generator_run=1)
        ems.wait_until_it_says("notified 1")
    eventually(lambda: ems.lines[-1] == "notified 0")


def test_a_client_that_is_not_listed_is_ignored(configure, port, table):
    with (
        bridge_in_thread(configure(f'{table}allow = ["127.0.0.2"]')),
        BacnetClient(port, timeout_ms=500) as stranger,
        BacnetClient(port, own_address="127.0.0.2") as listed,
    ):
        assert not stranger.write(enable=0)
        assert listed.read("enable") == 1


def test_a_second_bridge_is_refused_the_port(configure, table, tmp_path):
    file = configure(table)
    with bridge_in_thread(file), pytest.raises(RefusedError, match=r"bacnet\.listen: cannot"):
        run(read_config(file), tmp_path / "second.state", lambda: True)


def test_a_broadcast_address_that_cannot_be_heard_is_refused(configure, port, table, tmp_path):
    config = read_config(configure(f"{table}prefix_length = 24"))
    with socket.socket(type=socket.SOCK_DGRAM) as owner:
        owner.bind(("127.0.0.255", port))  # it only listens; nothing is broadcast
        with pytest.raises(RefusedError, match=r"bacnet\.prefix_length: cannot hear"):
            run(config, tmp_path / "state", lambda: True)


def test_enable_obeys_priorities_and_keeps_them_through_a_restart(configure, ems, table):
    def enabled_after(priority, value):
        tag = NULL if value is None else REAL
        assert "result" in ems.set(
            object_of("enable"), PRESENT_VALUE, tag, value, priority=priority
        )
        return ems.read("enable")

    other = Mbpoll(free_port())
    file = configure(f'{table}[modbus_server]\nlisten = "127.0.0.1:{other.port}"')
    with bridge_in_thread(file):
        assert (enabled_after(8, 0), enabled_after(16, 1)) == (0, 0)
        assert other.write(enable=1)
    with bridge_in_thread(file):
        assert enabled_after(16, 1) == 0
        array = ems.call("readProperty", object_of("enable"), PRIORITY_ARRAY)["result"]["values"]
        assert [slot["value"] for slot in array] == [None] * 7 + [0] + [None] * 7 + [1]
        assert (enabled_after(8, None), enabled_after(8, 1)) == (1, 1)
        assert other.write(enable=0)
        eventually(lambda: shows(ems, enable=0))


def test_a_subscriber_hears_of_a_change_of_the_fault_flag_alone(configure, ems, table):
    with bridge_in_thread(configure(f"{table}[inputs]\nmax_age_seconds = 1")):
        assert "result" in ems.call("subscribeCov", object_of("generator_kw"), 1, False, False, 60)
        assert ems.write(generator_kw=0)
        eventually(lambda: sum(line.startswith("flags") for line in ems.lines) == 3)
    flags = [int(line.split()[1]) for line in ems.lines if line.startswith("flags")]
    assert flags == [FAULT, 0, FAULT]


@contextmanager
def bare_client(port):
    """Yields a function that sends one APDU by unicast, and returns the first that comes back."""
    with socket.socket(type=socket.SOCK_DGRAM) as link:
        link.settimeout(20)
        link.connect(("127.0.0.1", port))

        def ask(apdu):
            link.send(struct.pack(">BBHBB", 0x81, 0x0A, 6 + len(apdu), 1, 4) + apdu)
            return link.recv(2000)[6:]

        yield ask


def test_a_subscription_needs_no_lifetime_and_ends_if_its_client_is_silent(
    configure, port, ems, table, caplog, monkeypatch
):
    def subscriptions():
        return ems.call("readProperty", DEVICE, SUBSCRIPTIONS)["result"]["values"]

    monkeypatch.setattr("bacpypes3.local.device.DeviceObject.apduTimeout", 300)
    with bridge_in_thread(configure(table)), bare_client(port) as ask:
        # SubscribeCOV, for confirmed notices of Analog Value 110; and its SimpleACK.
        assert ask(bytes.fromhex("00 05 01 05  09 01  1c 0080006e  29 01")) == b"\x20\1\5"
        eventually(lambda: not subscriptions())
    assert "Exception" not in caplog.text


def test_a_write_to_an_unknown_property_gets_its_own_error(configure, ems, table, caplog):
    with bridge_in_thread(configure(table)):
        assert UNKNOWN_PROPERTY in ems.set(object_of("grid_kw"), 9999, REAL, 1)["error"]
        assert UNKNOWN_PROPERTY in ems.call("readProperty", object_of("grid_kw"), 9999)["error"]
    assert "exception" not in caplog.text


def test_the_device_object_is_true_to_what_it_does(configure, port, ems, table):
    def bits(property_id):
        octets = ems.call("readProperty", DEVICE, property_id)["result"]["values"][0]["value"]
        return [
            8 * n + b for n, octet in enumerate(octets["value"]) for b in range(8) if octet >> b & 1
        ]

    with bridge_in_thread(configure(table)), bare_client(port) as ask:
        assert bits(OBJECT_TYPES) == [2, 8]
        assert bits(SERVICES) == [5, 12, 14, 15, 16, 33, 34]
        assert ask(bytes.fromhex("10 08"))[:2] == b"\x10\0"  # Who-Is, and I-Am
        # ReadPropertyMultiple of all the device's properties, in segments of at most 128 bytes.
        first = ask(bytes.fromhex("02 71 01 0e  0c 02000fa1  1e 09 08 1f"))
        assert (first[0], len(first)) == (0x3C, 128)
