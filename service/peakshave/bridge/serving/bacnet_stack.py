"""bacpypes3's application and device, mended where they depart from the standard."""

import logging
from typing import Any

from bacpypes3.apdu import ComplexAckSequence, WritePropertyMultipleError
from bacpypes3.basetypes import ObjectTypesSupported, ServicesSupported
from bacpypes3.errors import ExecutionError, MissingRequiredParameter
from bacpypes3.ipv4.app import NormalApplication
from bacpypes3.local.device import DeviceObject

SEGMENT_HEADER_BYTES = 5
SERVICES = [
    *("read-property", "read-property-multiple", "write-property", "write-property-multiple"),
    *("subscribe-cov", "who-has", "who-is"),
]
log = logging.getLogger("peakshave.bridge")


class ReadOnlyDevice(DeviceObject):
    protocolObjectTypesSupported = ObjectTypesSupported(["analog-value", "device"])  # noqa: N815

    async def write_property(self, *_: Any, **__: Any) -> None:
        raise ExecutionError("property", "writeAccessDenied")


class Application(NormalApplication):
    do_ReadRangeRequest = None  # noqa: N815 - no object here has a range to read

    def get_services_supported(self) -> Any:
        return ServicesSupported(SERVICES)

    async def response(self, apdu: Any) -> None:
        """bacpypes3 fills the client's longest message with data, and then adds the header."""
        if isinstance(apdu, ComplexAckSequence):
            for exchange in self.asap.serverTransactions:
                if (exchange.pdu_address, exchange.invokeID) == (
                    apdu.pduDestination,
                    apdu.apduInvokeID,
                ):
                    exchange.maxApduLengthAccepted -= SEGMENT_HEADER_BYTES
        await super().response(apdu)

    async def do_WritePropertyRequest(self, apdu: Any) -> None:  # noqa: N802
        target = self.get_object_id(apdu.objectIdentifier)
        if target and not target.get_property_type(apdu.propertyIdentifier):
            raise ExecutionError("property", "unknownProperty")
        await super().do_WritePropertyRequest(apdu)

    async def do_WritePropertyMultipleRequest(self, apdu: Any) -> None:  # noqa: N802
        """bacpypes3 raises its refusal and never sends it, which leaves the client waiting."""
        try:
            await super().do_WritePropertyMultipleRequest(apdu)
        except WritePropertyMultipleError as refusal:
            refusal.set_context(apdu)
            await self.response(refusal)

    async def do_SubscribeCOVRequest(self, apdu: Any) -> None:  # noqa: N802
        """With no lifetime a subscription lasts for ever. With neither parameter it is ended."""
        if apdu.issueConfirmedNotifications is not None:
            apdu.lifetime = apdu.lifetime or 0
        elif apdu.lifetime is not None:
            raise MissingRequiredParameter
        await super().do_SubscribeCOVRequest(apdu)

    def cov_confirmation(self, subscription: Any, answer: Any) -> None:
        """Drops a subscriber that has not answered, through all the retries, or has refused."""
        if not answer.cancelled() and answer.exception() and subscription.obj_ref:
            name, client = subscription.obj_ref.objectName, subscription.client_addr
            log.info("bacnet: %s takes no notice of %s, so its subscription ends", client, name)
            self.cancel_subscription(subscription)
