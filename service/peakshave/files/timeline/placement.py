"""Puts each row on the time line: which day, which clock, which end, and for how long."""

from dataclasses import dataclass, replace
from datetime import tzinfo

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import Floats, Ints, Mask
from peakshave.files.options import choice
from peakshave.files.timeline.clock_changes import (
    check_clock_changes,
    localise,
    numbered_period_offsets,
    spring_duplicates,
)
from peakshave.files.timeline.date_order import DATE_ORDERS, days_by_date_order
from peakshave.files.timeline.mislabelled_hours import place_by_count
from peakshave.files.timeline.repeats import without_repeats
from peakshave.files.timeline.row_lengths import row_lengths, rows_on_own_step
from peakshave.files.timeline.site_zone import (
    doubt_from_clock_change,
    doubt_from_offsets,
    other_clock_change,
    questioning_zone,
)
from peakshave.files.timeline.start_or_end import is_aemo, stamped_side
from peakshave.files.timeline.unplaced import UnplacedRows
from peakshave.files.vocabulary import headings
from peakshave.files.vocabulary.time_zones import find_zone, zone_named_in
from peakshave.notices import Notice
from peakshave.site_time import DAY, HOUR


@dataclass(frozen=True)
class Timeline:
    """The table's rows in order of series and then of time, without repeats.

    `rows` are indices into the table, and `values` are theirs once repeats are settled. Each lasts
    `seconds` from `starts`, in epoch seconds, and is `uneven` if a neighbour cut it short. `side`
    and `zone` say how the file's times were read, and `zone_doubt` how they differ from the site's.
    """

    rows: Ints
    values: Floats
    starts: Ints
    seconds: Ints
    uneven: Mask
    side: str
    zone: str
    notes: list[str]
    zone_doubt: Notice | None


def place_in_time(rows: UnplacedRows) -> Timeline:
    """Returns the rows' time line.

    If the dates fit several orders of day and month, the rows are placed under each. An order is
    taken only if it alone leaves no gap, and otherwise the user is asked.
    """
    if (bad := np.isnan(rows.stamps.clock)).any():
        detail = f"The time of day in {rows.cite(bad.argmax())} cannot be read. Write it as 13:45."
        raise RefusedError("bad_time", detail)
    candidates = days_by_date_order(rows)
    if len(candidates) == 1:
        return _place_on_days(rows, *candidates.values())
    # Within one day, only the right order may fall on the day that the clocks changed.
    placed = {}
    gap_seconds = dict.fromkeys(candidates, np.inf)
    for order, days in candidates.items():
        try:
            placed[order] = timeline = _place_on_days(replace(rows, notes=[]), days)
            first = np.unique(timeline.starts, return_index=True)[1]
            starts, seconds = timeline.starts[first], timeline.seconds[first]
            gap_seconds[order] = np.maximum(np.diff(starts) - seconds[:-1], 0).sum()
        except RefusedError as error:
            refusal = error
            gap_seconds[order] = np.inf if error.code == "conflicting_rows" else 0
    best, second, *_ = sorted(gap_seconds, key=gap_seconds.__getitem__)
    if not placed:
        raise refusal
    if best not in placed or gap_seconds[best] or not gap_seconds[second]:
        raise RefusedError(
            "ambiguous_date_order",
            f"Dates such as {rows.cite(0)} can be read "
            f"{DATE_ORDERS[best]} or {DATE_ORDERS[second]}. "
            + rows.options.advice(
                "Set {date_order} to {one} or {other}.", one=choice(best), other=choice(second)
            ),
        )
    placed[best].notes.append(
        f"Dates are read {DATE_ORDERS[best]}: that day's clock change shows it."
    )
    return placed[best]


def _place_on_days(rows: UnplacedRows, days: Ints) -> Timeline:
    """Returns the rows' time line, given each row's day since 1970."""
    order, wall = _wall_clock(rows, days)
    if zone := _file_zone(rows):
        return _place_in_zone(rows, days, order, wall, zone)
    other_change = other_clock_change(rows, order, wall)
    with questioning_zone(rows.site, other_change):
        timeline = _place_in_zone(rows, days, order, wall, rows.site)
    if other_change:
        return replace(timeline, zone_doubt=doubt_from_clock_change(rows.site, other_change))
    return timeline


def _place_in_zone(
    rows: UnplacedRows, days: Ints, order: Ints, wall: Ints, zone: tzinfo
) -> Timeline:
    """Returns the rows' time line. `zone` is that of the wall times which have no offset."""
    side = stamped_side(rows, order, wall)
    offset = rows.stamps.offset[order]
    if rows.stamps.numbered:
        offset = numbered_period_offsets(days[order], wall, zone)
        if (late := rows.stamps.clock > DAY).any():
            rows.notes.append(
                f"{rows.cite(late.argmax())} is read as the end of its day. If it stands for the "
                "hour that clocks repeat, list it right after that hour."
            )
    local = np.isnan(offset)
    series = rows.series[order]
    instants = wall - np.nan_to_num(offset).astype(np.int64)
    skipped, once = np.zeros(len(wall), bool), np.zeros(len(wall), bool)
    if local.any():
        instants[local], skipped[local], once[local] = localise(
            wall[local], series[local], zone, side == "end"
        )
    doubt = doubt_from_offsets(rows, wall, instants, zone)
    if local.any() or np.ptp(offset):
        instants, recounted = place_by_count(rows, order, wall, instants, skipped | once, zone)
        skipped, once = skipped & ~recounted, once & ~recounted
    if local.any():
        own = np.flatnonzero(local)[np.argsort(series[local], kind="stable")]
        sizes = rows.sizes(order[own])
        skipped[own] |= spring_duplicates(instants[own], wall[own], sizes, skipped[own])
        check_clock_changes(rows, order[own], skipped[own], once[own], zone, instants)
    order, instants, values = without_repeats(rows, order[~skipped], instants[~skipped])
    own_step = rows_on_own_step(rows, instants, values)
    order, instants, values = order[own_step], instants[own_step], values[own_step]
    seconds, uneven = row_lengths(rows, order, instants, side)
    starts = instants - seconds if side == "end" else instants
    clock = str(zone) if local.any() else "the file's own UTC offsets"
    return Timeline(order, values, starts, seconds, uneven, side, clock, rows.notes, doubt)


def _wall_clock(rows: UnplacedRows, days: Ints) -> tuple[Ints, Ints]:
    """Returns the row indices, reversed if the newest is first, and the rows' wall times.

    A wall time is what the clock showed, as seconds since 1970 with no offset applied.
    """
    order = np.arange(len(days))
    if np.sign(np.diff(days * DAY + rows.stamps.clock)).sum() < 0:
        order = order[::-1]
    days, clock = days[order], rows.stamps.clock[order]
    days = days + _midnight_shifts(days, clock, rows.series[order])
    wall = days * DAY + clock.round().astype(np.int64)
    spacing = np.abs(np.diff(wall))
    if spacing.any() and np.median(spacing[spacing > 0]) >= 240:
        rounded = (wall + 30) // 60 * 60  # Loggers are a few seconds early or late.
        merges_readings = ((np.diff(rounded) == 0) & (spacing > 10)).any()
        if np.abs(rounded - wall).max() <= 2 or not (rows.exact or merges_readings):
            return order, rounded
    return order, wall


def _midnight_shifts(days: Ints, clock: Floats, series: Ints) -> Ints:
    """Returns the days to add to each row, where midnight stands under the wrong day's date.

    Some files close a day with 00:00 under that same day's date, which gives 1. A spreadsheet may
    open a day with 23:59:59.999 under the new day's date, which gives -1.
    """
    new_time = np.append(True, (np.diff(days) != 0) | (np.diff(clock) != 0))
    days, clock, series = days[new_time], clock[new_time], series[new_time]
    same_day = np.diff(days) == 0
    first, last = np.append(True, ~same_day), np.append(~same_day, True)
    after_late_hour = np.append(False, clock[:-1] >= DAY - HOUR)
    ends_series = np.append(np.diff(series) != 0, True) & (np.roll(clock, -1) > 0)
    closing = (clock == 0) & after_late_hour & ~first & (last | ends_series)
    almost_midnight = (clock > DAY - 1) & (clock < DAY)
    opening = almost_midnight & first & (after_late_hour | ~last)
    shifts: Ints = (closing.astype(np.int64) - opening)[np.cumsum(new_time) - 1]
    return shifts


def _file_zone(rows: UnplacedRows) -> tzinfo | None:
    """Returns the zone of times with no offset, if the user or else the file names one."""
    table = rows.table
    texts = [table.names[i] for i in rows.stamps.columns]
    texts += [
        s[0] for n, s in zip(table.names, table.samples, strict=True) if s and headings.TIME_ZONE(n)
    ]
    if is_aemo(table):
        texts.append("AEST")
    names = [zone_named_in(text, rows.site) for text in texts]
    # A title's "(UTC-05:00) Eastern" names a zone's winter offset, not a fixed one.
    titles = [
        zone_named_in(t, rows.site) for t in map(" ".join, table.title) if headings.TIME_ZONE(t)
    ]
    names += [name for name in titles if name and name[0].isalpha()]
    name = rows.options.given("file_timezone") or next(filter(None, names), None)
    return find_zone(name, rows.options.flag("file_timezone"), rows.site) if name else None
