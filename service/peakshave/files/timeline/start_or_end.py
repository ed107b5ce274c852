"""Works out whether times mark the starts or the ends of their intervals."""

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import Ints, unique
from peakshave.files.layouts.table import Table
from peakshave.files.options import WeatherOptions
from peakshave.files.timeline.unplaced import UnplacedRows
from peakshave.files.vocabulary import headings
from peakshave.site_time import DAY

_OWN_HEADINGS = (["timestamp", "demand_kw"], ["timestamp", "price_per_kwh"])


def stamped_side(rows: UnplacedRows, order: Ints, wall: Ints) -> str:
    """Returns "start" or "end": which end of its interval each time marks.

    Starts with stated lengths settle it. Then come the user's option, the headings and the title.
    Failing those, days that run from 00:15 to 24:00 show ends, and anything else is taken as
    starts, except that a long file which only opens one step after midnight is refused.
    """
    stamps, advice = rows.stamps, rows.options.advice
    if stamps.side == "start" and not np.isnan(stamps.seconds).all():
        return "start"
    if side := rows.options.given("stamps") or stamps.side:
        return side
    texts = [*map(" ".join, rows.table.title), *filter(headings.names_a_value, rows.table.names)]
    if any(map(headings.STAMPED_AT_END, texts)) or is_aemo(rows.table):
        return "end"
    if rows.table.names[:2] in _OWN_HEADINGS and not np.isnan(stamps.offset).any():
        return "start"
    if isinstance(rows.options, WeatherOptions):  # A temperature is that of its moment.
        return "start"
    times = unique(wall)
    step = int(np.median(np.diff(times))) if len(times) > 1 else DAY
    opens_late = step < DAY / 2 and times[0] % DAY == step
    if (stamps.clock == DAY).any() or (opens_late and times[-1] % DAY == 0):
        rows.notes.append(
            "Times are read as ends, since days close at midnight. "
            + advice("If not, set {stamps}.")
        )
        return "end"
    if opens_late and times[-1] - times[0] > DAY and (times[-1] + step) % DAY:
        raise RefusedError(
            "ambiguous_stamps",
            f"The first time, {rows.cite(order[wall.argmin()])}, is one step after midnight, so "
            "times may mark the ends of intervals. " + advice("Set {stamps} to {start} or {end}."),
        )
    if times[0] % DAY or (times[-1] + step) % DAY:
        rows.notes.append("Times are taken as starts. " + advice("If they are ends, set {stamps}."))
    return "start"


def is_aemo(table: Table) -> bool:
    """Returns whether the table is from Australia's market operator.

    Its files stamp the ends of intervals in AEST, and do not say so.
    """
    return {"SETTLEMENTDATE", "RRP"} <= set(table.names)
