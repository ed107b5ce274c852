"""When outputs are written, on a clock that the test moves."""

import pytest

from peakshave.bridge.config.devices import Device
from peakshave.bridge.point_store import IDLE_OUTPUTS
from peakshave.bridge.polling.line import DeviceRefusedError
from peakshave.bridge.polling.outputs import DeviceOutputs

RUN, SETPOINT, HEARTBEAT, DAY = 1, 2, 3, 86400


class Recorder:
    """Stands in for the line to one device, and writes what it is asked for to `writes`."""

    def __init__(self, memory, readable=True, **setpoint):
        self.words, self.writes, self.refused, self.readable = {}, [], set(), readable
        outputs = {
            "generator_run": {"address": RUN, "type": "uint16", "memory": memory},
            "generator_setpoint_kw": {"address": SETPOINT, "type": "int16", "memory": memory}
            | setpoint,
        }
        if memory == "volatile":
            outputs["heartbeat"] = {"address": HEARTBEAT, "type": "int16", "memory": memory}
        self.outputs = DeviceOutputs("genset", Device(host="127.0.0.1", outputs=outputs), self)

    def read(self, unit, table, address, count):
        if not self.readable:
            raise DeviceRefusedError("write-only")
        return [self.words.get(address, 0)]

    def write(self, unit, table, address, words, single):
        if address in self.refused:
            raise DeviceRefusedError("no")
        self.words[address] = words[0]
        self.writes.append((address, words[0]))

    def command(self, now, kw):
        """Returns the writes that follow."""
        self.writes = []
        values = {"generator_run": float(kw > 0), "generator_setpoint_kw": kw}
        self.outputs.write(IDLE_OUTPUTS | values, now)
        return self.writes


def test_a_volatile_output_is_written_on_change_and_refreshed():
    device = Recorder("volatile")
    assert device.command(0, 100) == [(SETPOINT, 100), (RUN, 1), (HEARTBEAT, 0)]
    assert device.command(4, 100) == []
    assert device.command(5, 100) == [(SETPOINT, 100), (RUN, 1), (HEARTBEAT, 0)]
    assert device.command(6, 0) == [(RUN, 0), (SETPOINT, 0)]


def test_a_stored_output_is_written_only_when_it_moves_past_the_deadband():
    device = Recorder("stored", deadband=20)
    assert device.command(0, 0) == []
    assert device.command(1, 10) == [(SETPOINT, 10), (RUN, 1)]
    assert device.command(5000, 29) == []
    assert device.command(5001, 30) == [(SETPOINT, 30)]
    assert device.command(5002, 5) == [(SETPOINT, 5)]
    assert device.command(5003, 0) == [(RUN, 0), (SETPOINT, 0)]


def test_a_deadband_does_not_keep_a_battery_discharging_that_should_charge():
    line, place = Recorder("stored"), {"address": 5, "type": "int16", "memory": "stored"}
    points = {"battery_setpoint_kw": place | {"deadband": 20, "writes_per_day": 2}}
    outputs = DeviceOutputs("inverter", Device(host="127.0.0.1", outputs=points), line)
    for now, kw in enumerate([5, 9, -5, 50, 60]):
        outputs.write(IDLE_OUTPUTS | {"battery_setpoint_kw": kw}, now)
    assert [word for _, word in line.writes] == [5, 0x10000 - 5, 0]  # the budget is then spent


def test_after_a_reconnection_a_stored_output_is_written_only_if_it_was_lost():
    device = Recorder("stored")
    device.command(0, 100)
    device.outputs.forget()
    device.words[RUN] = 0
    assert device.command(1, 100) == [(RUN, 1)]


def test_a_stored_output_that_cannot_be_read_is_written_once():
    device = Recorder("stored", readable=False)
    assert device.command(0, 0) == [(RUN, 0), (SETPOINT, 0)]
    assert device.command(100, 0) == []


def test_a_spent_budget_withdraws_the_command_until_the_day_is_over():
    device = Recorder("stored", writes_per_day=2)
    device.command(0, 100)
    assert device.command(10, 110) == [(SETPOINT, 110)]
    assert device.command(20, 120) == [(RUN, 0), (SETPOINT, 0)]
    assert device.command(30, 0) == device.command(DAY - 1, 110) == []
    assert device.command(DAY, 110) == [(SETPOINT, 110), (RUN, 1)]


def test_a_refused_setpoint_holds_back_the_start_and_the_heartbeat_but_not_a_stop():
    device = Recorder("volatile")
    device.refused = {SETPOINT}
    for kw, expected in ((100, []), (0, [(RUN, 0)])):
        with pytest.raises(DeviceRefusedError, match="generator_setpoint_kw"):
            device.command(0, kw)
        assert device.writes == expected


@pytest.mark.parametrize(
    ("scale", "word"), [(0.1, 1000), (-1, 0x10000 - 100), (0.001, 0x7FFF)], ids=str
)
def test_a_setpoint_is_scaled_and_never_wraps_round(scale, word):
    assert Recorder("volatile", scale=scale).command(0, 100)[0] == (SETPOINT, word)


@pytest.mark.parametrize("seconds_apart", [1, 2, 4])  # a silent neighbour makes it every 4 s
def test_a_heartbeat_of_one_bit_alternates_however_slow_its_line_is(seconds_apart):
    line, beat = Recorder("volatile"), {"address": HEARTBEAT, "bit": 0, "memory": "volatile"}
    outputs = DeviceOutputs("genset", Device(host="127.0.0.1", outputs={"heartbeat": beat}), line)
    for now in range(0, 4 * seconds_apart, seconds_apart):
        outputs.write(IDLE_OUTPUTS | {"heartbeat": now}, now)
    outputs.write(IDLE_OUTPUTS | {"heartbeat": now}, now + 5)  # a still one stays still
    assert [word for _, word in line.writes] == [0, 1, 0, 1, 1]
