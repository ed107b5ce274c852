"""Reads a load file into kW per interval."""

import re
from dataclasses import dataclass, replace

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import Floats, Ints, Mask
from peakshave.files.columns.numbers import read_numbers
from peakshave.files.columns.selection import Part, SelectedReadings, select_readings
from peakshave.files.columns.units import load_unit
from peakshave.files.options import LoadOptions
from peakshave.files.prices import imported_prices, own_prices
from peakshave.files.timeline.averaging import StepSeries, drop_empty_rows, onto_intervals
from peakshave.files.timeline.netting import energy_each_way, net_power
from peakshave.files.timeline.placement import Timeline, place_in_time
from peakshave.files.timeline.plausibility import lone_peak, plausibility_notes
from peakshave.files.timeline.running_totals import (
    notes_on_rising,
    power_from_totals,
    running_parts,
)
from peakshave.files.timeline.unplaced import UnplacedRows
from peakshave.files.understood import Understood, summarise
from peakshave.files.vocabulary import headings
from peakshave.files.vocabulary.time_zones import find_zone
from peakshave.notices import Notice
from peakshave.site_time import DAY, HOUR

_KW_PER_UNIT = {"W": 0.001, "kW": 1, "MW": 1000}


@dataclass(frozen=True)
class Load:
    """One entry per interval that the file covers. `starts` are epoch seconds.

    `doubts` are to be shown beside any answer that is drawn from the load.
    """

    starts: Ints
    demand_kw: Floats
    price_per_kwh: Floats
    interval_minutes: int
    understood: Understood
    doubts: list[Notice]


def read_load(
    data: bytes, timezone: str, interval_minutes: int | None, options: LoadOptions
) -> Load:
    """Returns the file's demand in kW for each interval of the site, with any prices beside it.

    Without `interval_minutes`, the file's median step is rounded up to 5, 15 or 30 minutes, or else
    taken as 60.
    """
    site = find_zone(timezone, "the site's time zone")
    selected = select_readings(data, site, options)
    units = {part: load_unit(selected, part, options) for part in selected.parts}
    rows, running = _unplaced_rows(selected, units, options, interval_minutes)
    timeline = place_in_time(rows)
    step = _usual_step(selected, timeline, bool(running))
    minutes = interval_minutes or next((m for m in (5, 15, 30) if step <= m * 60), 60)
    powers = {}
    for part, unit in units.items():
        own = selected.series[timeline.rows] == part.series
        energy = unit.endswith("h")
        _check_steps(rows, timeline, own, step if part in running else None, energy)
        written = timeline.values[own, selected.columns.index(part.column)]
        steps = StepSeries(timeline.starts[own], timeline.seconds[own], written)
        if part in running:
            steps = power_from_totals(selected, steps, timeline.side, minutes * 60)
        per_hour = HOUR / steps.seconds if energy and part not in running else 1
        kw = steps.values * _KW_PER_UNIT[unit.removesuffix("h")] * per_hour
        powers[part] = replace(steps, values=kw)
        if selected.series.any() and timeline.uneven[own].any():
            # Series that are logged at times of their own can be added only interval by interval.
            powers[part] = powers[part].on_intervals(minutes * 60, site)
    if running and timeline.uneven.any():  # Report the usual step, as they are interpolated.
        even = np.zeros_like(timeline.uneven)
        timeline = replace(timeline, seconds=np.full(len(even), step), uneven=even)
    power = drop_empty_rows(net_power(selected, powers), selected)
    selected.notes.extend(energy_each_way(powers))
    return _on_intervals(selected, timeline, power, units[selected.parts[0]], minutes, options)


def _unplaced_rows(
    selected: SelectedReadings, units: dict[Part, str], options: LoadOptions, minutes: int | None
) -> tuple[UnplacedRows, list[Part]]:
    """Returns the rows with their values, and the parts that are running totals."""
    table, stamps, series = selected.table, selected.stamps, selected.series
    values = np.column_stack([read_numbers(table, i, options) for i in selected.columns])
    by_part = {p: values[series == p.series, selected.columns.index(p.column)] for p in units}
    energies = {part: by_part[part] for part, unit in units.items() if unit.endswith("h")}
    if running := running_parts(energies, options):
        stamps = replace(stamps, side=stamps.side or "start")
    else:
        selected.notes.extend(notes_on_rising(by_part, list(energies), options))
    lone_seconds = _lone_minutes(selected.parts[0].name, bool(energies), minutes) * 60
    rows = UnplacedRows(
        table, stamps, values, series, selected.site, options, lone_seconds, exact=bool(running)
    )
    return rows, running


def _on_intervals(
    selected: SelectedReadings,
    timeline: Timeline,
    power: StepSeries,
    unit: str,
    minutes: int,
    options: LoadOptions,
) -> Load:
    """Returns the power and the file's own prices averaged over intervals of `minutes`."""
    starts, demand_kw = onto_intervals(selected, power, minutes * 60)
    selected.notes.extend(plausibility_notes(selected, power))
    price_columns, prices = own_prices(selected, options)
    price = imported_prices(selected, timeline, prices[timeline.rows]).without_missing()
    added = list(dict.fromkeys(part.column for part in selected.parts if not part.export))
    exports = [column for column in selected.columns if column not in added]
    columns = {"load": added, "export": exports, "price": price_columns}
    result = StepSeries(starts, np.full(len(starts), minutes * 60), demand_kw)
    understood = summarise(selected, columns, unit, timeline, result)
    # A burst within an interval sets no peak, and a repeated reading is still one reading.
    coarser = result if len(starts) < len(power.starts) else power
    doubts = list(filter(None, [timeline.zone_doubt, lone_peak(coarser, selected.site)]))
    price_per_kwh = price.average(starts, minutes * 60)[0]
    return Load(starts, demand_kw, price_per_kwh, minutes, understood, doubts)


def _lone_minutes(name: str, energy: bool, interval_minutes: int | None) -> int:
    """Returns the length of a file's only row, or 0 if it is unknown and would scale its energy."""
    if named := re.search(r"(?i)\b(5|10|15|30|60)[ -]?min", headings.plain(name)):
        return int(named[1])
    return interval_minutes or (0 if energy else 15)


def _usual_step(selected: SelectedReadings, timeline: Timeline, running: bool) -> int:
    """Returns the median seconds of the first part's rows. A logger may be a little slow."""
    own = selected.series[timeline.rows] == selected.parts[0].series
    step = int(np.ceil(np.median(timeline.seconds[own])))
    if not running:
        return step
    if timeline.uneven.any() and own.sum() > 1:
        step = int(np.median(np.diff(timeline.starts[own])))
    return next((usual for usual in (300, 900, 1800, 3600) if abs(step / usual - 1) < 0.2), step)


def _check_steps(
    rows: UnplacedRows, timeline: Timeline, own: Mask, total_step: int | None, energy: bool
) -> None:
    """Refuses rows too long to show peaks, and amounts of energy whose length is unclear.

    `total_step` is the usual step of a running total, whose rows may be of any length.
    """
    seconds = timeline.seconds if total_step is None else np.full(len(own), total_step)
    if (long := own & (seconds > DAY / 4)).any():
        raise RefusedError(
            "step_too_long",
            f"{rows.cite(timeline.rows[long.argmax()])} covers {seconds[long][0] / HOUR:g} hours. "
            "Daily or monthly totals do not show peaks: export hourly or finer readings. "
            "If the rows are single intervals, add a column of their end times.",
        )
    if energy and total_step is None and (uneven := own & timeline.uneven).any():
        raise RefusedError(
            "uneven_step",
            f"{rows.cite(timeline.rows[uneven.argmax()])} is less than a step from its neighbour, "
            "so its energy cannot be turned into power. Remove the stray row, or export kW. "
            + rows.options.advice("If it is a running total, set {readings} to {cumulative}."),
        )
