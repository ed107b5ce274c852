"""Places rows around a clock change by their order, where a utility labels it its own way."""

from datetime import tzinfo

import numpy as np

from peakshave.files.arrays import Ints, Mask, unique
from peakshave.files.timeline.clock_changes import offsets
from peakshave.files.timeline.unplaced import UnplacedRows
from peakshave.site_time import DAY, HOUR

_NEAR_SECONDS = 4 * HOUR


def place_by_count(
    rows: UnplacedRows, order: Ints, wall: Ints, instants: Ints, doubtful: Mask, zone: tzinfo
) -> tuple[Ints, Mask]:
    """Returns the instants, mended around clock changes, and which rows were placed by count.

    Around a change, the labels may make no sense although there are exactly as many rows as steps
    between the first and the last. Those rows are then laid end to end. In New York's spring, the
    hours 0, 1, 2, 4 are four rows for four hours, so 2 stands for 3. A file that ignores the change
    has an hour's rows too many or too few, and is left as it is.
    """
    instants, recounted = instants.copy(), np.zeros(len(instants), bool)
    series = rows.series[order]
    for change in _clock_changes(instants, zone):
        day = np.flatnonzero(np.abs(instants - change) <= DAY + HOUR)
        near = np.abs(instants[day] - change) <= _NEAR_SECONDS
        steps, counts = np.unique(np.diff(unique(wall[day])), return_counts=True)
        if not len(steps) or (step := int(steps[counts.argmax()])) > HOUR:
            continue
        lanes = [np.ones(len(day), bool), *(series[day] == n for n in unique(series[day]))]
        for lane in lanes:
            for run in (day[lane & near], day[lane]):
                mended = _end_to_end(wall[run], instants[run], doubtful[run], change, step)
                if mended is not None and not recounted[run].any():
                    odd = order[run[((mended != instants[run]) | doubtful[run]).argmax()]]
                    instants[run], recounted[run] = mended, True
                    rows.notes.append(
                        f"The file labels a clock change in its own way, at {rows.cite(odd)}. "
                        "That day's rows are read by their order and count. "
                        + rows.options.advice(
                            "If the file does not keep the time of {zone}, set {file_timezone}.",
                            zone=str(zone),
                        )
                    )
    return instants, recounted


def _clock_changes(instants: Ints, zone: tzinfo) -> list[int]:
    """Returns the instants, to the quarter hour, at which clocks change on the file's days."""
    days = unique(instants // DAY) * DAY
    changes = []
    for day in days[offsets(days - 1, zone) != offsets(days + DAY - 1, zone)]:
        quarters = day + np.arange(-1, 97) * 900
        changes.append(int(quarters[1 + (np.diff(offsets(quarters, zone)) != 0).argmax()]))
    return changes


def _end_to_end(wall: Ints, instants: Ints, doubtful: Mask, change: int, step: int) -> Ints | None:
    """Returns evenly spaced instants for the rows, or None if they need none or do not fit."""
    spacing = np.diff(wall)
    if len(wall) < 3 or not instants[0] < change <= instants[-1]:
        return None
    even: Ints = instants[0] + np.arange(len(wall)) * step
    if even[-1] != instants[-1]:
        return None
    in_autumn = wall[-1] - wall[0] < instants[-1] - instants[0]
    if doubtful[-1] or (doubtful[0] and not in_autumn):
        return None  # A time that never happened is nothing to count from.
    if not doubtful.any() and np.array_equal(np.sort(instants), even):
        return None
    # An hour left out or repeated in the working day is a fault in the data, not a clock change.
    at_night = np.abs((wall[1:] + HOUR) % DAY - HOUR) <= HOUR
    excused = (spacing == step) | at_night | (np.abs(even[1:] - change) <= _NEAR_SECONDS)
    if not excused.all() or (np.abs(even - instants) > HOUR).sum() > 1:
        return None
    if (twice := np.flatnonzero(spacing == 0) + 1).size > 1:
        # Of 2:00, 2:00, 2:30, 2:30, the second of each pair belongs to the later hour.
        position = np.arange(len(wall), dtype=float)
        position[twice] = twice[-1] + twice / len(wall)
        return even[np.argsort(np.argsort(position))]
    return even
