"""Routes for supervisors and monitoring."""

from contextlib import suppress

from fastapi import APIRouter, Request, Response
from fastapi.responses import PlainTextResponse
from pydantic import BaseModel
from sqlalchemy import Connection
from starlette.concurrency import run_in_threadpool

from peakshave.api import metrics
from peakshave.api.service import AsViewer, Service
from peakshave.errors import RefusedError
from peakshave.notices import ALARMS
from peakshave.settings.fields import about
from peakshave.store import sites

router = APIRouter(tags=["operations"])


class Health(BaseModel):
    status: str = about("Always ok; a failure is a problem.", "ok")


@router.get("/healthz", summary="Check that the process answers")
async def alive() -> Health:
    """The process answers."""
    return Health(status="ok")


@router.get("/readyz", summary="Check that a decision can be stored")
async def ready(request: Request) -> Health:
    """The database takes a write."""
    service: Service = request.app.state.service
    await service.write(service.database.check)
    return Health(status="ok")


@router.get("/metrics", response_class=PlainTextResponse, summary="Read Prometheus metrics")
async def get_metrics(service: AsViewer) -> Response:
    """Prometheus metrics. They name no site, so any key will do."""
    counts: tuple[dict[str, int], dict[str, int]] = {}, {}
    with suppress(RefusedError):
        counts = await service.read(_count_sites, service.now())
    return metrics.response(await run_in_threadpool(metrics.exposition, *counts))


def _count_sites(connection: Connection, now: float) -> tuple[dict[str, int], dict[str, int]]:
    return sites.census(connection, now), sites.count_alarms(connection, list(ALARMS))
