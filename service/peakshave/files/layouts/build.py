"""Builds a table from rows, and applies each layout to it."""

from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import TEXT_DTYPE
from peakshave.files.formats.rows import HEAD_ROWS, PADDING, Format, Row, date_position
from peakshave.files.layouts.row_per_day import unfold_days
from peakshave.files.layouts.table import Table
from peakshave.files.layouts.time_ranges import split_time_ranges
from peakshave.files.layouts.title_rows import first_reading, title_and_names
from peakshave.files.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS, check_size
from peakshave.files.messages import quoted
from peakshave.files.vocabulary.dates_and_numbers import is_placeholder


def build_table(kind: Format, rows: Iterator[Row]) -> Table:
    """Returns the table that the rows hold, with one row per reading whatever their layout.

    A layout is a function from table to table, which leaves a table of any other layout as it is.
    """
    rows = (row for row in rows if any(row[1]))
    head = [row for row in islice(rows, HEAD_ROWS) if "".join(row[1]).strip(PADDING)]
    check_size(max((len(cells) for _, cells in head), default=0), MAX_COLUMNS, "columns")
    first = first_reading(head)
    title, names = title_and_names([cells for _, cells in head[:first]])
    names = names or [""] * max(len(cells) for _, cells in head[first:])
    body = _fit_to_width(chain(head[first:], rows), len(names))
    blocks, lines, count = [], [], 0
    while chunk := list(islice(body, 2_000)):
        count += len(chunk)
        check_size(count, MAX_ROWS, "rows")
        check_size(count * len(names), MAX_CELLS, "cells")
        blocks.append(np.strings.strip(np.array([c for _, c in chunk], TEXT_DTYPE), PADDING))
        lines.append(np.array([line for line, _ in chunk]))
    columns = [np.concatenate([block[:, i] for block in blocks]) for i in range(len(names))]
    names = [name or f"column {i}" for i, name in enumerate(names, 1)]
    return split_time_ranges(unfold_days(Table(kind, title, names, columns, np.concatenate(lines))))


def _fit_to_width(rows: Iterable[Row], width: int) -> Iterator[Row]:
    """Yields the rows padded or cut to `width` cells. A reading that would lose text is refused."""
    for line, cells in rows:
        if len(cells) != width:
            lost = "".join(
                cell for cell in cells[width:] if not is_placeholder(cell.strip(PADDING))
            )
            if lost and date_position(cells) is not None:
                raise RefusedError(
                    "ragged_row",
                    f"Line {line} has more cells than the {width} columns: {quoted(cells, 20)}. "
                    "Put quotes round numbers that hold the separator, or name every column.",
                )
            cells = (cells + [""] * width)[:width]
        yield line, cells
