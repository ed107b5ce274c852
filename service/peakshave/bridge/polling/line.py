"""One Modbus TCP connection or serial line, which several devices may share."""

import time
from collections.abc import Callable
from functools import partial

from pymodbus.client import ModbusSerialClient, ModbusTcpClient
from pymodbus.exceptions import ModbusException, ModbusIOException
from pymodbus.pdu import ModbusPDU

from peakshave.bridge.config.devices import Device, Table

REFUSALS = {  # the exceptions that say that nothing was done
    1: "the device lacks that function; check table, and single_write for an output",
    2: "the device has no such address; addresses count from 0, so 40001 is holding register 0",
    3: "the device refused the value or the length; check type and scale",
    6: "the device is busy",
}
GATEWAY_FAILURES = (10, 11)


class DeviceLostError(Exception):
    """The device did not answer. A write may have taken effect all the same."""


class DeviceRefusedError(Exception):
    """The device answered with a Modbus exception."""


class DeviceFailedError(DeviceRefusedError):
    """It failed part-way, or has yet to finish. A write may have taken effect all the same."""


class Line:
    """For one thread. It connects when needed, and so reconnects after any failure."""

    def __init__(self, device: Device) -> None:
        self._device = device
        self._silent_units: set[int] = set()  # whose late answer may still be on its way
        self._client: ModbusTcpClient | ModbusSerialClient
        if device.host:
            self._client = ModbusTcpClient(
                device.host, port=device.port, timeout=device.timeout_seconds, retries=0
            )
        else:
            self._client = ModbusSerialClient(
                device.line,
                baudrate=device.baud,
                parity=device.parity[0].upper(),
                stopbits=device.stop_bits,
                timeout=device.timeout_seconds,
                retries=0,
            )

    def read(self, unit: int, table: Table, address: int, count: int) -> list[int]:
        """Registers, or bits as 0 and 1."""
        function = {
            "holding": self._client.read_holding_registers,
            "input": self._client.read_input_registers,
            "coil": self._client.read_coils,
            "discrete": self._client.read_discrete_inputs,
        }[table]
        request = partial(function, address, count=count, device_id=unit)
        if unit in self._silent_units:
            # An RTU answer does not say what it answers, so the first after a silence is dropped.
            self._exchange(unit, request)
            self._let_the_line_settle()
            self._silent_units.discard(unit)
        answer = self._ask(unit, request)
        words = answer.registers if table in ("holding", "input") else answer.bits[:count]
        if len(words) != count:
            self._let_the_line_settle()
            raise DeviceLostError("its answer does not fit the request; is there another master?")
        return [int(word) for word in words]

    def write(self, unit: int, table: Table, address: int, words: list[int], single: bool) -> None:
        """With function 5 for a coil, 6 if `single`, and otherwise 16."""
        client = self._client
        if table == "coil":
            self._ask(unit, partial(client.write_coil, address, bool(words[0]), device_id=unit))
        elif single:
            self._ask(unit, partial(client.write_register, address, words[0], device_id=unit))
        else:
            self._ask(unit, partial(client.write_registers, address, words, device_id=unit))

    def close(self) -> None:
        self._client.close()  # type: ignore[no-untyped-call]

    def _ask(self, unit: int, request: Callable[[], ModbusPDU]) -> ModbusPDU:
        answer = self._exchange(unit, request)
        if not answer.isError():
            return answer
        code = answer.exception_code
        if code in GATEWAY_FAILURES:
            raise DeviceLostError(
                f"the gateway cannot reach unit {unit}; check unit and its wiring"
            )
        if code in REFUSALS:
            raise DeviceRefusedError(REFUSALS[code])
        raise DeviceFailedError(f"the device gave Modbus exception {code}")

    def _exchange(self, unit: int, request: Callable[[], ModbusPDU]) -> ModbusPDU:
        device = self._device
        if not self._client.connect():
            remedy = "host and port" if device.host else "its name, its permissions and its users"
            raise DeviceLostError(f"cannot open {device.line}; check {remedy}")
        try:
            return request()
        except ModbusIOException:
            if device.serial_port:
                self._silent_units.add(unit)
            self._let_the_line_settle()
            remedy = "unit" if device.host else "unit, baud, parity and the wiring"
            raise DeviceLostError(f"unit {unit} did not answer; check {remedy}") from None
        except (ModbusException, OSError):
            self.close()
            raise DeviceLostError(f"the connection to {device.line} broke") from None

    def _let_the_line_settle(self) -> None:
        """Discards any late answer: a new connection never sees it, and opening a port flushes."""
        if self._device.serial_port:
            time.sleep(self._device.timeout_seconds)
        self.close()
