"""Routes for sites and their keys."""

from typing import Annotated, Literal
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Body, Header, Path, Query, Request, Response
from pydantic import BaseModel
from sqlalchemy import Connection

from peakshave.api.bodies import VALIDATED_LATER, validated
from peakshave.api.paging import CURSOR, Page
from peakshave.api.service import SITE_ID, AsAdmin, AsViewer, SiteId, caller_of
from peakshave.dispatch import access_keys, sites
from peakshave.dispatch.access_keys import SiteRole
from peakshave.dispatch.sites import StoredSite
from peakshave.messages import WHEN
from peakshave.settings.fields import Label, SiteTime, Strict, about
from peakshave.settings.site import Site, without_report
from peakshave.site_time import local
from peakshave.store import sites as stored

router = APIRouter(prefix="/v1/sites", tags=["sites"])
IfMatch = Annotated[
    str | None,
    Header(
        pattern=r'^"?[0-9]{1,9}"?$',
        description="The `version` that was read, or 0 for a new site. If the site is at another, "
        "the answer is 412 and nothing changes.",
    ),
]


class SiteQuery(Strict):
    search: Label = about("Text that the id or name contains.", "plant", default="")
    limit: int = about("Sites on a page.", 100, default=100, ge=1, le=1000)
    cursor: str | None = about(CURSOR, "plant-1", default=None, pattern=SITE_ID)


class PutQuery(Strict):
    apply: Literal["next_cycle", "this_cycle"] = about(
        "From when a change to billing dates or charges counts.", "next_cycle", default="next_cycle"
    )


class KeyRequest(Strict):
    role: SiteRole = about(
        "A viewer reads its site. A controller also sends readings, metered values and forecasts.",
        "controller",
    )
    name: Label = about("Who holds it, for people.", "Boiler room PLC", default="")


class Key(BaseModel):
    id: str = about("Names the key, to revoke it.", "3f9c0a7be1d24c55")
    role: SiteRole = about("What it may do.", "controller")
    name: str = about("Who holds it, for people.", "Boiler room PLC")
    issued: SiteTime | None = about("Null for a key from before dates were kept.", WHEN)


class NewKey(Key):
    key: str = about("The secret. It is shown only this once.", "psk_3f9c0a7be1d24c55_...")


@router.get("", response_model=Page[StoredSite], summary="List sites")
async def list_sites(
    query: Annotated[SiteQuery, Query()], request: Request, service: AsViewer
) -> Response:
    """The sites that the key may see, by id."""
    return await service.report(_site_page, query, caller_of(request).site_id)


def _site_page(connection: Connection, query: SiteQuery, only: str | None) -> Page[StoredSite]:
    records, cursor = stored.page(connection, query.cursor, query.limit, only, query.search)
    return Page[StoredSite].of([sites.shown(record) for record in records], cursor)


@router.put(
    "/{site_id}",
    responses={201: {"model": StoredSite, "description": "Created."}},
    summary="Create or replace a site",
)
async def put_site(
    site_id: SiteId,
    site: Annotated[Site, VALIDATED_LATER, Body()],
    query: Annotated[PutQuery, Query()],
    response: Response,
    service: AsAdmin,
    if_match: IfMatch = None,
) -> StoredSite:
    """Create or replace a site. A change applies from the next reading, and reprices none."""
    site = await service.compute(validated, Site, without_report(site))
    this_cycle = query.apply == "this_cycle"
    version = int(if_match.strip('"')) if if_match else None
    created, shown = await service.write(sites.put, site_id, site, this_cycle, version)
    response.status_code = 201 if created else 200
    return shown


@router.get("/{site_id}", summary="Read a site's settings")
async def get_site(site_id: SiteId, service: AsViewer) -> StoredSite:
    """A site's settings."""
    return await service.read(lambda connection: sites.shown(stored.get(connection, site_id)))


@router.delete("/{site_id}", status_code=204, summary="Delete a site")
async def delete_site(site_id: SiteId, service: AsAdmin) -> None:
    """Delete a site with its ledger, forecast and keys. This cannot be undone."""
    gone = False
    while not gone:
        gone = await service.write(sites.delete_oldest, site_id, bulk=True)


@router.post("/{site_id}/keys", status_code=201, summary="Issue a key")
async def create_key(
    site_id: SiteId, wanted: KeyRequest, response: Response, service: AsAdmin
) -> NewKey:
    """Issue a key for this site. Keys are checked only when an admin key is set."""
    site = await service.read(stored.settings_of, site_id)
    now = int(service.now())
    key_id, key = await service.write(access_keys.issue, site_id, wanted.role, wanted.name, now)
    response.headers["Cache-Control"] = "no-store"
    return NewKey(
        id=key_id, role=wanted.role, name=wanted.name, issued=local(now, site.zone), key=key
    )


@router.get("/{site_id}/keys", summary="List a site's keys")
async def list_keys(site_id: SiteId, service: AsAdmin) -> Page[Key]:
    """The site's keys, oldest first, without their secrets."""
    site = await service.read(stored.settings_of, site_id)
    found = await service.read(stored.keys_of, site_id)
    return Page[Key].of([_shown_key(key, site.zone) for key in found], None)


def _shown_key(key: stored.Record, zone: ZoneInfo) -> Key:
    issued = None if key.issued is None else local(key.issued, zone)
    return Key(id=key.key_id, role=key.role, name=key.name, issued=issued)


@router.delete("/{site_id}/keys/{key_id}", status_code=204, summary="Revoke a key")
async def revoke_key(
    site_id: SiteId,
    key_id: Annotated[str, Path(pattern=r"^[\w-]{1,32}$", description="The key's `id`.")],
    service: AsAdmin,
) -> None:
    """Revoke a key, at once and on every replica."""
    await service.write(access_keys.revoke, site_id, key_id)
