"""Reads a price file, or the prices beside a load, into prices per kWh."""

from dataclasses import dataclass, replace

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import Floats, Ints
from peakshave.files.columns.numbers import read_numbers
from peakshave.files.columns.selection import SelectedReadings, select_readings
from peakshave.files.columns.units import choose_unit, stated_unit
from peakshave.files.columns.values import is_price, price_column
from peakshave.files.layouts.table import Table
from peakshave.files.options import LoadOptions, Options, PriceOptions, advice
from peakshave.files.timeline.averaging import StepSeries, drop_empty_rows
from peakshave.files.timeline.placement import Timeline, place_in_time
from peakshave.files.timeline.unplaced import UnplacedRows
from peakshave.files.understood import Understood, summarise
from peakshave.files.vocabulary import headings
from peakshave.files.vocabulary.time_zones import find_zone
from peakshave.site_time import DAY, HOUR

_PRICE_DIVISORS = {"per_kwh": 1, "cents_per_kwh": 100, "per_mwh": 1000}


@dataclass(frozen=True)
class Prices:
    per_kwh: StepSeries
    understood: Understood

    def at(self, starts: Ints, interval_minutes: int) -> Floats:
        """The price per kWh of each interval, or NaN where the file does not cover it."""
        return self.per_kwh.average(np.asarray(starts, np.int64), interval_minutes * 60)[0]


def read_prices(data: bytes, timezone: str, options: PriceOptions) -> Prices:
    """Returns the file's prices per kWh, each for the time that its row covers."""
    site = find_zone(timezone, "the site's time zone")
    selected = select_readings(data, site, options)
    column = selected.parts[0].column
    unit, values = _per_kwh(selected, selected.table, column, options, "unit")
    rows = UnplacedRows(
        selected.table, selected.stamps, values[:, None], selected.series, site, options, HOUR
    )
    timeline = place_in_time(rows)
    if timeline.seconds.max() > DAY + HOUR:
        raise RefusedError("step_too_long", "Prices are over a day apart. Export hourly prices.")
    series = drop_empty_rows(imported_prices(selected, timeline, timeline.values[:, 0]), selected)
    return Prices(series, summarise(selected, {"price": [column]}, unit, timeline, series))


def imported_prices(selected: SelectedReadings, timeline: Timeline, prices: Floats) -> StepSeries:
    """Returns the prices on the rows of imports, given one for each row of the time line."""
    imports = [part.series for part in selected.parts if not part.export]
    rows = np.flatnonzero(np.isin(selected.series[timeline.rows], imports))
    if len(set(imports)) > 1:
        rows = rows[~np.isnan(prices[rows])]
        rows = rows[np.unique(timeline.starts[rows], return_index=True)[1]]
        rows = rows[np.diff(timeline.starts[rows], append=2**62) >= timeline.seconds[rows]]
    return StepSeries(timeline.starts[rows], timeline.seconds[rows], prices[rows])


def own_prices(selected: SelectedReadings, options: LoadOptions) -> tuple[list[int], Floats]:
    """Returns the load file's price column, if it has one, and each row's price per kWh or NaN.

    Unless the user asked for these prices, most trouble with them is only a note.
    """
    table = selected.table
    flag = options.flag("own_price_column")
    wanted = options.own_price_column
    read = [part.column for part in selected.parts]
    found = [i for i in selected.numeric if is_price(table.names[i]) and i not in read]
    if (wanted or found) and not options.tariff_prices:
        try:
            column = table.find(wanted, flag) if wanted else price_column(table, found, flag)
            table = table if wanted else _without_words(selected, column)
            return [column], _per_kwh(selected, table, column, options, "own_price_unit")[1]
        except RefusedError as error:
            if wanted or options.own_price_unit or error.code == "bad_number":
                raise
            selected.notes.append("The file's own prices are not used. " + error.detail)
    return [], np.full(len(table.lines), np.nan)


def _without_words(selected: SelectedReadings, column: int) -> Table:
    """Returns the table without words such as "pending" in a column of prices, and notes them."""
    table = selected.table
    cells = table.columns[column]
    words = np.strings.isalpha(np.strings.replace(cells, " ", ""))
    if not words.any():
        return table
    selected.notes.append(f"{table.cite(words.argmax(), column)}, which is read as no price.")
    columns = [np.where(words, "", c) if c is cells else c for c in table.columns]
    return replace(table, columns=columns)


def _per_kwh(
    selected: SelectedReadings, table: Table, column: int, options: Options, option: str
) -> tuple[str, Floats]:
    """Returns the column's unit in the file, and its prices per kWh."""
    name = table.names[column]
    unit = choose_unit(
        selected, name, stated_unit(table, column, headings.price_unit), options, option
    )
    values = read_numbers(table, column, options) / _PRICE_DIVISORS[unit]
    if (values > 5).mean() > 0.5:
        remedy = advice("If they are per MWh, set {flag}.", flag=options.flag(option))
        selected.notes.append("Most prices are above 5 per kWh. " + remedy)
    return unit, values
