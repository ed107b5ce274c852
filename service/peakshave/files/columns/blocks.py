"""Finds the series that a file lists one below another, with no label on their rows."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from peakshave.files.arrays import TEXT_DTYPE, Ints, Mask, distinct, distinct_pairs
from peakshave.files.columns.times import WrittenTimes
from peakshave.files.layouts.table import Table
from peakshave.files.limits import MOST_BLOCKS, MOST_UNDATED_ROWS
from peakshave.files.vocabulary import headings
from peakshave.files.vocabulary.dates_and_numbers import tidy
from peakshave.site_time import DAY, HOUR

BLOCK = "block"
"""The name of the column of block numbers."""
_MOST_ROWS_PER_TIME = 1.1  # on average, in one series: it repeats only an hour or an overlap


def with_block_numbers(table: Table, stamps: WrittenTimes, numeric: list[int]) -> Table:
    """Returns the table with a last column that numbers its blocks, if they disagree about times.

    A block begins after a heading or a title, or where the file's first time comes again. Pages and
    overlapping downloads are blocks too, but they agree, so they remain one series.
    """
    rows = np.flatnonzero(stamps.dated)
    times = stamps.keys[rows]
    begins = np.diff(rows, prepend=rows[:1]) > 1
    for before, again in pairwise(np.flatnonzero(times == times[:1])[:MOST_BLOCKS]):
        begins[again] |= np.ptp(times[before:again]) >= HOUR  # The autumn hour spans less.
    if not begins.any():
        return table
    blocks = np.cumsum(begins) + 1
    values = (distinct(table.columns[i][rows].tolist())[1] for i in numeric)
    if not (many_share_times(times, blocks) and any(many_share_times(times, v) for v in values)):
        return table
    numbers = np.full(len(table.lines), "", TEXT_DTYPE)
    numbers[rows] = blocks.astype(TEXT_DTYPE)
    return replace(table, names=[*table.names, BLOCK], columns=[*table.columns, numbers])


def many_share_times(times: Ints, codes: Ints) -> bool:
    """Returns whether rows of one time differ in code more often than in the autumn hour."""
    each_once, counts = np.unique(times, return_counts=True)
    most_rows = len(each_once) * _MOST_ROWS_PER_TIME
    if len(times) <= most_rows or distinct_pairs(times, codes) <= most_rows:
        return False
    # In a file of a few hours, even the repeated autumn hour is many rows.
    shared = each_once[counts > 1]
    one_night_hour = np.ptp(shared) < HOUR and shared[0] % DAY < 4 * HOUR
    return not (one_night_hour and len(shared) < len(each_once))


def exported_rows(table: Table, stamps: WrittenTimes, column: int) -> Mask:
    """Returns the rows under a later heading or title that names exports."""
    exports = np.zeros(len(table.lines), bool)
    name = table.names[column]
    undated = np.flatnonzero(~stamps.dated)[:MOST_UNDATED_ROWS].tolist()
    if headings.is_export(name) or not undated:
        return exports
    top = [*table.names, *(cell for row in table.title for cell in row)]
    is_export, last_named = False, -2
    for row, end in pairwise([*undated, len(exports)]):
        cells = [tidy(cells[row]) for cells in table.columns]
        title = filled[0] if len(filled := list(filter(None, cells))) == 1 else ""
        repeats_heading = headings.is_import(name) or headings.TIME(cells[stamps.columns[0]])
        if (repeats_heading and headings.is_export(cells[column])) or _titles_exports(title, top):
            is_export, last_named = True, row
        elif last_named == row - 1:
            last_named = row  # The headings below a title may be those of the imports.
        elif cells[column] == name or any(map(headings.is_import, (cells[column], title))):
            is_export = False
        exports[row:end] = is_export
    return exports


def _titles_exports(text: str, top: list[str]) -> bool:
    """Returns whether a title names exports, in a file whose `top` names imports in other words."""
    remark = re.search(r"(?i)\d|\b(by|on|at|from)\b", text) or headings.SUMMARY(text)
    if remark or text in top or not headings.is_export(text):
        return False
    return any(map(headings.is_import, top))
