"""Serves the points over BACnet/IP, as Analog Values. No other module imports bacpypes3."""

import asyncio
import socket
from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from bacpypes3.apdu import WritePropertyMultipleError
from bacpypes3.basetypes import PropertyIdentifier
from bacpypes3.errors import ExecutionError
from bacpypes3.ipv4.app import NormalApplication
from bacpypes3.local.analog import AnalogValueObject
from bacpypes3.local.device import DeviceObject
from bacpypes3.pdu import IPv4Address
from bacpypes3.primitivedata import Null

from peakshave.bridge.config.tables import Bacnet
from peakshave.bridge.fault_log import FaultLog
from peakshave.bridge.point_store import PointStore, Received
from peakshave.bridge.points import POINTS, Point
from peakshave.bridge.serving.server_thread import require_free

REFRESH_SECONDS = 0.1
UNITS = {"kW": "kilowatts", "%": "percent", "": "no-units"}


class _ReadOnlyDevice(DeviceObject):
    async def write_property(self, *_: Any, **__: Any) -> None:
        raise ExecutionError("property", "writeAccessDenied")


class _PointObject(AnalogValueObject):
    """Refuses writes in the object, so that WriteProperty and its Multiple form both obey."""

    _point: Point
    _store: PointStore
    _shown: float | None = None

    async def write_property(self, attr: Any, value: Any, *_: Any, **__: Any) -> None:
        name = self._point.name
        is_value = PropertyIdentifier(attr) == PropertyIdentifier.presentValue
        if not (is_value and self._store.is_writable(name)):
            raise ExecutionError("property", "writeAccessDenied")
        if not isinstance(value, Null):  # there are no priorities, so none to relinquish
            self._store.receive({name: Received(float(value), f"BACnet {value:g}")})
            self.show(self._store.inputs()[name])

    def show(self, value: float | None) -> None:
        """An input with no fresh value keeps its last, and raises its fault flag."""
        if value != self._shown:
            self._shown = value
            self.reliability = "communication-failure" if value is None else "no-fault-detected"
            if value is not None:
                self.presentValue = float(value)


class _Application(NormalApplication):
    async def do_WritePropertyMultipleRequest(self, apdu: Any) -> None:  # noqa: N802
        """bacpypes3 raises its refusal and never sends it, which leaves the client waiting."""
        try:
            await super().do_WritePropertyMultipleRequest(apdu)
        except WritePropertyMultipleError as refusal:
            refusal.set_context(apdu)
            await self.response(refusal)


@asynccontextmanager
async def serve_bacnet(config: Bacnet, site_id: str, store: PointStore) -> AsyncIterator[None]:
    require_free("bacnet.listen", config.address, socket.SOCK_DGRAM)
    device = _ReadOnlyDevice(
        objectIdentifier=("device", config.device_id),
        objectName=f"peakshave {site_id}",
        modelName="peakshave bridge",
        applicationSoftwareVersion=version("peakshave"),
    )
    host, port = config.address
    application = _Application(device, IPv4Address(f"{host}/{config.prefix_length}:{port}"))
    link = application.normal.server
    _ignore_strangers(link, config)
    objects = {name: _object_for(point, store) for name, point in POINTS.items()}
    for point_object in objects.values():
        application.add_object(point_object)
    refreshing = asyncio.create_task(_keep_showing(objects, store))
    try:
        await asyncio.wait_for(link._local_transport_ready.wait(), 30)
        yield
    finally:
        refreshing.cancel()
        application.close()


def _object_for(point: Point, store: PointStore) -> _PointObject:
    point_object = _PointObject(
        objectIdentifier=("analog-value", point.address),
        objectName=point.name,
        description=point.meaning,
        units=UNITS[point.unit],
        presentValue=0.0,
        covIncrement=0.1 if point.unit else 0.0001,
        eventState="normal",
        outOfService=False,
        reliability="communication-failure",
    )
    point_object._point, point_object._store = point, store
    return point_object


async def _keep_showing(objects: dict[str, _PointObject], store: PointStore) -> None:
    """Copies the values in, and does not wait to be read, so that subscribers hear of changes."""
    while True:
        for name, value in {**store.inputs(), **store.outputs()}.items():
            objects[name].show(value)
        await asyncio.sleep(REFRESH_SECONDS)


def _ignore_strangers(link: Any, config: Bacnet) -> None:
    """Judges a datagram by its UDP sender, before any address inside it is read."""
    pass_up = link.confirmation
    strangers = FaultLog("bacnet.allow")

    async def confirmation(datagram: Any) -> None:
        sender = datagram.pduSource.addrTuple[0]
        if config.admits(sender):
            await pass_up(datagram)
        else:
            strangers.failed(f"ignored {sender}, which is not listed")

    link.confirmation = confirmation
