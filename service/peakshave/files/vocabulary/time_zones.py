"""What the names and abbreviations of time zones mean."""

import re
from datetime import UTC, datetime, timedelta, timezone, tzinfo
from math import isnan
from zoneinfo import ZoneInfo

from peakshave.errors import RefusedError
from peakshave.files.options import advice
from peakshave.files.vocabulary.dates_and_numbers import utc_offset
from peakshave.site_time import HOUR

_HOURS_EAST = {"Z": 0, "UTC": 0, "GMT": 0, "BST": 1, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2}
_HOURS_EAST |= {"MEZ": 1, "MESZ": 2, "EET": 2, "EEST": 3, "AEST": 10, "AEDT": 11, "JST": 9}
_HOURS_EAST |= {"EST": -5, "EDT": -4, "CST": -6, "CDT": -5, "MST": -7, "MDT": -6}
_HOURS_EAST |= {"PST": -8, "PDT": -7}
_IN_HEADINGS = {
    "cet|cest|mez|mesz": "Europe/Brussels",
    "eet|eest": "Europe/Athens",
    "wet|bst": "Europe/London",
    "ept|est|edt": "America/New_York",
    "cpt|cst|cdt": "America/Chicago",
    "mpt|mst|mdt": "America/Denver",
    "ppt|pst|pdt": "America/Los_Angeles",
    "aest": "+10:00",
}


def _january_and_july(zone: tzinfo) -> list[datetime]:
    return [datetime(2025, month, 1, tzinfo=zone) for month in (1, 7)]


def seconds_east(moment: datetime) -> int:
    return int((moment.utcoffset() or timedelta()).total_seconds())


def find_zone(name: str, flag: str, site: tzinfo = UTC) -> tzinfo:
    """Returns the zone for an IANA name, a UTC offset, or "standard": the site's winter time."""
    if name == "standard":
        return timezone(timedelta(seconds=min(map(seconds_east, _january_and_july(site)))))
    fixed = re.fullmatch(r"(?:UTC|GMT)?([-+]\d\d?(?::?\d\d)?)", name, re.IGNORECASE)
    if fixed and not isnan(seconds := utc_offset(fixed[1])):
        return timezone(timedelta(seconds=seconds))
    try:
        return ZoneInfo("UTC" if name.lower() == "utc" else name)
    except (KeyError, ValueError, OSError) as error:
        remedy = advice("Set {flag} to a name such as Europe/Berlin.", flag=flag)
        raise RefusedError(
            "unknown_timezone", f"{name[:60]!r} is not a time zone. " + remedy
        ) from error


def abbreviations(site: tzinfo) -> dict[str, float]:
    """Returns UTC offsets in seconds by abbreviation.

    The site's own abbreviations win, as CST and IST mean several things.
    """
    known: dict[str, float] = {name: hours * HOUR for name, hours in _HOURS_EAST.items()}
    return known | {
        name: seconds_east(day) for day in _january_and_july(site) if (name := day.tzname())
    }


def zone_named_in(text: str, site: tzinfo = UTC) -> str | None:
    """Returns the zone that a heading or title mentions, as a name for `find_zone`, or None."""
    if (own := _january_and_july(site)[0].tzname()) in ("CST", "MST") and own in text.upper():
        return None  # As in China or Arizona, which keep other clocks than Chicago or Denver.
    if found := re.search(r"\b(?:Africa|America|Asia|Australia|Europe|Pacific)/[\w/]+", text):
        return found[0]
    for names, zone in _IN_HEADINGS.items():
        if re.search(f"(?<![a-z])({names})(?![a-z])", text.lower()):
            return zone
    found = re.search(r"(?:UTC|GMT|Utc|(?<![a-z])(?:utc|gmt)) ?([-+]\d\d?(?::?\d\d)?)?", text)
    # "Local time (UTC-05:00)" gives only the winter's offset.
    return None if not found or (found[1] and "local" in text.lower()) else found[1] or "UTC"
