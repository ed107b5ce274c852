"""Reads a file of outdoor temperatures into °C."""

import re
from itertools import pairwise, zip_longest

from peakshave.errors import RefusedError
from peakshave.files.columns.numbers import read_numbers
from peakshave.files.columns.selection import select_readings
from peakshave.files.columns.units import choose_unit, stated_unit
from peakshave.files.formats.open_meteo import from_fahrenheit
from peakshave.files.layouts.table import Table
from peakshave.files.options import WeatherOptions
from peakshave.files.timeline.averaging import StepSeries, drop_empty_rows
from peakshave.files.timeline.placement import place_in_time
from peakshave.files.timeline.unplaced import UnplacedRows
from peakshave.files.understood import Understood, summarise
from peakshave.files.vocabulary import headings
from peakshave.files.vocabulary.time_zones import find_zone
from peakshave.site_time import HOUR


def read_temperatures(
    data: bytes, timezone: str, options: WeatherOptions
) -> tuple[StepSeries, Understood]:
    """Returns the file's temperatures in °C, and how it was read."""
    site = find_zone(timezone, "the site's time zone")
    selected = select_readings(data, site, options)
    table, column = selected.table, selected.parts[0].column
    stated = stated_unit(table, column, headings.temperature_unit)
    unit = choose_unit(selected, table.names[column], stated, options, "unit")
    values = read_numbers(table, column, options)
    celsius = from_fahrenheit(values) if unit == "fahrenheit" else values
    if not options.weather_timezone:
        options = options.model_copy(update={"weather_timezone": _offset_in_title(table, options)})
    timeline = place_in_time(
        UnplacedRows(table, selected.stamps, celsius[:, None], selected.series, site, options, HOUR)
    )
    series = StepSeries(timeline.starts, timeline.seconds, timeline.values[:, 0])
    series = drop_empty_rows(series, selected)
    return series, summarise(selected, {"temperature": [column]}, unit, timeline, series)


def _offset_in_title(table: Table, options: WeatherOptions) -> str | None:
    """Returns the UTC offset above the headings of Open-Meteo's CSV or XLSX, such as -04:00."""
    for names, cells in pairwise([*table.title, []]):
        for name, seconds in zip_longest(names, cells, fillvalue=""):
            if not re.fullmatch("utc.offset.seconds", name, re.IGNORECASE):
                continue
            if not (found := re.fullmatch(r"(-?)(0|\d{2,3}00)(\.0)?", seconds)):
                detail = f"The file's '{name}' is not a plain number of seconds."
                raise RefusedError(
                    "unknown_timezone", detail + options.advice(" Set {file_timezone}.")
                )
            hours, minutes = divmod(int(found[2]) // 60, 60)
            return f"{found[1] or '+'}{hours:02}:{minutes:02}"
    return None
