"""Recognises a meter's running total, and turns it into power."""

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import Floats, Ints, Mask
from peakshave.files.columns.selection import Part, SelectedReadings
from peakshave.files.options import LoadOptions
from peakshave.files.timeline.averaging import StepSeries
from peakshave.files.vocabulary import headings
from peakshave.site_time import HOUR
from peakshave.text import counted

_MOST_BRIDGED = 3
"""More faulty readings in a row than this leave a gap, since they may hide a peak."""
_LARGE_TOTAL = 10_000
"""No meter measures this much in every interval to the last digit, and few made-up loads do."""


def running_parts(energies: dict[Part, Floats], options: LoadOptions) -> list[Part]:
    """Returns the parts whose energy is a running total, rather than an amount per row."""
    if options.readings == "interval":
        return []
    # Without its zeros, a total that drops out now and then still only rises.
    filled = {part: values[np.nan_to_num(values) != 0] for part, values in energies.items()}
    # A register that is seldom in use hardly moves, but it never wavers as amounts beside it do.
    steady = [part for part, values in filled.items() if _one_way(values) >= 0.5]
    if not options.readings:
        found = any(_is_running_total(filled[part], part.name, options) for part in steady)
        if found:
            return steady
        for part, values in energies.items():
            _check_not_standing_still(values, part.name, options)
        return []
    if not energies:
        raise RefusedError(
            "ambiguous_readings",
            "A running total counts energy, and this load is power. "
            + options.advice(
                "Set {unit} to kWh, MWh or Wh if the values are totals, or leave out {readings}."
            ),
        )
    amounts = [p for p in energies if steady and p not in steady and len(filled[p]) >= 12]
    return [part for part in energies if part not in amounts]


def _check_not_standing_still(values: Floats, name: str, options: LoadOptions) -> None:
    """Refuses energy that never changes, if it is large or is named as a register."""
    level = _only_value(values)
    if level >= _LARGE_TOTAL or (level and headings.REGISTER(name)):
        raise RefusedError(
            "ambiguous_readings",
            f"{name!r} is {level:.12g} throughout, like a meter's running total that stands "
            "still. " + options.advice("Set {readings} to {cumulative} or {interval}."),
        )


def _only_value(values: Floats) -> float:
    """Returns the value that several readings all have, or 0 if they differ."""
    known = values[~np.isnan(values)]
    return float(known[0]) if len(known) > 3 and not np.ptp(known) else 0.0


def notes_on_rising(
    values: dict[Part, Floats], energies: list[Part], options: LoadOptions
) -> list[str]:
    """Returns a note on each part that is read row by row, though it may be a running total."""
    notes: list[str] = []
    for part, own in values.items():
        if options.readings or not (part in energies or headings.REGISTER(part.name)):
            continue
        rises = np.diff(own[~np.isnan(own)])
        only_rises = rises.min(initial=0) == 0 and np.count_nonzero(rises) > 1
        if only_rises or _only_value(own):
            notes.append(
                f"{part.name!r} {'only rises' if only_rises else 'never changes'}, but is not read "
                "as a running total. "
                + options.advice("If it is one, set {readings} to {cumulative}.")
            )
    return notes


def _one_way(values: Floats) -> float:
    """Returns 1 if the values never turn round, and 0 if they fall as often as they rise."""
    moves = np.sign(np.diff(values))
    return abs(float(moves[moves != 0].mean())) if moves.any() else 1


def _is_running_total(values: Floats, name: str, options: LoadOptions) -> bool:
    """Returns whether the values nearly always move one way, under the name of a register.

    If only the values suggest a running total, or they turn round a few times, the user is asked.
    """
    changes = np.abs(np.diff(values))
    changes = changes[changes != 0]
    one_way = _one_way(values)
    if not len(changes):
        return False
    if one_way < 0.95 and len(np.unique(values)) < 0.8 * len(changes):
        return False  # A load comes back to the same values, and a total does not.
    large = np.median(values) >= 200 * np.median(changes)
    if headings.REGISTER(name) and (one_way >= 0.95 or large):
        return True
    # A few rising readings are a morning. Many, or tiny rises on a large number, are a register.
    if one_way < 0.95:
        likely = len(changes) >= 4 and (large or headings.REGISTER(name))
    elif len(changes) == 1:
        likely = values.min() >= 2_000 * changes[0]
    else:
        many = 8 if headings.READING(name) else 24
        ratio = 20 if headings.READING(name) or len(changes) >= 4 else 200
        likely = len(changes) >= many or values.min() >= ratio * changes.max()
    if not likely:
        return False
    raise RefusedError(
        "ambiguous_readings",
        f"{name!r} runs one way from {values[0]:g} to {values[-1]:g}, like a meter's running "
        "total. " + options.advice("Set {readings} to {cumulative} or {interval}."),
    )


def power_from_totals(
    selected: SelectedReadings, rows: StepSeries, side: str, window: int
) -> StepSeries:
    """Returns the total's rise per hour. A gap or a reset leaves it NaN.

    Totals at even times give a value for each step. Others are joined by straight lines, and give
    a value for each `window` of that many seconds.
    """
    selected.notes.append("Readings are running totals: the load is their rise from row to row.")
    times = rows.starts + rows.seconds if side == "end" else rows.starts
    steps = rows.seconds[1:] if side == "end" else rows.seconds[:-1]
    totals, known = rows.values.copy(), ~np.isnan(rows.values)
    if known.sum() < 2:
        return StepSeries(rows.starts, rows.seconds, np.full(len(totals), np.nan))
    totals[known] = _mended(selected, times[known], totals[known])
    spacing = np.diff(times)
    on_a_grid = not (spacing % steps).any() and not (steps % steps.min()).any()
    steady = (spacing == steps).mean() >= 2 / 3 and (np.diff(steps) != 0).sum() * 12 < len(times)
    if on_a_grid and steady and (HOUR % steps.min() == 0 or steps.min() % HOUR == 0):
        return StepSeries(
            times[:-1], steps, np.where(spacing == steps, _rates(selected, times, totals), np.nan)
        )
    times, totals = times[known], totals[known]
    spacing = np.diff(times)
    joined = spacing <= max(3 * np.median(spacing), HOUR)
    lines = StepSeries(
        times[:-1], spacing, np.where(joined, _rates(selected, times, totals), np.nan)
    )
    lines = lines.without_missing()
    note = f"The totals are unevenly spaced, so they are interpolated every {window // 60} minutes."
    if (lines.seconds > 1.5 * window).any():
        note += f" Some are {lines.seconds.max() / 60:.0f} minutes apart: peaks are understated."
    selected.notes.append(note)
    return lines.on_intervals(window, selected.site)


def _rates(selected: SelectedReadings, times: Ints, totals: Floats) -> Floats:
    """Returns the rise per hour from each total to the next, or NaN where a new count begins.

    After a reset or a change of meter, the total falls, or leaps by far more than any load.
    """
    rises = np.diff(totals)
    rates = rises * (HOUR / np.diff(times))
    broken = rises < 0
    if (rising := rises > 0).sum() >= 48:
        usual_rise, usual_rate = np.quantile([rises[rising], rates[rising]], 0.95, axis=1)
        broken |= (rises > 100 * usual_rise) & (rates > 100 * usual_rate)
    if broken.any():
        count = counted(broken.sum(), "time")
        selected.notes.append(f"The running total falls back or leaps {count}: each is a gap.")
    return np.where(broken, np.nan, rates)


def _mended(selected: SelectedReadings, times: Ints, totals: Floats) -> Floats:
    """Returns the totals with faulty ones put on the line between their sound neighbours."""
    faulty = _out_of_line(totals)
    faulty[~faulty] = _stale(times[~faulty], totals[~faulty])
    # A reading that runs ahead to the next one's value is a stale one with time reversed.
    faulty[~faulty] = _stale(-times[~faulty][::-1], -totals[~faulty][::-1])[::-1]
    if not faulty.any():
        return totals
    selected.notes.append(
        f"Set aside {counted(faulty.sum(), 'reading')} where the running total stuck, dipped "
        f"or jumped. Up to {_MOST_BRIDGED} in a row are interpolated, and more are a gap."
    )
    mended = np.interp(times, times[~faulty], totals[~faulty], np.nan, np.nan)
    run = np.cumsum(~faulty)
    mended[faulty & (np.bincount(run, faulty)[run] > _MOST_BRIDGED)] = np.nan
    return mended


def _out_of_line(totals: Floats) -> Mask:
    """Returns the readings that dip or jump, after which the total carries on from where it was.

    Equal readings in a row are judged as one. After a true reset the total does not come back.
    """
    new = np.append(True, np.diff(totals) != 0)
    level = totals[new]
    before, after = np.append(np.nan, level[:-1]), np.append(level[1:], np.nan)
    dip = (level < before) & (after >= before)
    jump = (level > after) & (after >= before) & (after > 0) & ~np.roll(dip, -1)
    faulty = jump | (dip & ~np.roll(jump, 1))
    rises = np.diff(level)
    if len(rises) > 1 and level[0] == 0:
        faulty[0] = rises[0] > 20 * np.abs(rises[1:]).max()
    out: Mask = faulty[np.cumsum(new) - 1]
    return out


def _stale(times: Ints, totals: Floats) -> Mask:
    """Returns the readings that repeat the one before, where the next then catches up.

    Rises of 5, 0, 10, 5 show a stale reading: spread over the pause, the 10 is like the rises
    around it. Rises of 5, 0, 5 show a load that really stopped.
    """
    stale = np.zeros(len(totals), bool)
    rates = np.diff(totals) / np.diff(times)
    edges = np.diff((rates == 0).astype(int), prepend=0, append=0)
    first, catch_up = np.flatnonzero(edges > 0), np.flatnonzero(edges < 0)
    first, catch_up = first[catch_up < len(rates)], catch_up[catch_up < len(rates)]
    # The usual rate is the median of the three before the pause and the three after the catch-up.
    positions = np.hstack([first[:, None] + np.arange(3), catch_up[:, None] + np.arange(4, 7)])
    around = np.pad(rates, 3, constant_values=np.nan)[positions]
    busy = (around > 0).sum(axis=1) > (around == 0).sum(axis=1)
    if not busy.any():
        return stale
    first, catch_up = first[busy], catch_up[busy]
    usual, high = np.nanquantile(around[busy], [0.5, 0.75], axis=1)
    spread = (totals[catch_up + 1] - totals[first]) / (times[catch_up + 1] - times[first])
    nearer = np.abs(spread - usual) < np.abs(rates[catch_up] - usual) / 2
    caught_up = nearer & (np.abs(spread - usual) < usual / 2) & (rates[catch_up] > 1.25 * high)
    for start, stop in zip(first[caught_up], catch_up[caught_up], strict=True):
        stale[start + 1 : stop + 1] = True
    return stale
