"""Serves the points over Modbus TCP: each a float32 in two holding registers, high word first."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from math import nan
from typing import Protocol

from pymodbus.constants import ExcCodes
from pymodbus.server import ModbusTcpServer
from pymodbus.server.requesthandler import ServerRequestHandler
from pymodbus.simulator import DataType, SimData, SimDevice

from peakshave.bridge import registers
from peakshave.bridge.config.tables import Listener
from peakshave.bridge.fault_log import FaultLog
from peakshave.bridge.point_store import PointStore, Received
from peakshave.bridge.points import POINTS
from peakshave.bridge.serving.server_thread import require_free

REGISTER_COUNT = max(point.address for point in POINTS.values()) + 2
NAME_AT = {point.address: point.name for point in POINTS.values()}
ANY_UNIT = 0
COIL_FUNCTIONS = (1, 2, 5, 15)


class Registers(Protocol):
    """What a server offers, from address 0."""

    def read(self) -> list[int]: ...

    def write(self, address: int, words: list[int]) -> bool:
        """Whether the write is allowed. One that is not changes nothing."""


class PointRegisters:
    """An input with no fresh value reads as NaN. The gap reads as 0, so one request gets all."""

    def __init__(self, store: PointStore) -> None:
        self._store = store
        self._faults = FaultLog("modbus_server")

    def read(self) -> list[int]:
        words = [0] * REGISTER_COUNT
        for name, value in {**self._store.inputs(), **self._store.outputs()}.items():
            address = POINTS[name].address
            number = nan if value is None else value
            words[address : address + 2] = registers.encode(number, "float32", "high-first")
        return words

    def write(self, address: int, words: list[int]) -> bool:
        pairs = {address + i: words[i : i + 2] for i in range(0, len(words), 2)}
        if len(words) % 2 or not all(self._store.is_writable(NAME_AT.get(a, "")) for a in pairs):
            self._faults.failed(
                f"refused a write of {len(words)} register(s) at {address}; write whole floats "
                "with function 16, to inputs that are not polled, and count addresses from 0"
            )
            return False
        self._store.receive({NAME_AT[at]: _received(pair) for at, pair in pairs.items()})
        self._faults.recovered()
        return True


def _received(words: list[int]) -> Received:
    swapped = registers.decode(words, "float32", "low-first")
    raw = f"Modbus {registers.in_hex(words)} (low word first it would be {swapped:g})"
    return Received(registers.decode(words, "float32", "high-first"), raw)


@asynccontextmanager
async def serve_modbus(listener: Listener, store: PointStore) -> AsyncIterator[None]:
    async with serve_registers(listener, PointRegisters(store)):
        yield


@asynccontextmanager
async def serve_registers(listener: Listener, offered: Registers) -> AsyncIterator[None]:
    async def on_request(
        function: int,
        _first: int,
        address: int,
        _count: int,
        current: list[int],
        written: list[int] | list[bool] | None,
    ) -> ExcCodes | None:
        if function in COIL_FUNCTIONS:
            return ExcCodes.ILLEGAL_FUNCTION
        if written is None:
            words = offered.read()
            current[: len(words)] = words
            return None
        return None if offered.write(address, list(written)) else ExcCodes.ILLEGAL_ADDRESS

    require_free("modbus_server.listen", listener.address, socket.SOCK_STREAM)
    block = SimData(0, count=len(offered.read()), datatype=DataType.REGISTERS)
    server = _GuardedServer(SimDevice(ANY_UNIT, block, action=on_request), listener)
    await server.serve_forever(background=True)
    try:
        yield
    finally:
        await server.shutdown()  # type: ignore[no-untyped-call]


class _GuardedServer(ModbusTcpServer):
    """Hangs up on a client that is not listed, before reading anything from it."""

    def __init__(self, device: SimDevice, listener: Listener) -> None:
        super().__init__(device, address=listener.address)
        self.admits = listener.admits
        self.strangers = FaultLog("modbus_server.allow")

    def callback_new_connection(self) -> ServerRequestHandler:
        return _GuardedConnection(self, None, None, None)  # type: ignore[no-untyped-call]


class _GuardedConnection(ServerRequestHandler):
    def connection_made(self, transport: asyncio.BaseTransport) -> None:
        super().connection_made(transport)
        peer = transport.get_extra_info("peername")
        if not peer:  # it has already hung up
            transport.close()
        elif not self.server.admits(peer[0]):
            self.server.strangers.failed(f"turned away {peer[0]}, which is not listed")
            transport.close()
        else:  # so that a client that lost power does not hold its socket for ever
            transport.get_extra_info("socket").setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
