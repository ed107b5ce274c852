"""Questions the site's time zone where a file's own clock disagrees with it.

A zone is easily left at that of the user's computer. The readings then fall in the wrong hours of
the rate, and nothing else shows it.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import Ints
from peakshave.files.timeline.clock_changes import offsets
from peakshave.files.timeline.unplaced import UnplacedRows
from peakshave.files.vocabulary.time_zones import find_zone, seconds_east
from peakshave.notices import Notice, notice
from peakshave.site_time import DAY, HOUR
from peakshave.text import named, say

# Between them, these change their clocks on the days that most of the world does.
_USUAL_ZONES = ("America/New_York", "Europe/Berlin", "Australia/Sydney", "Pacific/Auckland")
_LATEST_CHANGE = 4 * HOUR  # after midnight
_MOST_COMPARED = 2_000
_MARKET_TIME = "UTC+10:00"  # which meters keep in every zone of Australia
_SETTING = named("timezone", "the site's time zone", ["timezone"])
_CHANGES = "clock changes on {day}, and that of {zone} does not. "
_REMEDY = "If the site is not in {zone}, correct {setting}"
_STAKE = ", since it sets the rate's hours and the billing cycles"


def other_clock_change(rows: UnplacedRows, order: Ints, wall: Ints) -> date | None:
    """Returns a day on which the file's clock jumps, as clocks elsewhere do and the site's not."""
    own = wall[(rows.series[order] == rows.series[0]) & np.isnan(rows.stamps.offset[order])]
    if len(own) < 3:
        return None
    jumps = np.diff(own) - np.median(np.diff(own))
    at_night = own[:-1] % DAY <= _LATEST_CHANGE
    for row in np.flatnonzero(at_night & (np.abs(jumps) == HOUR)):
        day = date(1970, 1, 1) + timedelta(days=int(own[row] // DAY))
        usual = [_clock_change(day, ZoneInfo(name)) for name in _USUAL_ZONES]
        if jumps[row] in usual and not _clock_change(day, rows.site):
            return day
    return None


def _clock_change(day: date, zone: tzinfo) -> int:
    """Returns the seconds by which the zone's clocks go forward early on this day."""
    midnight, noon = (datetime.combine(day, time(hour), zone) for hour in (0, 12))
    return seconds_east(noon) - seconds_east(midnight)


@contextmanager
def questioning_zone(site: tzinfo, other_change: date | None) -> Iterator[None]:
    """Adds the site's zone to the causes of a refusal about clock changes.

    It is the first of the refusal's fields if the file shows a clock change of its own.
    """
    try:
        yield
    except RefusedError as refusal:
        about_clocks = refusal.code == "ambiguous_clock" or (
            refusal.code == "conflicting_rows" and other_change
        )
        if not about_clocks:
            raise
        template = " The file's " + _CHANGES + _REMEDY if other_change else " " + _REMEDY
        question = say(template + ".", day=other_change, zone=str(site), setting=_SETTING)
        detail = refusal.detail + question
        if other_change:
            detail.fields = tuple(dict.fromkeys([*question.fields, *detail.fields]))
        raise RefusedError(refusal.code, detail) from None


def doubt_from_clock_change(site: tzinfo, day: date) -> Notice:
    template = "the load file's " + _CHANGES + _REMEDY + _STAKE
    return notice("check_timezone", template, day=day, zone=str(site), setting=_SETTING)


def doubt_from_offsets(
    rows: UnplacedRows, wall: Ints, instants: Ints, zone: tzinfo
) -> Notice | None:
    """Returns a warning if the file's UTC offsets, written or named, are not the site's.

    Plain UTC says nothing of where a meter is, and nor does winter time that the user has named.
    """
    if str(zone) == _MARKET_TIME and str(rows.site).startswith("Australia/"):
        return None
    stride = len(wall) // _MOST_COMPARED + 1
    instants, own = instants[::stride], (wall - instants)[::stride]
    # Near a clock change, files use either offset.
    before, after = offsets(instants - DAY, rows.site), offsets(instants + DAY, rows.site)
    differs = (own != 0) & (own != before) & (own != after)
    if rows.options.given("file_timezone"):
        winter_time = find_zone("standard", "", rows.site)
        differs &= own != seconds_east(datetime.fromtimestamp(0, winter_time))
    if not differs.any():
        return None
    row = differs.argmax()
    return notice(
        "check_timezone",
        "on {day} the load file's times are at {offset}, but {zone} is at {site_offset}. "
        + _REMEDY
        + _STAKE,
        day=datetime.fromtimestamp(instants[row], _fixed(own[row])).date(),
        offset=str(_fixed(own[row])),
        zone=str(rows.site),
        site_offset=str(_fixed(before[row])),
        setting=_SETTING,
    )


def _fixed(seconds: np.int64) -> tzinfo:
    return timezone(timedelta(seconds=int(seconds)))
