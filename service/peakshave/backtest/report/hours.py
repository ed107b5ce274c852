"""The months, days and hours of a rate, in words.

A table here has a value for each month, type of day and half hour, as `Window.mask` has.
"""

from calendar import day_name, month_abbr, month_name
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from peakshave.backtest.report.wording import listed

Table = NDArray[Any]
DAY_GROUPS = {"weekdays": {0, 1, 2, 3, 4}, "weekends": {5, 6}}


class Days(NamedTuple):
    """Days that a table treats alike."""

    months: list[int]  # 0 is January
    day_types: list[int]  # places in `DAY_TYPES`
    half_hours: Table
    is_every_day: bool


def alike(table: Table) -> Iterator[Days]:
    for months in _equal_rows(table):
        week = table[months[0]]
        for day_types in _equal_rows(week):
            yield Days(months, day_types, week[day_types[0]], len(day_types) == len(week))


def _equal_rows(table: Table) -> list[list[int]]:
    groups: dict[bytes, list[int]] = {}
    for number, row in enumerate(table):
        groups.setdefault(row.tobytes(), []).append(number)
    return list(groups.values())


def spans(inside: Table) -> list[tuple[float, float]]:
    """The hours at which each run of true half hours starts and ends."""
    edges = np.flatnonzero(np.diff(np.r_[False, inside, False])) / 2
    return [(start, end) for start, end in edges.reshape(-1, 2).tolist()]


def when(mask: Table) -> str:
    """Such as "on weekdays from 12:00 to 18:00, in June to September"."""
    seasons = []
    counted = (days for days in alike(mask) if days.half_hours.any())
    for months, groups in groupby(counted, lambda days: days.months):
        season = "" if len(months) == len(mask) else f", in {month_names(months)}"
        seasons.append(", and ".join(map(_days_and_hours, groups)) + season)
    return "; ".join(seasons) or "at no hour"


def _days_and_hours(days: Days) -> str:
    names = "every day" if days.is_every_day else f"on {day_names(days.day_types)}"
    if days.half_hours.all():
        return "at any hour" if days.is_every_day else f"all day {names}"
    hours = [f"{clock(start)} to {clock(end)}" for start, end in spans(days.half_hours)]
    return f"{names} from {listed(hours)}"


def clock(hour: float) -> str:
    return f"{int(hour):02}:{round(hour % 1 * 60):02}"


def day_names(day_types: Sequence[int]) -> str:
    """Such as "weekdays and Saturdays"."""
    names = [f"{day}s" for day in (*day_name, "holiday")]
    for group, members in DAY_GROUPS.items():
        if members.issubset(day_types):
            names = [group if day in members else name for day, name in enumerate(names)]
    return listed(list(dict.fromkeys(names[day] for day in day_types)))


def month_names(months: Collection[int], short: bool = False) -> str:
    """Such as "March and October to January", where 0 is January."""
    names = month_abbr if short else month_name
    first = next((month for month in range(12) if month not in months), 0)
    year = [month % 12 for month in range(first, first + 12)]
    runs = [list(run) for counts, run in groupby(year, months.__contains__) if counts]
    ends = (dict.fromkeys([run[0], run[-1]]) for run in runs)
    return listed([" to ".join(names[month + 1] for month in pair) for pair in ends])
