"""Turns local times into instants, across the hours that clocks skip and repeat."""

from datetime import datetime, tzinfo

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import Floats, Ints, Mask, distinct_pairs, unique
from peakshave.files.timeline.unplaced import UnplacedRows
from peakshave.files.vocabulary.time_zones import seconds_east
from peakshave.site_time import DAY
from peakshave.text import counted


def offsets(instants: Ints, zone: tzinfo) -> Ints:
    """Returns the zone's UTC offset in seconds at each instant.

    It is looked up once a day, except on a day when it changes.
    """

    def at(times: Ints) -> Ints:
        return np.array(
            [seconds_east(datetime.fromtimestamp(t, zone)) for t in times.tolist()], np.int64
        )

    days, day_of = np.unique(instants // DAY * DAY, return_inverse=True)
    morning = at(days)
    night = at(days + DAY)
    result = morning[day_of]
    changing = (morning != night)[day_of]
    result[changing] = at(instants[changing])
    return result


def localise(wall: Ints, series: Ints, zone: tzinfo, ends: bool) -> tuple[Ints, Mask, Mask]:
    """Returns the instants of wall times, and two masks: skipped times, and unrepeated times.

    A skipped time is in the hour that clocks leave out in spring. An unrepeated time is in the
    autumn hour that should come twice, in a file that has it once.

    Each time is tried with the offset of the day before and of the day after. An offset fits if the
    zone has it at the instant that it gives. Neither fits a skipped time. Both fit in the autumn
    hour, and there the order of the rows decides. `ends` says that times mark the ends of
    intervals.
    """
    before, after = offsets(wall - DAY, zone), offsets(wall + DAY, zone)
    # An interval that ends as the clocks change is stamped by either clock.
    last_second = 1 if ends else 0
    fits_before = offsets(wall - before - last_second, zone) == before
    fits_after = offsets(wall - after, zone) == after
    repeated = np.flatnonzero(fits_before & fits_after & (before > after))
    use_after = ~fits_before
    once = np.zeros(len(wall), bool)
    nights = (wall[repeated] + DAY // 2) // DAY
    others = np.delete(wall, repeated), np.delete(series, repeated)
    take_turns = series.any() and distinct_pairs(*others) == len(unique(others[0])) > 0
    for night in np.unique(nights):
        rows = repeated[nights == night]
        adjacent = bool(np.ptp(rows) < len(rows))
        # Series that take turns, as import and export may, are one sequence of rows.
        lanes = np.zeros_like(rows) if take_turns and adjacent else series[rows]
        use_after[rows] = second = _second_pass(wall[rows], lanes, adjacent)
        # A series that is listed apart from the others has only its own rows to show the change.
        once[rows] = not second.any() if adjacent else ~np.isin(lanes, lanes[second])
    return wall - np.where(use_after, after, before), ~fits_before & ~fits_after, once


def _second_pass(wall: Ints, series: Ints, adjacent: bool) -> Mask:
    """Returns which times in a repeated hour come after the clocks went back.

    Those are a time's second showing in its series, or its only one if the clock has already gone
    back. Of 1:00, 1:30, 1:00, 1:15, they are the last two. If the rows are `adjacent` in the file,
    any series shows when the clock went back.
    """
    second, once = np.zeros(len(wall), bool), np.zeros(len(wall), bool)
    for own in (series == number for number in np.unique(series)):
        times = wall[own]
        _, first, which, count = np.unique(
            times, return_index=True, return_inverse=True, return_counts=True
        )
        gone_back = np.cumsum(np.diff(times, prepend=times[0] - 1) <= 0) > 0
        once[own] = count[which] == 1
        second[own] = np.where(once[own], gone_back, first[which] != np.arange(len(times)))
    if adjacent:
        second |= once & (np.cumsum(second | (np.diff(wall, prepend=wall[0]) < 0)) > 0)
    return second


def numbered_period_offsets(days: Ints, wall: Ints, zone: tzinfo) -> Floats:
    """Returns the UTC offset of rows on days numbered through a clock change, and NaN elsewhere.

    Where a day's periods are counted through to 23 or 25 hours, they measure time since midnight,
    so midnight's offset holds all day.
    """
    result = np.full(len(days), np.nan)
    midnights = unique(days) * DAY
    first, last = (
        m - localise(m, np.zeros_like(m), zone, False)[0] for m in (midnights, midnights + DAY)
    )
    for i in np.flatnonzero(first != last):
        today = days * DAY == midnights[i]
        if wall[today].max() - midnights[i] == DAY + first[i] - last[i]:
            result[today] = first[i]
    return result


def spring_duplicates(instants: Ints, wall: Ints, values: Floats, skipped: Mask) -> Mask:
    """Returns the rows to leave out because a clock change gives two rows the same instant.

    In spring the ends 02:00 and 03:00 are one instant, so a file with both has one too many. The
    later row goes, unless it alone has a value other than zero.
    """
    real, extra = np.flatnonzero(~skipped), np.zeros_like(skipped)
    for i in np.flatnonzero((np.diff(instants[real]) == 0) & (np.diff(wall[real]) > 0)):
        early, late = np.nan_to_num(values[real[i : i + 2]])
        extra[real[i if late and not early else i + 1]] = True
    return extra


def check_clock_changes(
    rows: UnplacedRows, order: Ints, skipped: Mask, once: Mask, zone: tzinfo, instants: Ints
) -> None:
    """Refuses a file that seems to ignore clock changes, unless the user has named its zone."""
    values = rows.sizes(order)
    # Zeros pad the skipped hour, unless the readings around them are zero too.
    idle = not values[(np.roll(skipped, 1) | np.roll(skipped, -1)) & ~skipped].any()
    filled = skipped & ~np.isnan(values) & ((values != 0) | idle)
    saw_spring = once.any() and (np.diff(offsets(np.sort(instants), zone)) > 0).any()
    doubt = None
    if filled.any() or skipped.all():
        doubt = f"{rows.cite(order[(filled if filled.any() else skipped).argmax()])} never happened"
    elif once.any() and not saw_spring:
        doubt = f"{rows.cite(order[once.argmax()])} is there once but happened twice"
    if doubt and (skipped.all() or not rows.options.given("file_timezone")):
        raise RefusedError(
            "ambiguous_clock",
            f"{doubt} in {zone}, so the file may ignore the clock change. "
            + rows.options.advice(
                "Set {file_timezone} to standard (winter time all year), to UTC, "
                "or to the meter's own zone ({zone} if it does keep local time).",
                zone=str(zone),
            ),
        )
    if skipped.any():
        first = rows.cite(order[skipped.argmax()])
        count = counted(skipped.sum(), "row")
        rows.notes.append(f"Left out {count} in the hour that clocks skip: {first}.")
    if once.any():
        first = rows.cite(order[once.argmax()])
        rows.notes.append(f"The hour that clocks repeat is there once, as the first: {first}.")
