"""Serves the points over BACnet/IP, as Analog Values."""

import asyncio
import os
import socket
from collections.abc import AsyncIterator, Mapping
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from bacpypes3.basetypes import PriorityValue, PropertyIdentifier
from bacpypes3.errors import ExecutionError
from bacpypes3.local.analog import AnalogValueObject
from bacpypes3.pdu import IPv4Address
from bacpypes3.primitivedata import Null, Real

from peakshave.bridge.config.tables import Bacnet
from peakshave.bridge.fault_log import FaultLog
from peakshave.bridge.point_store import PointStore, Received
from peakshave.bridge.points import POINTS, Point
from peakshave.bridge.remembered import LAST_PRIORITY
from peakshave.bridge.serving.bacnet_stack import Application, ReadOnlyDevice
from peakshave.bridge.serving.server_thread import require_free, require_shared

REFRESH_SECONDS = 0.1
UNITS = {"kW": "kilowatts", "%": "percent", "": "no-units"}


class _PointObject(AnalogValueObject):
    """Refuses writes in the object, so that WriteProperty and its Multiple form both obey."""

    _point: Point
    _store: PointStore
    _shown: float | None = None
    _shown_priorities: Mapping[int, bool] | None = None

    async def write_property(
        self, attr: Any, value: Any, index: Any = None, priority: int | None = None
    ) -> None:
        """Only `enable` has priorities. A measurement is whatever was written last."""
        name, store = self._point.name, self._store
        is_value = PropertyIdentifier(attr) == PropertyIdentifier.presentValue
        if not (is_value and store.is_writable(name)):
            raise ExecutionError("property", "writeAccessDenied")
        priority = LAST_PRIORITY if priority is None else int(priority)
        if not 1 <= priority <= LAST_PRIORITY:
            raise ExecutionError("services", "parameterOutOfRange")
        if not isinstance(value, Null):
            store.receive({name: Received(float(value), f"BACnet {value:g}", priority=priority)})
        elif name == "enable":
            store.relinquish_enable(priority)
        self.show(store.inputs()[name])

    def show(self, value: float | None) -> None:
        """An input with no fresh value keeps its last, and raises its fault flag."""
        if self._point.name == "enable" and self._store.is_writable("enable"):
            self._show_priorities(self._store.enable_priorities)
        if value == self._shown:
            return
        self._shown, flags = value, self.statusFlags
        self.reliability = "communication-failure" if value is None else "no-fault-detected"
        if value is not None:
            self.presentValue = float(value)
        for notify in self._property_monitors["statusFlags"]:  # bacpypes3 misses derived ones
            notify(flags, self.statusFlags)

    def _show_priorities(self, priorities: Mapping[int, bool]) -> None:
        if priorities != self._shown_priorities:
            self._shown_priorities = priorities
            self.relinquishDefault = 1.0
            self.priorityArray = [
                PriorityValue(Real(float(priorities[n])) if n in priorities else Null(()))
                for n in range(1, LAST_PRIORITY + 1)
            ]


@asynccontextmanager
async def serve_bacnet(config: Bacnet, site_id: str, store: PointStore) -> AsyncIterator[None]:
    host, port = config.address
    address = IPv4Address(f"{host}/{config.prefix_length}:{port}")
    require_free("bacnet.listen", config.address, socket.SOCK_DGRAM)
    if address.addrBroadcastTuple != config.address and os.name == "posix":
        require_shared("bacnet.prefix_length", address.addrBroadcastTuple)
    device = ReadOnlyDevice(
        objectIdentifier=("device", config.device_id),
        objectName=f"peakshave {site_id}",
        modelName="peakshave bridge",
        applicationSoftwareVersion=version("peakshave"),
    )
    application = Application(device, address)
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
