"""Routes for billing cycles and forecasts."""

from typing import Annotated, Literal

from fastapi import APIRouter, Body, Path, Query, Response
from pydantic import BaseModel
from sqlalchemy import Connection

from peakshave.api.bodies import VALIDATED_LATER, validated
from peakshave.api.lanes import Lane
from peakshave.api.paging import CURSOR, Page
from peakshave.api.service import AsController, AsViewer, Service, SiteId
from peakshave.dispatch import cycle_reports, forecasts
from peakshave.dispatch.cycle_reports import CycleReport
from peakshave.dispatch.forecasts import POINT, Forecast, ForecastReport
from peakshave.messages import CURVE
from peakshave.settings.fields import Day, Strict, about
from peakshave.store import sites

_EXAMPLES = Body(
    openapi_examples={
        "series": {"summary": "Expected demand and price", "value": {"series": [POINT]}},
        "sigma_hat": {"summary": "One σ̂ for every layer", "value": {"sigma_hat": 1.3}},
        "curve": {"summary": "A σ̂ curve", "value": {"sigma_hat": CURVE}},
    }
)
router = APIRouter(prefix="/v1/sites/{site_id}")


class OneCycleQuery(BaseModel):
    optimum: bool = about(
        "With false, `optimal_cost` is null and there is no guarantee, but the rest comes at once.",
        False,
        default=True,
    )

    def lane(self, service: Service) -> Lane:
        """The optimum can take seconds, so it has a queue of its own."""
        return service.lanes.optima if self.optimum else service.lanes.reports


class CycleQuery(OneCycleQuery, Strict):
    order: Literal["oldest", "newest"] = about("Which come first.", "oldest", default="oldest")
    limit: int = about("Cycles on a page.", 36, default=36, ge=1, le=1000)
    cursor: int | None = about(CURSOR, 0, default=None, ge=0, le=2**53)


@router.get(
    "/cycles", response_model=Page[CycleReport], tags=["cost"], summary="List billing cycles"
)
async def list_cycles(
    site_id: SiteId, query: Annotated[CycleQuery, Query()], service: AsViewer
) -> Response:
    """The cycles that have readings."""
    return await service.report(_cycle_page, site_id, query, lane=query.lane(service))


def _cycle_page(connection: Connection, site_id: str, query: CycleQuery) -> Page[CycleReport]:
    newest_first = query.order == "newest"
    found = cycle_reports.page(
        connection, site_id, query.cursor, query.limit, newest_first, query.optimum
    )
    return Page[CycleReport].of(*found)


@router.get(
    "/cycles/current",
    response_model=CycleReport,
    tags=["cost"],
    summary="Read the current cycle's cost",
)
async def get_current_cycle(
    site_id: SiteId, query: Annotated[OneCycleQuery, Query()], service: AsViewer
) -> Response:
    """The cycle of the latest reading, or today's when there is none."""
    return await service.report(
        cycle_reports.current, site_id, service.now(), query.optimum, lane=query.lane(service)
    )


@router.get(
    "/cycles/{start_date}",
    response_model=CycleReport,
    tags=["cost"],
    summary="Read one cycle's cost",
)
async def get_cycle(
    site_id: SiteId,
    start_date: Annotated[Day, Path(description="Its first day.", examples=["2026-07-01"])],
    query: Annotated[OneCycleQuery, Query()],
    service: AsViewer,
) -> Response:
    """One cycle."""
    return await service.report(
        cycle_reports.starting,
        site_id,
        start_date,
        service.now(),
        query.optimum,
        lane=query.lane(service),
    )


@router.put(
    "/forecast", response_model=ForecastReport, tags=["forecast"], summary="Send a forecast or σ̂"
)
async def put_forecast(
    site_id: SiteId,
    forecast: Annotated[Forecast, VALIDATED_LATER, _EXAMPLES],
    service: AsController,
) -> Response:
    """Replace the caller's forecast, from the next reading on."""
    forecast = await service.compute(validated, Forecast, forecast)
    site = await service.read(sites.settings_of, site_id)
    checked = await service.compute(forecasts.checked, site, forecast)
    await service.write(forecasts.put, site_id, checked, service.now())
    return await get_forecast(site_id, service)


@router.get(
    "/forecast",
    response_model=ForecastReport,
    tags=["forecast"],
    summary="Read the plan and the projected bill",
)
async def get_forecast(site_id: SiteId, service: AsViewer) -> Response:
    """The forecast in force, the limit planned from it, and the bill that it points to."""
    return await service.report(forecasts.report, site_id)


@router.delete("/forecast", tags=["forecast"], status_code=204, summary="Withdraw the forecast")
async def delete_forecast(site_id: SiteId, service: AsController) -> None:
    """Withdraw the caller's forecast."""
    await service.write(forecasts.put, site_id, None, service.now())
