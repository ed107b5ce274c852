"""Finds where the title rows and headings end and the readings begin."""

import re
from collections import Counter
from itertools import pairwise

from peakshave.errors import RefusedError
from peakshave.files.formats.rows import HEAD_ROWS, PADDING, Row, date_position, first_date
from peakshave.files.messages import quoted
from peakshave.files.vocabulary import headings
from peakshave.files.vocabulary.dates_and_numbers import is_dated, tidy


def first_reading(head: list[Row]) -> int:
    """Returns the index of the first row of readings.

    Readings have their date in the same column, so the column where most rows have it tells them
    from title rows.
    """
    positions = [date_position(cells) for _, cells in head]
    if positions.count(None) > HEAD_ROWS / 2:  # An export may begin days before the meter did.
        dates = [first_date(cells) for _, cells in head]
        positions = dates if dates.count(None) < len(dates) / 4 else positions
    counts = Counter(at for at in reversed(positions) if at is not None)
    if not counts:
        start = f" It starts with {quoted(head[0][1], 5)}." if head else ""
        raise RefusedError(
            "no_readings",
            f"No row with a date and a number is among the first {HEAD_ROWS}.{start} "
            "Export interval data as CSV, XLSX or Green Button XML.",
        )
    at = max(counts, key=lambda position: (counts[position], position >= 0))
    found = [i for i, position in enumerate(positions) if position == at]
    # A title row can hold a date and a number too, but then the headings are still to come.
    first = next((i for i, j in pairwise(found) if not _has_heading_between(head, i, j)), found[-1])
    # The first readings may lack a value, or have a broken date.
    while first and at >= 0 and _starts_like_a_date("".join(head[first - 1][1][at : at + 1])):
        first -= 1
    return first


def _has_heading_between(head: list[Row], after: int, before: int) -> bool:
    """Returns whether a row of headings, not seen earlier, lies between these two rows."""
    earlier = [cells for _, cells in head[:after]]
    between = [cells for _, cells in head[after + 1 : before] if cells not in earlier]
    return any(headings.TIME(" ".join(c)[:999]) and date_position(c) is None for c in between)


def _starts_like_a_date(cell: str) -> bool:
    return is_dated(cell := cell.strip(PADDING)) or bool(re.match(r"\d+[-/.]\d+[-/.]", cell))


def title_and_names(above: list[list[str]]) -> tuple[list[list[str]], list[str]]:
    """Returns the title rows and the column names, given the rows above the first reading.

    Names with their units on a row below are joined. A file with no headings gives no names.
    """
    above = [[tidy(cell.strip(PADDING)) for cell in cells] for cells in above]
    if not above or not any(above[-1][1:]):
        return above, []
    *title, names = above
    if title and not any(map(headings.TIME, names)) and any(map(headings.TIME, title[-1])):
        upper = title[-1] + [""] * len(names)
        if not any(map(is_dated, upper)) and any(upper[1:]):
            names += [""] * (len(title.pop()) - len(names))
            names = [f"{a} {b}".strip() for a, b in zip(upper, names, strict=False)]
    return title, names
