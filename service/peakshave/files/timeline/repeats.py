"""Settles rows that give the same time twice."""

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import Floats, Ints
from peakshave.files.columns.parts import how_to_combine
from peakshave.files.messages import quoted
from peakshave.files.options import LoadOptions
from peakshave.files.timeline.unplaced import UnplacedRows
from peakshave.text import counted


def without_repeats(rows: UnplacedRows, order: Ints, instants: Ints) -> tuple[Ints, Ints, Floats]:
    """Returns row indices, instants and values by series and time, with each time once a series.

    A repeat with the same value or with none is left out. One with another value is refused, unless
    the user has said which counts. First and last mean nearest the top and the foot of the file.
    """
    if (np.diff(instants) > 0).all() and not rows.series.any():
        return order, instants, rows.values[order]
    rule = rows.options.given("repeats")
    position = -order if rule == "last" else order
    by_time = np.lexsort((position, np.isnan(rows.sizes(order)), instants, rows.series[order]))
    order, instants = order[by_time], instants[by_time]
    values = rows.values[order]
    new = np.append(True, (np.diff(instants) != 0) | (np.diff(rows.series[order]) != 0))
    if new.all():
        return order, instants, values
    firsts = np.flatnonzero(new)
    time_of = np.cumsum(new) - 1
    lowest, highest = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
    if not (clashes := (lowest < highest).any(axis=1)).any():
        rows.notes.append(f"Left out {counted((~new).sum(), 'repeated row')}.")
        return order[new], instants[new], lowest
    clashing = np.flatnonzero(time_of == clashes.argmax())
    column = int((lowest < highest)[clashes.argmax()].argmax())
    cells = values[clashing, column]
    pair = np.sort(order[clashing[[np.nanargmin(cells), np.nanargmax(cells)]]])
    if not rule:
        raise _conflict(rows, pair, column, int(clashes.sum()), len(firsts))
    rows.notes.append(
        f"Took the {rule} of the different values for {counted(clashes.sum(), 'time')} of "
        f"{len(firsts):,}, as asked, from {rows.cite(pair[0])} on. "
        "That is wrong if they are different meters or directions."
    )
    settled = np.where(np.isnan(values[new]), lowest, values[new])
    if rule == "mean":
        counts = np.add.reduceat(~np.isnan(values), firsts, dtype=np.int64)
        means = np.add.reduceat(np.nan_to_num(values), firsts) / np.maximum(counts, 1)
        settled = np.where(lowest < highest, means, settled)
    return order[new], instants[new], settled


def _conflict(rows: UnplacedRows, pair: Ints, column: int, count: int, times: int) -> RefusedError:
    """Returns the refusal of two rows that disagree, as `count` of the file's `times` do."""
    both = f"{rows.cite(pair[0])} and {rows.cite(pair[1])}"
    if not rows.stamps.clock.any() and len(rows.stamps.columns) == 1:
        return RefusedError(
            "no_time_column",
            f"{both} share a date and have no time of day. "
            + rows.options.advice("Write times as 13:45, or check {time_column}."),
        )
    remedy: str = rows.options.advice(
        "If the clocks went back then, set {file_timezone} to the meter's zone. "
        "If one corrects the other, set {repeats} to {first}, {last} or {mean}."
    )
    if isinstance(rows.options, LoadOptions) and (labels := _different_labels(rows, pair)):
        remedy = (
            f"They are labelled {quoted(labels)}. " + how_to_combine(rows.options) + " " + remedy
        )
    elif count > 1 and count * 2 > times:
        remedy = (
            f"So do {count:,} of {times:,} times, so the file may hold several series, or times "
            "without AM and PM. Export it with a column that tells them apart."
        )
    first, second = rows.values[pair, column]
    detail = f"{both} give {first:g} and {second:g} for the same time. " + remedy
    return RefusedError("conflicting_rows", detail)


def _different_labels(rows: UnplacedRows, pair: Ints) -> list[str]:
    """Returns the two rows' words from the first column in which those differ, if there is one."""
    for column in rows.table.columns:
        cells: list[str] = column[pair].tolist()
        if cells[0] != cells[1] and all(cell[:1].isalpha() for cell in cells):
            return cells
    return []
