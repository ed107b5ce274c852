"""Routes for a meter export: to import, remove or reprice it as history, or to backtest it."""

from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Annotated

from fastapi import APIRouter, Query, Request, Response
from sqlalchemy import URL, Connection

from peakshave.api import backtests
from peakshave.api.bodies import FILE_BODY, saved_body
from peakshave.api.leaving import unless_caller_leaves
from peakshave.api.service import AsAdmin, AsViewer, Service, SiteId
from peakshave.api.worker_processes import Arguments, in_worker_process
from peakshave.billing.ledger import LoadSeries
from peakshave.dispatch import history_import, stored_history
from peakshave.dispatch.history_import import Imported
from peakshave.dispatch.stored_history import History, Piece, Removed, Repriced
from peakshave.files import MAX_FILE_BYTES, LoadOptions, read_load
from peakshave.settings.fields import Moment, Strict, about
from peakshave.settings.site import Site
from peakshave.store import readings, sites
from peakshave.store.database import UnavailableError, read_once

HISTORY = "/v1/sites/{site_id}/history"
router = APIRouter()


class HistoryQuery(LoadOptions, Strict):
    preview: bool = about("Check the file and describe it, but store nothing.", True, default=False)
    replace: bool = about(
        "Overwrite intervals that were imported before. Decided and metered ones are always kept.",
        True,
        default=False,
    )
    replace_all: bool = about(
        "As `replace`, and then remove every imported interval that this file lacks.",
        False,
        default=False,
    )

    @property
    def overwrites(self) -> bool:
        return self.replace or self.replace_all


class SpanQuery(Strict):
    since: Moment | None = about(
        "Earliest interval start.", "2026-01-01", default=None, alias="from"
    )
    to: Moment | None = about("Intervals must start before this.", "2026-08-01", default=None)


@router.post(HISTORY, tags=["ledger"], openapi_extra=FILE_BODY, summary="Import past load")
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
            url, now = service.database.url, service.now()
            reading = in_worker_process(_preview, url, site_id, site, file, query, now)
            load, preview = await (unless_caller_leaves(reading) if query.preview else reading)
        if query.preview:
            return preview
        counts = await _store(service, site_id, site, load, query.overwrites)
        if query.replace_all:  # only now, so that an import that is cut short has lost nothing
            counts["removed"] = await _in_pieces(
                service, stored_history.remove, site_id, 0, readings.END_OF_TIME, load
            )
    return preview.model_copy(update={"preview": False, **counts})


@router.get(HISTORY, tags=["ledger"], response_model=History, summary="See what was imported")
async def get_history(site_id: SiteId, service: AsViewer) -> Response:
    """How many imported intervals the ledger holds, and their span."""
    return await service.report(stored_history.describe, site_id)


@router.delete(HISTORY, tags=["ledger"], summary="Remove imported load")
async def delete_history(
    site_id: SiteId, query: Annotated[SpanQuery, Query()], service: AsAdmin
) -> Removed:
    """Remove the imported intervals of a span, or all of them, and any cycle that is left empty.

    Decided, metered and corrected intervals stay. If it is cut short, send it again.
    """
    start, end = await service.read(stored_history.span_of, site_id, query.since, query.to)
    removed = await _in_pieces(service, stored_history.remove, site_id, start, end, None)
    return Removed(removed=removed)


@router.post(f"{HISTORY}/reprice", tags=["ledger"], summary="Reprice imported load")
async def reprice_history(site_id: SiteId, service: AsAdmin) -> Repriced:
    """Bill what was imported under today's settings.

    A cycle that holds a decision keeps its dates and charges. An interval that was decided, or has
    a price of its own, keeps its price. If it is cut short, send it again.
    """
    cycles = await service.write(stored_history.recut, site_id, bulk=True)
    intervals = await _in_pieces(service, stored_history.reprice, site_id, 0)
    return cycles.model_copy(update={"intervals": intervals})


async def _in_pieces(
    service: Service,
    work: Callable[[Connection, str, int, *Arguments], Piece],
    site_id: str,
    start: int,
    *arguments: *Arguments,
) -> int:
    """Commits piece after piece from `start` on. Returns how many intervals were changed."""
    pieces = [Piece(0, start)]
    while (following := pieces[-1].following) is not None:
        pieces.append(await service.write(work, site_id, following, *arguments, bulk=True))
    await service.write(history_import.finish, site_id, bulk=True)
    return sum(piece.changed for piece in pieces)


def _preview(
    url: URL, site_id: str, site: Site, file: Path, query: HistoryQuery, now: float
) -> tuple[LoadSeries, Imported]:
    read = read_load(file.read_bytes(), site.timezone, site.interval_minutes, query)
    load = LoadSeries(read.starts, read.demand_kw, read.price_per_kwh)
    with read_once(url) as connection:
        return load, history_import.preview(
            connection, site_id, site, load, read, now, query.overwrites, query.replace_all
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
