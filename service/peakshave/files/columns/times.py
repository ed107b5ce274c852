"""Finds the columns that say when, and reads them as they are written."""

import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from datetime import tzinfo
from functools import cached_property, lru_cache

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import Floats, Ints, Mask, Texts, distinct
from peakshave.files.layouts.table import UNFOLDED_MARK, Table
from peakshave.files.messages import quoted
from peakshave.files.options import Options
from peakshave.files.vocabulary import headings
from peakshave.files.vocabulary.dates_and_numbers import (
    ALMOST_MIDNIGHT,
    date_text,
    is_clock,
    is_dated,
    is_placeholder,
    split_stamp,
    time_of_day,
)
from peakshave.files.vocabulary.time_zones import abbreviations, zone_named_in
from peakshave.site_time import DAY, HOUR

_EPOCH = re.compile(r"\d{9,10}(\.\d*)?|\d{12,13}")
_SERIAL = re.compile(r"[3-6]\d{4}([.,]\d*)?")
_SERIAL_OF_1970 = 25569
"""The number that spreadsheets give to 1 January 1970."""
_BARE_CLOCK = re.compile(r"[012]?\d\.?[0-5][05]")
_COUNT = re.compile(r"\d{1,3}(\.0|[*xXaAbB]|\s?[-\u2013]\s?\d\d?)?")
_OFFSET = re.compile(r"[-+](\d\d?(:\d\d)?|\d{4})")
_DAY_FRACTION = re.compile(r"0([.,]\d+)?|1")


@dataclass(frozen=True)
class WrittenTimes:
    """Each row's time as the file writes it, before the date order and the zone are settled.

    `dates` holds the text of each date, or "" for a text that is no date. The arrays have an entry
    per row: `date` is an index into `dates`, `clock` the seconds since midnight, `offset` the UTC
    offset and `seconds` the row's length. The last three are NaN where unknown.

    `columns` are the columns read. `side` is "start" or "end" if they show which end of its
    interval a time marks. `numbered` is set if the time of day is just an hour's or period's
    number.
    """

    dates: list[str]
    date: Ints
    clock: Floats
    offset: Floats
    seconds: Floats
    columns: tuple[int, ...]
    side: str | None = None
    numbered: bool = False

    def take(self, rows: Mask | Ints) -> "WrittenTimes":
        fields = ("date", "clock", "offset", "seconds")
        return replace(self, **{name: getattr(self, name)[rows] for name in fields})

    @cached_property
    def keys(self) -> Ints:
        """A number for each row, which rows share if their times are written alike."""
        # Dates are three days apart, to leave room for 24:00 and for UTC offsets.
        clock = np.nan_to_num(self.clock) - np.nan_to_num(self.offset)
        return self.date * 3 * DAY + clock.round().astype(np.int64)

    @cached_property
    def dated(self) -> Mask:
        return np.array([bool(text) for text in self.dates])[self.date]


def _columns_mostly(table: Table, test: Callable[[str], object]) -> list[int]:
    """Returns the columns in which most sampled cells pass the test.

    Cells of ordinary words count for less, to allow for totals and notes at the foot of a short
    file.
    """
    samples = [[c for c in sample if re.search(r"\d|^[A-Z]+$", c)] for sample in table.samples]
    return [
        i
        for i, sample in enumerate(samples)
        if sum(bool(test(cell)) for cell in sample) * 2
        > max(len(sample), len(table.samples[i]) / 2)
    ]


def _counter_columns(table: Table, meaning: headings.AnyWord) -> list[int]:
    """Returns the columns of small whole numbers whose heading has this meaning."""
    names = table.names
    return [
        i
        for i in _columns_mostly(table, _COUNT.fullmatch)
        if meaning(names[i])
        and not (
            headings.names_a_value(names[i])
            or headings.DURATION(names[i])
            or UNFOLDED_MARK in names[i]
        )
    ]


def _leading_integers(column: Texts) -> Floats:
    texts, codes = distinct(column)
    found = [re.match(r"\d{1,5}", text) for text in texts]
    return np.array([float(m[0]) if m else np.nan for m in found])[codes]


def _read_serial_times(cells: Texts, column: int) -> WrittenTimes:
    """Returns times read from Unix seconds or milliseconds, or a spreadsheet's day numbers."""
    found = (_EPOCH.fullmatch(cell) or _SERIAL.fullmatch(cell) for cell in cells)
    numbers = np.fromiter((float(m[0].replace(",", ".")) if m else 0 for m in found), float)
    unix = numbers > 1e5
    seconds = np.select(
        [numbers > 1e11, unix],
        [numbers / 1e3, numbers],
        (numbers - _SERIAL_OF_1970) * DAY,
    )
    day, clock = np.divmod(seconds.round(), DAY)
    days, date = np.unique(day.astype(np.int64), return_inverse=True)
    dates = [str(np.datetime64(day, "D")) if day > 0 else "" for day in days.tolist()]
    unknown = np.full(len(cells), np.nan)
    return WrittenTimes(dates, date, clock, np.where(unix, 0, unknown), unknown, (column,))


def _split_dates_and_clocks(cells: Texts) -> tuple[tuple[list[str], Ints], tuple[list[str], Ints]]:
    """Returns the distinct dates and the distinct times of day, each as `distinct` gives them.

    Both are few in any file, though the whole times all differ.
    """
    head, tail = split_stamp(cells[0])
    cut = len(head)
    colons = np.strings.find(cells, ":")
    if head + tail == cells[0] and " " not in tail and (colons == cut + 2).all():
        # All are as wide as the first, which spares a search in each.
        return distinct(c[:cut] for c in cells), distinct(c[cut:] for c in cells)
    split = lru_cache(2_000)(split_stamp)
    return distinct(split(c)[0] for c in cells), distinct(split(c)[1] for c in cells)


def _read_text_times(cells: Texts, zones: dict[str, float], column: int) -> WrittenTimes:
    (heads, date), (tails, tail_of) = _split_dates_and_clocks(cells)
    clock, offset = np.array([time_of_day(tail, zones) for tail in tails], float)[tail_of].T
    seconds = np.full(len(cells), np.nan)
    return WrittenTimes(
        [date_text(text) for text in heads], date, clock, offset, seconds, (column,)
    )


def _side_named_in(name: str) -> str | None:
    return "start" if headings.START(name) else "end" if headings.END(name) else None


def _best_time_column(table: Table, columns: list[int]) -> int:
    """Returns the column that varies most, then is free of clock changes, then marks starts."""
    columns = [i for i in columns if not headings.CLERICAL(table.names[i])] or columns
    variety = {i: len(set(table.samples[i])) for i in columns}
    for i in columns:
        if _side_named_in(table.names[i]) == "end" and variety[i] > 1:
            variety[i] -= 1  # The last end has the next day's date.

    def rank(i: int) -> tuple[bool, bool, bool]:
        name, first = table.names[i], table.samples[i][0]
        exact = zone_named_in(name) == "UTC" or re.search(r":\d\d ?(Z|[-+][\d:]+)$", first[:100])
        repetitive = variety[i] * 2 <= max(variety.values())
        return repetitive, not exact, _side_named_in(name) == "end"

    return min(columns, key=rank)


def _date_columns(table: Table) -> list[int]:
    numeric = _columns_mostly(table, lambda cell: _EPOCH.fullmatch(cell) or _SERIAL.fullmatch(cell))
    named = [i for i in numeric if headings.TIME(table.names[i]) or table.names[i] == "column 1"]
    # An eight-digit meter number can look like a date.
    dated = [
        i for i in _columns_mostly(table, is_dated) if not headings.NOT_A_VALUE(table.names[i])
    ]
    return dated or named


def _read_year_month_day(table: Table, options: Options, zones: dict[str, float]) -> WrittenTimes:
    parts = [
        next((i for i, name in enumerate(table.names) if meaning(name)), -1)
        for meaning in (headings.YEAR, headings.MONTH, headings.DAY)
    ]
    if -1 in parts:
        raise RefusedError(
            "no_time_column",
            f"None of {quoted(table.names)} holds dates with a year. "
            + options.advice(
                "Write them as 2025-01-31 00:15, or name their column with {time_column}."
            ),
        )
    year, month, day = (table.columns[i] for i in parts)
    return replace(_read_text_times(year + "-" + month + "-" + day, zones, 0), columns=tuple(parts))


def _with_am_pm_and_zone(table: Table, cells: Texts, zones: dict[str, float]) -> Texts:
    """Returns the times with their AM or PM and zone, where those have columns of their own."""
    for i in _columns_mostly(table, lambda cell: cell in ("AM", "PM")):
        if re.search("(?i)am.?pm|^column", table.names[i]):
            cells = cells + " " + table.columns[i]
    for i in _columns_mostly(table, lambda cell: cell in zones or _OFFSET.fullmatch(cell)):
        offsets = (time_of_day(split_stamp(cell)[1], zones)[1] for cell in cells[:30])
        if headings.TIME_ZONE(table.names[i]) and all(map(np.isnan, offsets)):
            texts, codes = distinct(table.columns[i])
            blank = np.array(list(map(is_placeholder, texts)))[codes]
            return np.where(blank, cells, cells + " " + table.columns[i])
    return cells


def _clock_columns(table: Table) -> list[int]:
    """Returns the columns that hold times of day.

    13.15, 1315 and 0.552083 need a heading to tell them from numbers.
    """
    bare = [
        i
        for i in _columns_mostly(
            table, lambda c: _BARE_CLOCK.fullmatch(c) or _DAY_FRACTION.fullmatch(c)
        )
        if (headings.TIME(name := table.names[i]) or headings.HOUR(name))
        and not headings.names_a_value(name)
        and (
            _holds_fractions(sample := table.samples[i])
            or (
                any(map(_BARE_CLOCK.fullmatch, sample))
                and all(re.fullmatch(r"\D*|.*[05]", cell) for cell in sample)
            )
        )
    ]
    return _columns_mostly(table, is_clock) + bare


def _holds_fractions(sample: list[str]) -> bool:
    """Returns whether these are a spreadsheet's times of day, which have lost their format."""
    return any(_DAY_FRACTION.fullmatch(cell) and len(cell) > 5 for cell in sample)


def _fraction_as_clock(text: str) -> str:
    """Returns a fraction of a day as a time of day, or "" if the text is no such fraction."""
    if not _DAY_FRACTION.fullmatch(text):
        return ""
    hour, minute = divmod(round(float(text.replace(",", ".")) * 1440), 60)
    return ALMOST_MIDNIGHT if hour == 24 and text != "1" else f"{hour}:{minute:02}"


def _with_clock(
    table: Table, stamps: WrittenTimes, column: int, zones: dict[str, float]
) -> WrittenTimes:
    """Returns the dates with the times of day from a column of their own."""
    cells = table.columns[column]
    texts, codes = distinct(_with_am_pm_and_zone(table, cells, zones))
    if _holds_fractions(table.samples[column]):
        texts = list(map(_fraction_as_clock, texts))
    texts = [f"{t[:-2] or 0}:{t[-2:]:0>2}" if t.isdecimal() else t or "?" for t in texts]
    clock, offset = np.array([time_of_day(text, zones) for text in texts], float)[codes].T
    timed = ~np.isnan(clock)
    # A date may be written only on the first row of its day.
    carried = (table.columns[stamps.columns[0]] == "") & timed
    if any(UNFOLDED_MARK in name for name in table.names):
        carried[:] = False  # With a row per day, a row with no date holds totals.
    above = np.maximum.accumulate(np.where(carried, 0, np.arange(len(cells))))
    return replace(
        stamps,
        date=stamps.date[above],
        clock=clock,
        offset=offset,
        columns=(*stamps.columns, column),
        side=_side_named_in(table.names[column]),
    )


def _with_extra_hour_in_place(hours: Floats) -> Floats:
    """Returns the hours, with a 25 that stands among the night's as a repeat of the one before.

    So 1, 2, 25, 3 become 1, 2, 2, 3. A 25 that follows 24 is the last hour of its day.
    """
    hours, others = hours.copy(), np.flatnonzero(hours != 25)
    for i in np.flatnonzero(np.diff(others) > 1):
        before, after = hours[others[i : i + 2]]
        if abs(before - after) == 1 and max(before, after) <= 5:
            hours[others[i] + 1 : others[i + 1]] = min(before, after)
    return hours


def _with_numbered_periods(table: Table, stamps: WrittenTimes) -> WrittenTimes:
    """Returns the dates with times of day from numbered hours or periods, if the file has them.

    Hours 0 to 23 mark starts. Hours 1 to 24, and periods such as 1 to 48, mark ends. A second
    column may give the minute or the part of the hour: quarter 2 of hour 1 (of 1 to 24) ends at
    00:30.
    """
    hours, periods = (
        _counter_columns(table, headings.HOUR),
        _counter_columns(table, headings.PERIOD),
    )
    if not (column := (hours or periods)[:1]):
        return stamps
    number = _leading_integers(table.columns[column[0]])
    name = table.names[column[0]]
    low, high = np.nanmin(number), np.nanmax(number)
    per_day = 24 if hours else next((n for n in (24, 48, 96, 288) if abs(high / n - 1) < 0.05), 0)
    # Part of a day does not show how many periods the day has, but their name may.
    if not hours and headings.HALF_HOUR(name) and high < 48:
        per_day = 48
    if not per_day:
        return stamps
    if per_day == 24:
        number = _with_extra_hour_in_place(number)
    clock = number * DAY / per_day
    step = DAY / per_day
    side = _side_named_in(name)
    if low == 0:
        side = "start"
    elif high >= per_day or not hours:
        side = "end"
    for part in [i for i in _counter_columns(table, headings.MINUTE) + periods if i not in column][
        :1
    ]:
        within = _leading_integers(table.columns[part])
        if headings.MINUTE(table.names[part]):
            clock = clock + within * 60
            if side == "end":  # Minutes count from the start of the hour.
                clock = clock - HOUR
            side = None
        elif np.nanmax(within) in (2, 4, 12):
            hour_start = clock - step if low > 0 else clock
            clock = hour_start + within * step / np.nanmax(within)
            side = "end"
        column.append(part)
    columns = (*stamps.columns, *column)
    return replace(stamps, clock=clock, columns=columns, side=side, numbered=len(column) == 1)


def _with_lengths(
    table: Table, stamps: WrittenTimes, others: list[int], zones: dict[str, float]
) -> WrittenTimes:
    """Returns the times with each row's length, where a column of ends or durations states it."""
    names = table.names
    if ends := [i for i in others if _side_named_in(names[i]) == "end" and stamps.side != "end"]:
        column = _best_time_column(table, ends)
        end = _read_text_times(table.columns[column], zones, column)
        # Some ends are the last minute or second within: 00:14 for 00:15.
        minutes = np.ceil((end.clock - stamps.clock).round() % DAY / 60)
        minutes[np.strings.find(table.columns[column], ":") < 0] = np.nan
        seconds = 60 * np.where(minutes % 5 == 4, minutes + 1, minutes)
        if not 0 < np.median(np.nan_to_num(seconds)) <= HOUR:
            return stamps
        # Across a clock change a length is out by an hour, so the spacing has to tell it.
        doubtful = (seconds > HOUR) & (seconds <= 2 * HOUR) | (seconds == 0)
        doubtful |= (seconds > DAY - HOUR) & (seconds < DAY)
        return replace(stamps, seconds=np.where(doubtful, np.nan, seconds), side="start")
    for i in _columns_mostly(table, str.isdecimal):
        if headings.DURATION(names[i]):
            length = _leading_integers(table.columns[i])
            usual = np.nanmin(length) in (300, 600, 900, 1800, 3600)
            in_seconds = usual or "sec" in names[i].lower()
            seconds = np.where(length > 0, length * (1 if in_seconds else 60), np.nan)
            return replace(stamps, seconds=seconds, columns=(*stamps.columns, i))
    return stamps


def read_times(table: Table, site: tzinfo, options: Options) -> tuple[WrittenTimes, set[int]]:
    """Returns each row's time as it is written, and all the columns that are about time.

    The date is read first. If it has no time of day, that comes from a column of clock times or of
    numbered periods. Lengths are added last.
    """
    zones = abbreviations(site)
    dates = _date_columns(table)
    clocks = _clock_columns(table)
    about_time = {*dates, *clocks}
    clocks = [i for i in clocks if not headings.DURATION(table.names[i])]
    if wanted := options.given("time_column"):
        chosen = table.find(wanted, options.flag("time_column"))
        dates, clocks = (dates, [chosen]) if chosen in clocks else ([chosen], clocks)
    if dates:
        column = _best_time_column(table, dates) if len(dates) > 1 else dates[0]
        cells, sample = table.columns[column], table.samples[column]
        if any(":" in cell for cell in sample):
            cells = _with_am_pm_and_zone(table, cells, zones)
        stamps = (
            _read_text_times(cells, zones, column)
            if any(map(is_dated, sample))
            else _read_serial_times(cells, column)
        )
        stamps = replace(stamps, side=_side_named_in(table.names[column]))
    else:
        stamps = _read_year_month_day(table, options, zones)
    if not np.nan_to_num(stamps.clock[stamps.dated]).any():
        if clocks:
            stamps = _with_clock(table, stamps, _best_time_column(table, clocks), zones)
        else:
            stamps = _with_numbered_periods(table, stamps)
    ends = [i for i in sorted(about_time - set(stamps.columns)) if ":" in table.samples[i][0]]
    stamps = _with_lengths(table, stamps, ends, zones)
    return stamps, about_time | set(stamps.columns)
