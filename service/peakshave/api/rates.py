"""A route that lays a tariff out by month and hour, so that its owner can check it."""

from collections.abc import Iterator
from itertools import groupby
from math import isnan
from typing import Annotated

from fastapi import APIRouter, Body, Response
from pydantic import BaseModel

from peakshave.api.bodies import VALIDATED_LATER, validated
from peakshave.api.service import AsAdmin
from peakshave.billing.ledger import Floats
from peakshave.notices import Notice
from peakshave.settings.fields import Strict, about
from peakshave.settings.site import EXAMPLE
from peakshave.settings.site_warnings import doubtful_prices, terms_not_billed
from peakshave.settings.tariff import Charges, Tariff
from peakshave.settings.window import DAY_TYPES, DayType

router = APIRouter(prefix="/v1/rates", tags=["overview"])


class RateRequest(Strict):
    tariff: Tariff = about("As in a site's settings.", EXAMPLE["tariff"])
    interval_minutes: int = about(
        "The site's, to check against the rate's demand window.", 15, default=60, ge=1, le=60
    )


class Stretch(BaseModel):
    """Hours of a day through which the prices stay the same. Each price is its first tier's."""

    from_hour: float = about("Its start: 8.5 is 08:30.", 12.0)
    to_hour: float = about("Its end, not included.", 18.0)
    price_per_kwh: float | None = about("Money per kWh; null if the tariff has none.", 0.165)
    demand_per_kw: float = about("The sum of the demand charges that count it, money per kW.", 32.0)


class DayLayout(BaseModel):
    """Days of the week that are billed alike all year."""

    days: list[DayType] = about("Which.", ["mon", "tue", "wed", "thu", "fri"])
    months: list[list[Stretch]] = about("One such day in each month, from January.", [])


class RateLayout(BaseModel):
    """A tariff as it will be billed."""

    layouts: list[DayLayout] = about("Between them, every day of the week and holidays.", [])
    charges: Charges = about("Its charges. An OpenEI rate is translated into them.", None)
    left_out: list[str] = about("Parts of an OpenEI rate that are not billed.", [])
    notices: list[Notice] = about("The same, taken apart.", [])
    doubts: list[Notice] = about("Likely slips and conditions, as a site is warned of them.", [])


@router.post("/layout", response_model=RateLayout, summary="Lay a tariff out by month and hour")
async def post_rate_layout(
    rate: Annotated[RateRequest, VALIDATED_LATER, Body()], service: AsAdmin
) -> Response:
    """Check a tariff, and give its prices by month, day and hour. Nothing is stored."""
    body = await service.compute(lambda: _layout(validated(RateRequest, rate)).model_dump_json())
    return Response(body, media_type="application/json")


def _layout(rate: RateRequest) -> RateLayout:
    layouts: list[DayLayout] = []
    per_kwh, per_kw = rate.tariff.per_kwh_by_hour, rate.tariff.per_kw_by_hour
    for number, day in enumerate(DAY_TYPES):
        days = zip(per_kwh[:, number], per_kw[:, number], strict=True)
        months = [list(_stretches(*prices)) for prices in days]
        if alike := next((layout for layout in layouts if layout.months == months), None):
            alike.days.append(day)
        else:
            layouts.append(DayLayout(days=[day], months=months))
    found = [*terms_not_billed(rate.tariff, rate.interval_minutes), *doubtful_prices(rate.tariff)]
    notices = [notice for notice in found if notice.code == "not_modelled"]
    left_out = [notice.detail for notice in notices]
    return RateLayout(
        layouts=layouts,
        charges=rate.tariff.charges,
        left_out=left_out,
        notices=notices,
        doubts=[notice for notice in found if notice not in notices],
    )


def _stretches(per_kwh: Floats, per_kw: Floats) -> Iterator[Stretch]:
    """From the prices of one day's half hours."""
    prices = [None if isnan(price) else round(price, 9) for price in per_kwh.tolist()]
    hour = 0.0
    for (price, demand), half_hours in groupby(zip(prices, per_kw.round(9).tolist(), strict=True)):
        end = hour + len(list(half_hours)) / 2
        yield Stretch(from_hour=hour, to_hour=end, price_per_kwh=price, demand_per_kw=demand)
        hour = end
