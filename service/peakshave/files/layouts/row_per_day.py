"""The layout with a row per day and a column per interval."""

import re
from dataclasses import replace

import numpy as np

from peakshave.files.arrays import TEXT_DTYPE
from peakshave.files.layouts.table import UNFOLDED_MARK, Table
from peakshave.files.limits import MAX_CELLS, MAX_ROWS, check_size
from peakshave.files.vocabulary import headings
from peakshave.files.vocabulary.dates_and_numbers import is_clock, is_dated, split_stamp

_CLOCK_IN_NAME = re.compile(r"\d\d?:\d\d(?::\d\d)?(?: ?[AaPp][Mm])?")
_NUMBERED_NAME = re.compile(r"(\D*)(\d{1,3})\D*")


def unfold_days(table: Table) -> Table:
    """Returns the table with a row per interval, if it has a row per day, and else unchanged.

    date   00:00  00:30  ...        date   time   00:00 … 23:30
    1 May  40     60     ...   ->   1 May  00:00  40
                                    1 May  00:30  60
    """
    name, times = _interval_columns(table)
    if not times:
        return table
    others = [i for i in range(len(table.names)) if i not in times and table.samples[i]]
    count = len(table.lines) * len(times)
    check_size(count, MAX_ROWS, "readings")
    check_size(count * (len(others) + 2), MAX_CELLS, "cells")
    values = np.stack([table.columns[i] for i in times], axis=1).ravel()
    columns = [np.repeat(table.columns[i], len(times)) for i in others]
    columns += [np.tile(np.array(list(times.values()), TEXT_DTYPE), len(table.lines)), values]
    first, last = table.names[min(times)], table.names[max(times)]
    names = [*(table.names[i] for i in others), name, f"{first}{UNFOLDED_MARK}{last}"]
    kind = replace(table.format, name=f"{table.format.name}, a row per day")
    long = Table(kind, table.title, names, columns, np.repeat(table.lines, len(times)))
    return long.take(values != "") if name == "period" else long


def _interval_columns(table: Table) -> tuple[str, dict[int, str]]:
    """Returns a heading for the new time column, and the time or period of each interval column.

    It takes 4 headings with a time of day, or 23 with a number (the hours of the shortest day), to
    make this layout. Otherwise no columns are returned.
    """
    usable = {
        i: name
        for i, name in enumerate(table.names)
        if not (
            headings.NOT_A_VALUE(name)
            or headings.is_other_quantity(name)
            or name.startswith("column ")
        )
    }
    clocks = {i: " - ".join(_CLOCK_IN_NAME.findall(name)) for i, name in usable.items()}
    if len(clocks := {i: clock for i, clock in clocks.items() if clock}) >= 4:
        return "time ending" if all(headings.END(usable[i]) for i in clocks) else "time", clocks
    found = {i: m for i, name in usable.items() if (m := _NUMBERED_NAME.fullmatch(name))}
    stem = max(stems := [m[1] for m in found.values()], key=stems.count, default="")
    numbers = {i: m[2] for i, m in found.items() if m[1] == stem}
    # Numbered meters look the same, but their rows have times of day.
    times = {split_stamp(c)[1] for s in table.samples for c in s[:3] if is_dated(c) or is_clock(c)}
    return "period", numbers if len(numbers) >= 23 and len(times) <= 1 else {}
