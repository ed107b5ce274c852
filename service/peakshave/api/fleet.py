"""Routes that tell an operator what the sites are doing now."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import Connection

from peakshave.api.paging import Page
from peakshave.api.service import AsViewer, SiteId, caller_of
from peakshave.api.sites import SiteQuery
from peakshave.dispatch.access_keys import Caller, Role
from peakshave.dispatch.fleet import SiteStatus, status_of
from peakshave.dispatch.savings import Savings, savings_of
from peakshave.notices import FAULTS
from peakshave.settings.fields import about
from peakshave.store import sites

router = APIRouter(prefix="/v1", tags=["overview"])


class FleetQuery(SiteQuery):
    show: Literal["shaving", "silent", "warned", "alarmed"] | None = about(
        "Only such sites. `alarmed` ones have an alarm that needs a person.",
        "silent",
        default=None,
    )
    limit: int = about("Sites on a page.", 25, default=25, ge=1, le=100)


class SavingsQuery(SiteQuery):
    limit: int = about(
        "Sites on a page. Each takes up to a year's bills.", 5, default=5, ge=1, le=25
    )


class Fleet(Page[SiteStatus]):
    """Part of the fleet, with counts of all of it."""

    counts: dict[str, int] = about(
        "Of all the sites that the key may see.",
        {"sites": 3, "shaving": 1, "silent": 0, "warned": 0},
    )
    role: Role = about("The key's role.", "admin")


class OwnStatus(SiteStatus):
    """One site, and what the key may do there."""

    role: Role = about("The key's role.", "viewer")


@router.get("/fleet", response_model=Fleet, summary="See what every site is doing")
async def get_fleet(
    query: Annotated[FleetQuery, Query()], request: Request, service: AsViewer
) -> Response:
    """What each site is doing, and what it has saved this cycle."""
    return await service.report(_fleet, query, caller_of(request), service.now())


def _fleet(connection: Connection, query: FleetQuery, caller: Caller, now: float) -> Fleet:
    role, only = caller
    condition, alarms = (None, list(FAULTS)) if query.show == "alarmed" else (query.show, [])
    records, cursor = sites.page(
        connection, query.cursor, query.limit, only, query.search, condition, now, alarms
    )
    items = [status_of(connection, record.site_id, now) for record in records]
    return Fleet(items=items, next=cursor, counts=sites.census(connection, now, only), role=role)


@router.get(
    "/sites/{site_id}/status", response_model=OwnStatus, summary="See what one site is doing"
)
async def get_status(site_id: SiteId, request: Request, service: AsViewer) -> Response:
    """What the site is doing, with its latest decision."""
    return await service.report(_own_status, site_id, caller_of(request).role, service.now())


def _own_status(connection: Connection, site_id: str, role: Role, now: float) -> OwnStatus:
    return OwnStatus(**dict(status_of(connection, site_id, now)), role=role)


@router.get("/savings", response_model=Page[Savings], summary="See what every site has saved")
async def list_savings(
    query: Annotated[SavingsQuery, Query()], request: Request, service: AsViewer
) -> Response:
    """Each site's saving in this cycle and this year. It is slower than the fleet's status."""
    only = caller_of(request).site_id
    lane = service.lanes.long_reports
    return await service.report(_savings_page, query, only, service.now(), lane=lane)


def _savings_page(
    connection: Connection, query: SavingsQuery, only: str | None, now: float
) -> Page[Savings]:
    records, cursor = sites.page(connection, query.cursor, query.limit, only, query.search)
    return Page[Savings].of([savings_of(connection, r.site_id, now) for r in records], cursor)


@router.get(
    "/sites/{site_id}/savings", response_model=Savings, summary="See what one site has saved"
)
async def get_savings(site_id: SiteId, service: AsViewer) -> Response:
    """The saving in this cycle and this year, and the engine's hours against its permit."""
    return await service.report(savings_of, site_id, service.now(), lane=service.lanes.long_reports)
