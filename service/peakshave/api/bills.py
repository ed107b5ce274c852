"""Routes for the utility's own bills."""

from pathlib import Path as File
from typing import Annotated

from fastapi import APIRouter, Path, Request, Response

from peakshave.api.bodies import FILE_BODY, saved_body
from peakshave.api.service import AsAdmin, AsViewer, SiteId
from peakshave.api.worker_processes import in_worker_process
from peakshave.bill_check.comparison import BillCheck
from peakshave.dispatch import bills
from peakshave.files.bills import MAX_BILLS_BYTES, read_bills
from peakshave.settings.fields import Day, Strict, about
from peakshave.settings.utility_bill import Bills

router = APIRouter(prefix="/v1", tags=["cost"])


class BillList(Strict):
    bills: Bills = about("They must not overlap.", None)


@router.get(
    "/sites/{site_id}/bills", response_model=BillCheck, summary="Check against the utility's bills"
)
async def get_bills(site_id: SiteId, service: AsViewer) -> Response:
    """Each bill beside the site's own figures, line by line, and the likely causes of any gap."""
    return await service.report(bills.checked, site_id, lane=service.lanes.long_reports)


@router.post("/sites/{site_id}/bills", response_model=BillCheck, summary="Add the utility's bills")
async def post_bills(site_id: SiteId, new: BillList, service: AsAdmin) -> Response:
    """A bill replaces the one with the same first day. They change no decision and no cycle."""
    await service.write(bills.add, site_id, new.bills)
    return await get_bills(site_id, service)


@router.delete("/sites/{site_id}/bills/{first_day}", status_code=204, summary="Remove a bill")
async def delete_bill(
    site_id: SiteId,
    first_day: Annotated[Day, Path(description="The bill's.", examples=["2026-07-01"])],
    service: AsAdmin,
) -> None:
    """Remove one of the utility's bills."""
    await service.write(bills.remove, site_id, first_day)


@router.post("/bills/read", openapi_extra=FILE_BODY, summary="Read a file of bills")
async def post_bills_file(request: Request, service: AsAdmin) -> BillList:
    """Turn a table of bills into the list that a site or a backtest takes. Nothing is stored."""
    async with service.lanes.imports, saved_body(request, MAX_BILLS_BYTES) as file:
        return await in_worker_process(_read, file)


def _read(file: File) -> BillList:
    return BillList(bills=read_bills(file.read_bytes()))
