"""What an OpenEI rate says beside its prices: its end, its range of demand, and its riders.

These fields are never checked when a rate is stored, so one that cannot be read is passed over.
"""

import re
from collections.abc import Iterator
from contextlib import suppress
from datetime import datetime
from typing import Any, TypeVar

from pydantic import TypeAdapter, ValidationError

from peakshave.notices import Notice, notice
from peakshave.settings.fields import Amount
from peakshave.settings.openei_tiers import Json

Value = TypeVar("Value")
_MOMENT = TypeAdapter(datetime)
_KW = TypeAdapter[float](Amount)
_COMMENTS = ("basicinformationcomments", "energycomments", "demandcomments")
_RIDER = re.compile(r"(?i)\b(rider|adjustment|surcharge)")
_LEFT_OUT = re.compile(
    r"(?i)(\bnot|n't) (\w+ ){0,2}(includ|reflect|model|captur|account|enter)"
    r"|\bexclud|\bomit|\bleft out|\bsubject to|\bin addition"
)


def conditions(fields: Json) -> Iterator[Notice]:
    """There is no clock here, so an end date is pointed out even if it is still to come."""
    if end := _read(_MOMENT, fields.get("enddate")):
        template = (
            "the rate has an end date, {end}; for later bills, download the rate that replaces it"
        )
        yield notice("rate_ended", template, end=end.date())
    low_kw = _read(_KW, fields.get("peakkwcapacitymin") or fields.get("mindemand"))
    high_kw = _read(_KW, fields.get("peakkwcapacitymax") or fields.get("maxdemand"))
    bounds = {name: kw for name, kw in (("low_kw", low_kw), ("high_kw", high_kw)) if kw}
    if bounds:
        words = {"low_kw": "at least {low_kw:,g}", "high_kw": "at most {high_kw:,g}"}
        template = (
            "the rate is for a demand of " + " and ".join(words[name] for name in bounds) + " kW; "
            "a site outside that, before or after shaving, may be billed at another rate"
        )
        yield notice("demand_range", template, None, **bounds)


def comments_on_riders(fields: Json, has_adjustments: bool) -> list[str]:
    """The names of the comments that speak of riders which the rate's prices do not hold.

    Most comments only list what the rate's own adjustments are made of.
    """
    return [
        name
        for name, text in fields.items()
        if name in _COMMENTS
        and _RIDER.search(str(text))
        and (_LEFT_OUT.search(str(text)) or not has_adjustments)
    ]


def _read(kind: TypeAdapter[Value], value: Any) -> Value | None:
    with suppress(ValidationError):
        return kind.validate_python(value)
    return None
