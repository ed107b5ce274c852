"""Works out how long each row lasts."""

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import Floats, Ints, Mask
from peakshave.files.timeline.unplaced import UnplacedRows
from peakshave.site_time import DAY, HOUR
from peakshave.text import named

_STEADY_RUN = 12
"""This many equal spacings in a row are the file's step there, rather than gaps."""
_FEWEST_LONGER_STEPS = 5


def rows_on_own_step(rows: UnplacedRows, instants: Ints, values: Floats) -> Mask:
    """Returns the rows to keep: all, unless the values have a longer step than the rows.

    A column of hourly kWh beside one of quarter hours is blank in three rows of four. Those rows
    are no gaps, and would cut each value's hour to a quarter.
    """
    filled = np.asarray(~np.isnan(values).all(axis=1))
    spacing = np.diff(instants[filled])
    if not filled.all() and len(spacing) >= _FEWEST_LONGER_STEPS:
        step = spacing.min()
        if step >= 2 * np.median(np.diff(instants)) > 0 and np.median(spacing) == step:
            rows.notes.append(
                f"There is a value only every {step / 60:g} minutes, so each is taken to cover "
                "that long."
            )
            return filled
    return np.ones_like(filled)


def row_lengths(rows: UnplacedRows, order: Ints, instants: Ints, side: str) -> tuple[Ints, Mask]:
    """Returns each row's length in seconds, and whether its neighbour cut it short.

    The rows are in order of series, then of time. A series with scattered rows, such as exports
    that are listed only when there are any, takes its lengths from all the series together,
    unless each is logged at uneven times of its own.
    """
    series, stated = rows.series[order], rows.stamps.seconds[order]
    spacing = np.diff(instants)
    if len(spacing) > 2 and not ((stated[1:] if side == "end" else stated[:-1]) == spacing).any():
        # Lengths that never join two rows are in some other unit.
        stated = np.full(len(stated), np.nan)
    if series[0] == series[-1]:
        return _lengths(rows, order, instants, stated, side)
    times, first, time_of = np.unique(instants, return_index=True, return_inverse=True)
    seconds, uneven = _lengths(rows, order[first], times, stated[first], side)
    # Sensors that report just after each other give a step of seconds, which covers little.
    in_bursts = seconds.min() < 60 and seconds.sum() * 2 < np.ptp(times)
    no_grid = in_bursts or uneven.mean() > 0.2
    seconds, uneven = seconds[time_of], uneven[time_of]
    for own in (series == number for number in np.unique(series)):
        own_step = (no_grid and own.sum() > 1) or _has_own_step(instants[own], times)
        if own_step or not np.isnan(stated[own]).any():
            seconds[own], uneven[own] = _lengths(rows, order[own], instants[own], stated[own], side)
    return seconds, uneven


def _has_own_step(instants: Ints, all_times: Ints) -> bool:
    """Returns whether most times are one step apart, for a long run or all through the file."""
    spacing = np.diff(instants)
    if len(spacing) < 2 or (step := np.median(spacing)) > HOUR:
        return False
    steps = int((np.abs(spacing - step) <= step / 10).sum())
    shares_an_end = instants[0] == all_times[0] or instants[-1] == all_times[-1]
    all_through = shares_an_end and (steps + 1) * step > np.ptp(all_times)
    return steps * 2 > len(spacing) and bool(steps >= _STEADY_RUN or all_through)


def _lengths(
    rows: UnplacedRows, order: Ints, instants: Ints, stated: Floats, side: str
) -> tuple[Ints, Mask]:
    direction = -1 if side == "end" else 1  # Ends are starts with time running backwards.
    spacing = np.abs(np.diff(instants[::direction]))
    stated = stated[::direction]
    if not np.isnan(stated).any():
        seconds = stated.astype(np.int64)
    elif len(spacing):
        seconds = np.where(np.isnan(stated), _step_per_row(spacing), stated).astype(np.int64)
    else:
        seconds = np.array([_lone_length(rows, order[0])])
    room = np.append(spacing, seconds[-1])
    return np.minimum(seconds, room)[::direction], (room < seconds)[::direction]


def _lone_length(rows: UnplacedRows, row: np.int64) -> int:
    """Returns the seconds that a file's only row lasts.

    With no neighbour to measure by, a row is one interval. A bare date is refused, as it may be a
    day's total.
    """
    at = rows.cite(row)
    timed = ":" in at or rows.stamps.clock[row] or not np.isnan(rows.stamps.offset[row])
    if not (timed and rows.lone_seconds):
        remedy = named("Set --interval-minutes, or export", "Export") if timed else "Export"
        detail = f"{at} is the only time, so the step is unknown. "
        raise RefusedError("too_few_rows", detail + remedy + " more rows with times.")
    rows.notes.append(f"The only row is taken to cover {rows.lone_seconds // 60} minutes.")
    return rows.lone_seconds


def _step_per_row(spacing: Ints) -> Ints:
    """Returns the step in seconds at each row, given the spacings between rows.

    A gap must not stretch the row before it, yet a meter or a market may change its step. So the
    spacings are cut into runs of equal ones, and only a long run sets the step. A row between two
    such runs keeps the earlier step if its spacing is a multiple of that, and else takes the later.
    In minutes, with 12 or more spacings in each run:

        spacing  60 ... 60  180  15 ... 15
        step     60 ... 60   60  15 ... 15
    """
    usual = int(np.sort(spacing)[(len(spacing) - 1) // 2])
    room = np.append(spacing, 0)
    if usual >= DAY - HOUR:
        return np.where(abs(room - DAY) <= HOUR, room, max(usual, DAY))
    edges = np.flatnonzero(np.diff(spacing, prepend=-1, append=-1))
    steps = spacing[edges[:-1]]
    steady = (np.diff(edges) >= _STEADY_RUN) & (steps <= max(usual, HOUR))
    if not steady.any():
        least = spacing.min()
        # Any spacing is a multiple of a second, so a short step has to be a common one too.
        is_step = not (spacing % least).any() and (least >= 300 or (spacing == least).mean() >= 0.3)
        return np.full(len(room), least if is_step else usual)
    steps = steps[steady]
    run = np.searchsorted(edges[:-1][steady], np.arange(len(room)), "right")
    before = steps[np.maximum(run - 1, 0)]
    after = steps[np.minimum(run, len(steps) - 1)]
    return np.where(room % before == 0, before, after)
