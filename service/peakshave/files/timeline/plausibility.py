"""Signs that a file's values, though read as written, are not the site's load."""

from datetime import datetime, tzinfo

import numpy as np

from peakshave.files.columns.selection import SelectedReadings
from peakshave.files.messages import quoted
from peakshave.files.timeline.averaging import StepSeries
from peakshave.files.vocabulary import headings
from peakshave.notices import Notice, notice

_FAR_BEYOND = 3  # times the next reading. In years of measured loads it is at most 1.5.
_SHORT, _FAR_BEYOND_IF_SHORT = 24, 20  # so few readings say little of what is usual
_FEW, _FEW_SHARE = 3, 0.01  # of the readings, whichever is more


def lone_peak(power: StepSeries, site: tzinfo) -> Notice | None:
    """Returns a warning if one reading, or a few, are far beyond all the rest.

    A spiky load has readings all the way up to its peak. A fault leaves a gap below it.
    """
    sizes = np.sort(np.abs(power.values))[::-1]
    few = min(max(_FEW, int(len(sizes) * _FEW_SHARE)), (len(sizes) - 1) // 2)
    highest, next_highest = sizes[:few], sizes[1 : few + 1]
    far_beyond = _FAR_BEYOND_IF_SHORT if len(sizes) < _SHORT else _FAR_BEYOND
    gaps = np.flatnonzero((highest > far_beyond * next_highest) & (next_highest > 0))
    if not len(gaps):
        return None
    count = int(gaps[-1]) + 1
    row = np.abs(power.values).argmax()
    which = "a reading of" if count == 1 else "{count:,} readings of up to"
    return notice(
        "check_readings",
        "the load file has " + which + " {kw:,.7g} kW, at {time}, and the rest are within "
        "{rest_kw:,.7g} kW. A false peak makes a false saving: unless a bill shows it, correct or "
        "empty it in the file",
        count=count,
        kw=power.values[row],
        time=datetime.fromtimestamp(power.starts[row], site),
        rest_kw=sizes[count],
    )


def plausibility_notes(selected: SelectedReadings, power: StepSeries) -> list[str]:
    table = selected.table
    names = dict.fromkeys(table.names[part.column] for part in selected.parts if not part.export)
    odd = [name for name in names if headings.is_not_drawn(name) and not headings.NET(name)]
    scales = list(filter(headings.MULTIPLIER, [*table.names, *map(" ".join, table.title)]))
    notes = {
        "Most readings are negative: check that imports are the positive ones.":
            names and (power.values < 0).mean() > 0.5,
        f"{quoted(odd)} does not sound like electricity drawn: check that it is the load.": odd,
        f"Values are not scaled by {quoted(scales)}: check that they already include it.":
            scales,
    }  # fmt: skip
    return [note for note, applies in notes.items() if applies]
