"""Routes that take a meter export: to import it as history, or to backtest it."""

from collections import Counter
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query, Request
from sqlalchemy import URL

from peakshave.api import backtests
from peakshave.api.bodies import FILE_BODY, saved_body
from peakshave.api.service import AsAdmin, Service, SiteId
from peakshave.api.worker_processes import in_worker_process
from peakshave.billing.ledger import LoadSeries
from peakshave.dispatch import history_import
from peakshave.dispatch.history_import import Imported
from peakshave.files import MAX_FILE_BYTES, LoadOptions, read_load
from peakshave.settings.fields import Strict, about
from peakshave.settings.site import Site
from peakshave.store import sites
from peakshave.store.database import UnavailableError, read_once

router = APIRouter()


class HistoryQuery(LoadOptions, Strict):
    preview: bool = about("Check the file and describe it, but store nothing.", True, default=False)
    replace: bool = about(
        "Overwrite intervals that were imported before. Decided and metered ones are always kept.",
        True,
        default=False,
    )


@router.post(
    "/v1/sites/{site_id}/history",
    tags=["ledger"],
    openapi_extra=FILE_BODY,
    summary="Import past load",
)
async def post_history(
    site_id: SiteId, query: Annotated[HistoryQuery, Query()], request: Request, service: AsAdmin
) -> Imported:
    """Import a meter export as past load with the equipment idle.

    The whole file is checked before any of it is stored. If the import is then cut short, by a 503
    or a lost connection, send it again to store the rest.
    """
    site = await service.read(sites.settings_of, site_id)
    async with service.lanes.imports:
        async with saved_body(request, MAX_FILE_BYTES) as file:
            load, preview = await in_worker_process(
                _preview, service.database.url, site_id, site, file, query, service.now()
            )
        if query.preview:
            return preview
        counts = await _store(service, site_id, site, load, query.replace)
    return preview.model_copy(update={"preview": False, **counts})


def _preview(
    url: URL, site_id: str, site: Site, file: Path, query: HistoryQuery, now: float
) -> tuple[LoadSeries, Imported]:
    read = read_load(file.read_bytes(), site.timezone, site.interval_minutes, query)
    load = LoadSeries(read.starts, read.demand_kw, read.price_per_kwh)
    understood = read.understood
    with read_once(url) as connection:
        return load, history_import.preview(
            connection, site_id, site, load, understood, now, query.replace
        )


async def _store(
    service: Service, site_id: str, site: Site, load: LoadSeries, replace: bool
) -> Counter[str]:
    """Returns how many intervals were `imported`, `replaced` and `kept`."""
    counts, now = Counter[str](), service.now()
    try:
        for piece in history_import.pieces(load):
            counts.update(
                await service.write(
                    history_import.add, site_id, site, piece, now, replace, bulk=True
                )
            )
        await service.write(history_import.finish, site_id, bulk=True)
    except UnavailableError as outage:
        outage.detail += f". {counts.total():,} of {len(load.starts):,} intervals are done so far"
        outage.findings = [outage.detail]
        raise
    return counts


router.include_router(backtests.router)
