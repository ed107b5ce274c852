"""How one cell spells a date, a time of day or a number."""

import re
from datetime import date
from math import isnan, nan
from unicodedata import normalize

from peakshave.files.vocabulary.headings import plain
from peakshave.site_time import DAY, HOUR

ALMOST_MIDNIGHT = "23:59:59.999"
"""What a spreadsheet's rounding makes of midnight. Unlike 24:00, it is no sign of interval ends."""
_MONTHS = (
    "jan ene gen|feb fev|mar mrz mrt maer|apr avr abr|may mai mei mag maj|jun juin giu|"
    "jul juil lug|aug aou ago|sep set|oct okt ott out|nov|dec dez dic"
)
_WORD, _GAP = r"[^\W\d_]{3,10}", r"[-/., ]{1,2}"
DATE = re.compile(
    rf"(?:[^\W\d_]{{2,10}}\.?,? )?"  # a weekday
    rf"(?:\d{{4}}[-/.] ?\d\d?[-/.] ?\d\d?|\d\d?[-/.] ?\d\d?[-/.] ?(?:\d{{4}}|\d\d)"
    rf"|(?:19|20)\d\d[01]\d[0-3]\d|\d{{4}}[年년] ?\d\d?[月월] ?\d\d?[日일]"
    rf"|(?:\d\d?(?:st|nd|rd|th)?[-/., ]{{0,2}}{_WORD}[-/., ]{{0,2}}"
    rf"|{_WORD}{_GAP}\d\d?(?:st|nd|rd|th)?{_GAP})(?:\d{{4}}|\d\d)"
    rf"|\d{{4}}{_GAP}{_WORD}{_GAP}\d\d?)\.?"
)
# Groups: hour, minute, second, the a or p of AM or PM, zone letters, UTC offset.
CLOCK = re.compile(
    r"(\d\d?)(?:(?:[ab]?:|[h.])(\d\d)(?:[:.](\d\d(?:[.,]\d+)?))?|(?= ?[ap]\.?m))"
    r" ?(?:([ap])\.? ?m\.?)?(?: ?(?:uhr|hrs|h)\b)? ?\(?([a-z]{0,5}) ?([-+]\d\d?(?::?\d\d)?)?\)?"
    r"(?:\[[\w/+-]+\]| \([a-z ]+ time\))?",
    re.IGNORECASE,
)
_FIRST_CLOCK = re.compile(r"\d\d?[AB]?:\d\d")  # 2A:00 and 2B:00 are the two autumn hours.
_OTHER_CLOCK = re.compile(r"(?<=[ T])\d\d?(?:[h.]\d\d(?:\.\d\d)?| ?[AaPp][Mm])$")
_COMPACT = re.compile(r"((?:19|20)\d\d-?\d\d-?\d\d)[T :]?(\d\d)(\d\d)(\d\d)?(Z|[-+]\d{4})?")
_TRAILING_DATE = re.compile(r"(.*?),? (\d{4}|\S+[-/.]\S+[-/.]\d+)")
# Groups: 1 an opening bracket, 2 and 3 a sign before or after the currency, 4 the digits,
# 5 a trailing minus, 6 the unit.
NUMBER = re.compile(
    r"(\()?([-+]?) ?[$€£¥]? ?([-+]?)((?:\d[\d.,' ]{0,30}|[.,]\d+)(?:[eE][-+]?\d+)?)(-?)"
    r" ?([$€£¢]?(?:[A-Za-z]{0,3}/)?(?i:[km]?wh?)?|EUR|USD|GBP|° ?[CF])\)?"
)
_PLACEHOLDER = re.compile(
    r"[-\u2013\u2014?*._/#]*|#?n[./]? ?[adev]\.?|k\. ?a\.|n\.?v\.?t\.?|s/o|nan|null|nil|none"
    r"|tb[acd]|missing|no data|data loss|unavailable|unknown|not available"
    r"|#(value|wert|ref|div/0)!",
    re.IGNORECASE,
)
_TYPOGRAPHY = str.maketrans("\u2212\u2013\u2019", "--'")


def tidy(cell: str) -> str:
    """Returns the cell's first 100 characters, with plain spaces, dashes and apostrophes."""
    return " ".join(normalize("NFKC", cell[:100]).translate(_TYPOGRAPHY).split())


def is_placeholder(cell: str) -> bool:
    """Returns whether the cell is empty, or says that it has nothing to say, as N/A does."""
    return bool(_PLACEHOLDER.fullmatch(cell[:100]))


def split_stamp(cell: str) -> tuple[str, str]:
    """Returns the date part of a cell and its time of day, which is "" if it has none."""
    if found := _FIRST_CLOCK.search(cell) or _OTHER_CLOCK.search(cell):
        head, tail = cell[: found.start()], cell[found.start() :]
        if " " in tail and (late := _TRAILING_DATE.fullmatch(tail[:100])) and ":" not in late[2]:
            return head + late[2], late[1]
        return head, tail
    if found := _COMPACT.fullmatch(cell):
        return found[1], f"{found[2]}:{found[3]}:{found[4] or '00'}{found[5] or ''}"
    return cell, ""


def date_text(head: str) -> str:
    """Returns the date without any word that joins it to a time, or "" if `head` is no date."""
    text = re.sub(r"(T| at| um| à| klo?\.?)$", "", tidy(head)).rstrip(" ,;:_-")
    return text if DATE.fullmatch(text) else ""


def is_dated(cell: str) -> bool:
    return bool(date_text(split_stamp(cell[:100])[0]))


def is_number(cell: str) -> bool:
    return bool(NUMBER.fullmatch(tidy(cell))) and not DATE.fullmatch(cell)


def is_clock(cell: str) -> bool:
    return not is_number(cell) and bool(CLOCK.fullmatch(tidy(cell)))


def epoch_day(text: str, order: str) -> int | None:
    """Returns the days since 1970, or None if the text is no real date from 1971 to 2100.

    `order`, such as "dmy", counts only where the spelling leaves it open.
    """
    parts = re.findall(r"\d+", text)
    if len(parts) == 1:
        parts = [parts[0][:4], parts[0][4:6], parts[0][6:]]
    if len(parts) == 2:
        name = plain(re.findall(_WORD, text)[-1])
        months = [n for n, names in enumerate(_MONTHS.split("|"), 1)
                  if name.startswith(tuple(names.split()))]  # fmt: skip
        parts.insert(1, str(months[0] if months else 0))
        order = "dmy"
    fields = dict(zip("ymd" if len(parts[0]) == 4 else order, map(int, parts), strict=True))
    year = fields["y"]
    if year <= 99:
        year += 2000 if year < 70 else 1900
    try:
        days = (date(year, fields["m"], fields["d"]) - date(1970, 1, 1)).days
    except ValueError:
        return None
    return days if 1971 <= year <= 2100 else None


def utc_offset(text: str) -> float:
    """Returns seconds east of Greenwich from +1, +0530 or -05:00, or NaN beyond 14 hours."""
    digits = text[1:].replace(":", "")
    hours, minutes = (digits[:-2], digits[-2:]) if len(digits) > 2 else (digits, "0")
    seconds = int(hours) * HOUR + int(minutes) * 60
    sign = -1 if text[0] == "-" else 1
    return sign * seconds if seconds <= 14 * HOUR else nan


def time_of_day(text: str, zones: dict[str, float]) -> tuple[float, float]:
    """Returns seconds since midnight (NaN if unreadable) and the UTC offset (NaN if unwritten)."""
    if not (found := CLOCK.fullmatch(tidy(text) or "0:00")):
        return nan, nan
    hour, minute, second, half, zone, shift = found.groups("")
    hours = int(hour)
    if half:
        hours = hours % 12 + (12 if half.lower() == "p" else 0)
    exact = hours * HOUR + int(minute or 0) * 60 + float(second.replace(",", ".") or 0)
    seconds = exact if DAY - 1 < exact < DAY else round(exact)
    offset = utc_offset(shift) if shift else zones.get(zone.upper(), nan)
    unknown_zone = (zone or shift) and isnan(offset)
    if unknown_zone or seconds > DAY or int(minute or 0) > 59 or (half and int(hour) > 12):
        return nan, nan
    return seconds, offset
