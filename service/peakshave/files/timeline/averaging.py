"""Averages or repeats readings onto the intervals of a site."""

from dataclasses import dataclass
from datetime import tzinfo

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import Floats, Ints, unique
from peakshave.files.columns.selection import SelectedReadings
from peakshave.files.limits import MAX_ROWS, check_size
from peakshave.files.timeline.clock_changes import offsets
from peakshave.text import counted


@dataclass(frozen=True)
class StepSeries:
    """A step function: each value holds for its `seconds` from its start, in epoch seconds.

    The steps are in order and never overlap, but may have gaps between them.
    """

    starts: Ints
    seconds: Ints
    values: Floats

    def without_missing(self) -> "StepSeries":
        keep = ~np.isnan(self.values)
        return StepSeries(self.starts[keep], self.seconds[keep], self.values[keep])

    def interval_starts(self, length: int, zone: tzinfo) -> Ints:
        """Returns the starts of the local intervals of `length` seconds that the readings touch."""
        first = self.starts - (self.starts + offsets(self.starts, zone)) % length
        count = -((first - self.starts - self.seconds) // length)  # Rounded up.
        check_size(count.sum(), 2 * MAX_ROWS, "intervals")
        owner, nth = _expand_counts(count)
        return unique(first[owner] + nth * length)

    def on_intervals(self, length: int, zone: tzinfo) -> "StepSeries":
        """Returns the mean of each local interval of `length` seconds that the values touch."""
        known = self.without_missing()
        starts = known.interval_starts(length, zone)
        return StepSeries(starts, np.full(len(starts), length), known.average(starts, length)[0])

    def average(self, starts: Ints, length: int | Ints) -> tuple[Floats, Floats]:
        """Returns each interval's mean over time, and the share of it that readings cover.

        Each reading is weighted by its overlap with the interval: 10 minutes at 30 kW and 5 at 60
        kW give 40 kW. The mean is NaN unless more than half is covered, since a short burst is no
        interval's demand.
        """
        ends = self.starts + self.seconds
        first = np.searchsorted(ends, starts, "right")
        window, nth = _expand_counts(np.searchsorted(self.starts, starts + length) - first)
        row = first[window] + nth
        begin = starts[window]
        overlap = np.minimum(ends[row], (starts + length)[window]) - np.maximum(
            self.starts[row], begin
        )
        covered = np.bincount(window, overlap, len(starts)).astype(float)
        total = np.bincount(window, overlap / covered[window] * self.values[row], len(starts))
        return np.where(covered * 2 > length, total, np.nan), covered / length


def _expand_counts(count: Ints) -> tuple[Ints, Ints]:
    """Returns, for each thing counted, which count it belongs to and its position within that.

    The counts 2, 0, 1 give the owners 0, 0, 2 and the positions 0, 1, 0.
    """
    owner = np.repeat(np.arange(len(count)), count)
    return owner, np.arange(len(owner)) - (np.cumsum(count) - count)[owner]


def drop_empty_rows(series: StepSeries, selected: SelectedReadings) -> StepSeries:
    """Returns the series without its missing values, and notes how many there were."""
    known = series.without_missing()
    if not len(known.starts):
        name = selected.parts[0].name
        raise RefusedError("no_readings", f"{name!r} has no values. Choose another column or file.")
    if empty := len(series.starts) - len(known.starts):
        selected.notes.append(f"Left out {counted(empty, 'row')} with no value.")
    return known


def onto_intervals(
    selected: SelectedReadings, power: StepSeries, length: int
) -> tuple[Ints, Floats]:
    """Returns the starts and mean kW of the intervals of `length` seconds that have a value."""
    starts = power.interval_starts(length, selected.site)
    demand_kw, covered = power.average(starts, length)
    keep = ~np.isnan(demand_kw)
    interval = f"{length // 60}-minute intervals"
    if not keep.any():
        detail = f"The readings cover none of the {interval} by more than half. Export more rows."
        raise RefusedError("too_few_rows", detail)
    whole = power.starts[power.seconds % length == 0]
    partly = (keep & (covered < 1)).sum()
    notes = {
        f"Finer readings are averaged over {interval}.": power.seconds.min() < length,
        f"Coarser readings are repeated over {interval}, so peaks are understated.":
            power.seconds.max() > length,
        f"Readings straddle the site's {interval} and are shared out, so peaks are understated.":
            (starts[np.searchsorted(starts, whole, "right") - 1] != whole).any(),
        f"Took the mean of what is there in {counted(partly, 'partly covered interval')}.": partly,
        f"Left out {counted((~keep).sum(), 'interval')} covered by half or less.": not keep.all(),
    }  # fmt: skip
    selected.notes.extend(note for note, applies in notes.items() if applies)
    return starts[keep], demand_kw[keep]
