"""Routes that decide."""

from typing import Annotated

from fastapi import APIRouter, Body, Query, Response

from peakshave.api import metrics
from peakshave.api.service import AsController, AsViewer, SiteId
from peakshave.dispatch import readings
from peakshave.guidance import Claim, Hold, Targets
from peakshave.messages import CURVE, WHEN, Decision, Reading
from peakshave.settings.fields import Moment, Strict, about

_PLAIN = {"timestamp": WHEN, "demand_kw": 812.4, "price_per_kwh": 0.061}
_EXAMPLES = Body(
    openapi_examples={
        "plain": {"summary": "Demand and price", "value": _PLAIN},
        "sigma_hat": {
            "summary": "With σ̂, for lambda-bed or lambda-red",
            "value": _PLAIN | {"sigma_hat": 1.3},
        },
        "curve": {"summary": "With a σ̂ curve", "value": _PLAIN | {"sigma_hat": CURVE}},
    }
)
router = APIRouter(prefix="/v1", tags=["readings"])


class TargetsQuery(Strict):
    at: Moment | None = about(
        "Any instant in the first interval. Default: now.", WHEN, default=None
    )


@router.post(
    "/sites/{site_id}/readings",
    status_code=201,
    response_model=Decision,
    responses={200: {"model": Decision, "description": "A retry: the same answer as before."}},
    summary="Post reading, get setpoints",
)
async def post_reading(
    site_id: SiteId, reading: Annotated[Reading, _EXAMPLES], service: AsController
) -> Response:
    """Get setpoints for an interval. The decision is on disk before it is answered."""
    new, decision = await service.write(readings.decide, site_id, reading, service.now())
    return Response(decision, counted(new), media_type="application/json")


@router.get("/sites/{site_id}/targets", summary="Read what a closed-loop controller aims for")
async def get_targets(
    site_id: SiteId, query: Annotated[TargetsQuery, Query()], service: AsViewer
) -> Targets:
    """The mean grid draw to hold in each interval of the next week, and the engine's limits.

    Read it after posting the interval's reading, which brings the limits up to date.
    """
    return await service.read(readings.targets_at, site_id, query.at, service.now())


@router.put("/sites/{site_id}/controller", summary="Claim a site for a controller")
async def put_controller(site_id: SiteId, claim: Claim, service: AsController) -> Hold:
    """Learn whether this controller is the one that holds the site. Send it once an interval.

    It is optional: readings and reports are taken from any caller.
    """
    return await service.write(readings.claim, site_id, claim, service.now())


def counted(new: bool) -> int:
    """Counts a decision in the metrics, and returns its HTTP status."""
    metrics.DECISIONS.labels("new" if new else "repeated").inc()
    return 201 if new else 200
