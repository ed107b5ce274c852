"""Site time, intervals and billing cycles. An instant is a whole number of UTC epoch seconds."""

from bisect import bisect_right
from calendar import monthrange
from datetime import UTC, date, datetime, timedelta
from itertools import pairwise
from typing import Annotated
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, field_validator

from peakshave.engine.fields import NUMERIC, Day, Strict, about
from peakshave.errors import RefusedError

HOUR = 3600
DAY = 24 * HOUR
WEEK = 7 * DAY
LONGEST_CYCLE_DAYS = 100

Instants = NDArray[np.int64]


class Billing(Strict):
    """When billing cycles start. Each starts at local midnight."""

    start_day: Annotated[int, Field(ge=1, le=31), NUMERIC] = about(
        "Day of the month. A shorter month uses its last day.", 1, default=1
    )
    read_dates: tuple[Day, ...] = about(
        "Actual meter-read dates. From the first to the last they replace `start_day`.",
        ["2026-06-12", "2026-07-14"],
        default=(),
        max_length=600,
    )

    @field_validator("read_dates")
    @classmethod
    def _in_order(cls, dates: tuple[date, ...]) -> tuple[date, ...]:
        ordered = tuple(sorted(set(dates)))
        for first, second in pairwise(ordered):
            if (second - first).days > LONGEST_CYCLE_DAYS:
                raise ValueError(
                    f"{first} and {second} are more than {LONGEST_CYCLE_DAYS} days apart; "
                    "add the dates between them"
                )
        return ordered

    def cycle_days(self, day: date) -> tuple[date, date]:
        """The first day of the cycle that holds `day`, and the first day of the next."""
        read = self.read_dates
        months = (divmod(month_number(day) + shift, 12) for shift in (-1, 0, 1))
        regular = (date(y, m + 1, min(self.start_day, monthrange(y, m + 1)[1])) for y, m in months)
        starts = sorted([*read, *(d for d in regular if not read or not read[0] <= d <= read[-1])])
        after = bisect_right(starts, day)
        return starts[after - 1], starts[after]


def month_number(day: date) -> int:
    """Months since the year 0, so that subtraction counts months."""
    return day.year * 12 + day.month - 1


def local(instant: int, zone: ZoneInfo) -> datetime:
    return datetime.fromtimestamp(instant, zone)


def midnight(day: date, zone: ZoneInfo) -> int:
    return int(datetime(day.year, day.month, day.day, tzinfo=zone).timestamp())


def utc_offset(instant: int, zone: ZoneInfo) -> int:
    return int((local(instant, zone).utcoffset() or timedelta()).total_seconds())


def wall_clock(instants: Instants, zone: ZoneInfo) -> Instants:
    """Sorted instants as the seconds that a local clock shows since 1970."""
    first, last = int(instants[0]), int(instants[-1])
    offset = utc_offset(first, zone)
    # No zone changes its clocks and changes them back within three weeks.
    if last - first < 3 * WEEK and offset == utc_offset(last, zone):
        return instants + offset
    half = len(instants) // 2
    return np.concatenate([wall_clock(instants[:half], zone), wall_clock(instants[half:], zone)])


def weekdays(clock: Instants) -> Instants:
    """For `wall_clock` readings. 0 is Monday; 1970 began on a Thursday."""
    return (clock // DAY + 3) % 7


def instant_of(moment: datetime, zone: ZoneInfo) -> int:
    """A moment with no offset is site time, unless a clock change leaves that unclear."""
    if moment.tzinfo is None:
        first, second = (moment.replace(tzinfo=zone, fold=fold) for fold in (0, 1))
        if first.utcoffset() != second.utcoffset():
            twice = first.astimezone(UTC) < second.astimezone(UTC)
            raise RefusedError(
                "ambiguous_time" if twice else "impossible_time",
                f"timestamp: {moment.isoformat()} {'occurs twice' if twice else 'does not exist'} "
                f"in {zone.key} because of the daylight saving clock change; "
                f"add the UTC offset, as in {first.isoformat()}",
            )
        moment = first
    return int(moment.timestamp())


def interval_start(instant: int, zone: ZoneInfo, step: int) -> int:
    return instant - (instant + utc_offset(instant, zone)) % step
