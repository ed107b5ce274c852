"""The hours of the year to which a price or a demand charge applies."""

from typing import Annotated, Literal, Self, get_args

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from peakshave.settings.fields import NUMERIC, Month, Strict, about
from peakshave.text import say

DayType = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun", "holiday"]
DAY_TYPES: tuple[DayType, ...] = get_args(DayType)
ALL_MONTHS = tuple(range(1, 13))
YEAR_SHAPE = (12, len(DAY_TYPES), 48)  # month, type of day, half hour

Hour = Annotated[float, Field(ge=0, le=24, multiple_of=0.5), NUMERIC]
Months = Annotated[tuple[Month, ...], Field(min_length=1, max_length=12)]


class Window(Strict):
    """Hours of the year, in site time. An interval belongs to the window that holds its start."""

    months: Months = about("1 is January. Default: all.", [6, 7, 8, 9], default=ALL_MONTHS)
    days: tuple[DayType, ...] = about(
        "A date in `holidays` counts as `holiday`, not as its weekday. Default: all.",
        ["mon", "tue", "wed", "thu", "fri"],
        default=DAY_TYPES,
        min_length=1,
        max_length=8,
    )
    from_hour: Hour = about("Start, in whole or half hours: 8.5 is 08:30.", 12, default=0.0)
    to_hour: Hour = about(
        "End, not included. Below `from_hour`, the window is both ends of each day in `days`: "
        "`fri` from 22 to 6 covers Friday's morning and Friday's night, and none of Saturday.",
        18,
        default=24.0,
    )

    @model_validator(mode="after")
    def _not_empty(self) -> Self:
        if self.from_hour == self.to_hour or (self.from_hour, self.to_hour) == (24, 0):
            page = "the start and end are the same; a whole day is 00:00 to 24:00"
            raise ValueError(
                say("{from_hour} to {to_hour} holds no time; a whole day is 0 to 24", page=page)
            )
        return self

    def mask(self) -> NDArray[np.bool_]:
        hours = np.arange(48) / 2
        after, before = hours >= self.from_hour, hours < self.to_hour
        inside = after & before if self.from_hour < self.to_hour else after | before
        months = [month in self.months for month in ALL_MONTHS]
        days = [day in self.days for day in DAY_TYPES]
        return np.asarray(np.logical_and.outer(np.logical_and.outer(months, days), inside))
