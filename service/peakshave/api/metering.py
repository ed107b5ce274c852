"""Routes for the ledger: reading it, and correcting it with what was metered."""

import csv
import io
from collections.abc import AsyncIterator
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Path, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import field_validator
from sqlalchemy import URL, Connection

from peakshave.api.paging import CURSOR, Page
from peakshave.api.service import AsController, AsViewer, SiteId
from peakshave.dispatch import ledger_rows, metering
from peakshave.messages import WHEN, LedgerRow, Metered
from peakshave.settings.fields import Moment, Strict, about
from peakshave.store.database import read_once

MAX_PAGE = 10_000
# No column holds a user's text, so nothing in the file can pass for a spreadsheet formula.
CSV_COLUMNS = [
    "timestamp",
    "demand_kw",
    "price_per_kwh",
    "generator_kw",
    "grid_kw",
    "grid_limit_kw",
    "reason",
    "source",
    "settings_version",
    "battery_kw",
]
router = APIRouter(prefix="/v1/sites/{site_id}", tags=["ledger"])
Timestamp = Annotated[Moment, Path(description="Any instant in the interval.", examples=[WHEN])]


class LedgerQuery(Strict):
    since: Moment | None = about("Earliest interval start.", WHEN, default=None, alias="from")
    to: Moment | None = about("Intervals must start before this.", "2026-08-01", default=None)
    format: Literal["json", "csv"] = about(
        "CSV, also had with `Accept: text/csv`, holds the whole span.", "json", default="json"
    )
    limit: int = about("Intervals on a page.", 1000, default=1000, ge=1, le=MAX_PAGE)
    cursor: int = about(CURSOR, 0, default=0, ge=0, le=2**53)

    @field_validator("since", "to", mode="before")
    @classmethod
    def _blank_is_open(cls, value: Any) -> Any:
        return value or None


@router.get(
    "/readings",
    response_model=Page[LedgerRow],
    responses={200: {"content": {"text/csv": {"schema": {"type": "string"}}}}},
    summary="Read the ledger",
)
async def get_ledger(
    site_id: SiteId, query: Annotated[LedgerQuery, Query()], request: Request, service: AsViewer
) -> Response:
    """The ledger, oldest first."""
    if query.format == "json" and "text/csv" not in request.headers.get("accept", ""):
        return await service.report(_json_page, site_id, query)

    async def fetch(cursor: int) -> tuple[str, int | None]:
        return await service.in_worker(service.lanes.reports, _csv_page, site_id, query, cursor)

    async def pages(first: str, cursor: int | None) -> AsyncIterator[str]:
        yield ",".join(CSV_COLUMNS) + "\r\n" + first
        while cursor is not None:
            text, cursor = await fetch(cursor)
            yield text

    name = {"Content-Disposition": f'attachment; filename="{site_id}.csv"'}
    return StreamingResponse(pages(*await fetch(query.cursor)), 200, name, "text/csv")


def _json_page(connection: Connection, site_id: str, query: LedgerQuery) -> Page[LedgerRow]:
    found = ledger_rows.page(connection, site_id, query.since, query.to, query.cursor, query.limit)
    return Page[LedgerRow].of(*found)


def _csv_page(url: URL, site_id: str, query: LedgerQuery, cursor: int) -> tuple[str, int | None]:
    with read_once(url) as connection:
        rows, following = ledger_rows.page(
            connection, site_id, query.since, query.to, cursor, MAX_PAGE
        )
    text = io.StringIO()
    columns = set(CSV_COLUMNS)
    values = (r.model_dump(mode="json", include=columns) | {"reason": r.outcome} for r in rows)
    csv.DictWriter(text, CSV_COLUMNS).writerows(values)
    return text.getvalue(), following


@router.put("/readings/{timestamp}", summary="Record what was metered")
async def put_metered(
    site_id: SiteId, timestamp: Timestamp, metered: Metered, service: AsController
) -> LedgerRow:
    """Record what was metered: correct a reading, report a failed start or fill a gap.

    The peak, the cost and later decisions follow it. Answers already given stay as they were.
    """
    return await service.write(metering.record, site_id, timestamp, metered, service.now())


@router.delete("/readings/{timestamp}", status_code=204, summary="Take back a correction")
async def delete_correction(site_id: SiteId, timestamp: Timestamp, service: AsController) -> None:
    """Take back an interval's corrections, so that it holds what it held before, or nothing.

    An interval with no correction is removed, unless it was imported, decided or `live`.
    """
    await service.write(metering.undo, site_id, timestamp, service.now())
