"""A site's clock and its intervals. An instant is a whole number of UTC epoch seconds."""

from datetime import UTC, date, datetime, timedelta
from functools import lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from peakshave.errors import RefusedError

HOUR = 3600
DAY = 24 * HOUR
WEEK = 7 * DAY
_BLOCK = 26 * WEEK  # clock changes are looked up, and remembered, for this long at a time

Instants = NDArray[np.int64]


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
    clock = instants + utc_offset(first, zone)
    for block in range(first // _BLOCK, last // _BLOCK + 1):
        for instant, seconds in _clock_changes(zone, block * _BLOCK, (block + 1) * _BLOCK):
            if first < instant <= last:
                clock[instants.searchsorted(instant) :] += seconds
    return clock


@lru_cache(maxsize=4096)
def _clock_changes(zone: ZoneInfo, start: int, end: int) -> tuple[tuple[int, int], ...]:
    """Each change after `start` and up to `end`: its instant, and the seconds that it adds."""
    moved = utc_offset(end, zone) - utc_offset(start, zone)
    if end - start == 1 and moved:
        return ((end, moved),)
    # No zone changes its clocks and changes them back within three weeks.
    if end - start < 3 * WEEK and not moved:
        return ()
    middle = (start + end) // 2
    search = _clock_changes.__wrapped__
    return search(zone, start, middle) + search(zone, middle, end)


def weekdays(clock: Instants) -> Instants:
    """The day of the week of each `wall_clock` reading. 0 is Monday; 1970 began on a Thursday."""
    return (clock // DAY + 3) % 7


def instant_of(moment: datetime, zone: ZoneInfo) -> int:
    """The moment as an instant. With no offset it is site time, or refused if that is unclear."""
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
