"""Finds the unit of a column of values."""

import re
from collections.abc import Callable

from peakshave.errors import RefusedError
from peakshave.files.arrays import distinct
from peakshave.files.columns.selection import Part, SelectedReadings
from peakshave.files.layouts.table import Table
from peakshave.files.messages import quoted
from peakshave.files.options import LoadOptions, Options, WeatherOptions
from peakshave.files.vocabulary import headings
from peakshave.files.vocabulary.dates_and_numbers import is_placeholder

# An amount such as 80 kW, the German calendar week, or an initial says nothing of a column.
_NO_UNIT = re.compile(r"\d ?[kKmM]?[wW]|KW ?\d|(?<![ie]n|it|.:) W\b|^W\.? \w")


def stated_unit(table: Table, column: int, unit_in: Callable[[str], str | None]) -> str | None:
    """Returns the unit that the file states for the column, or None.

    It is looked for in the heading and the first cell, then in a column of units, then in the
    title. `unit_in` finds a unit of load, price or temperature in a text.
    """
    heading = table.names[column]
    first = "".join(table.samples[column][:1])[:100]
    if len(units := {unit_in(heading), unit_in(first)} - {None}) > 1:
        detail = f"{heading!r} holds values such as {first!r}. Give the column one unit."
        raise RefusedError("mixed_units", detail)
    if units:
        return units.pop()
    for i, name in enumerate(table.names):
        sample = table.samples[i]
        cell = "".join(sample[:1])[:100]
        # A lone W may be a weekday or a quality flag.
        if (headings.UNIT(name) or 1 < len(cell) < 9 or cell.endswith(")")) and unit_in(cell):
            texts = [
                text[:100] for text in distinct(table.columns[i])[0] if not is_placeholder(text)
            ]
            if len({unit_in(text) for text in texts}) > 1:
                detail = f"{name!r} mixes {quoted(texts)}. Give the file one unit."
                raise RefusedError("mixed_units", detail)
            return unit_in(texts[0])
    rows = [row for row in table.title if not headings.SUMMARY(" ".join(row))]
    cells = [cell for row in rows for cell in row if not _NO_UNIT.search(cell)]
    units = set(filter(None, map(unit_in, cells)))
    return units.pop() if len(units) == 1 else None


def load_unit(selected: SelectedReadings, part: Part, options: LoadOptions) -> str:
    """Returns the unit of one part of the load. A part with none has that of the first.

    Gas or water is refused whatever the user says. Another unit, such as kVA, may be overruled.
    """
    rows = selected.series == part.series
    name = selected.table.names[part.column]
    table = selected.table if rows.all() else selected.table.take(rows)
    stated = None
    if not headings.foreign_unit(name):
        stated = stated_unit(table, part.column, headings.load_unit) or headings.load_unit(
            part.name
        )
    if not stated and headings.is_water(name) and not headings.foreign_unit(name):
        detail = f"{name!r} measures water. Export the electric meter's readings in kW or kWh."
        raise RefusedError("unknown_unit", detail)
    if not stated and (stated := _foreign_unit(table, name)):
        if headings.FUEL_OR_WATER_UNIT(stated) or not options.unit:
            raise RefusedError(
                "unknown_unit",
                f"{name!r} is in {stated}, which is not a unit of electric load. "
                "Export the electric meter's readings in kW or kWh.",
            )
        return choose_unit(selected, name, stated, options, "unit")
    stated = stated or stated_unit(table, selected.parts[0].column, headings.load_unit)
    return choose_unit(selected, name, stated, options, "unit")


def _foreign_unit(table: Table, heading: str) -> str | None:
    """Returns a unit such as m3 or kVA from the heading, a column of units or a title on units."""
    texts = [heading]
    for name, sample in zip(table.names, table.samples, strict=True):
        if sample and headings.UNIT(name):
            texts.append(f"({sample[0][:100]})")
        elif sample and not headings.FUEL_OR_WATER_UNIT.split(sample[0][:100])[1]:
            texts.append(sample[0][:100])
    texts += [f"({cell})" for row in table.title if any(map(headings.UNIT, row)) for cell in row]
    return next(filter(None, map(headings.foreign_unit, texts)), None)


def choose_unit(
    selected: SelectedReadings, name: str, stated: str | None, options: Options, option: str
) -> str:
    """Returns the unit that the user gave, or else the stated one. A unit is never guessed."""
    given = options.given(option)
    if given and stated and given != stated:
        selected.notes.append(f"{name!r} is read as {given}, as asked. The file says {stated}.")
    if unit := given or stated:
        return unit
    load = isinstance(options, LoadOptions) and option == "unit"
    choices = "kW, MW, W, kWh, MWh or Wh" if load else "{per_kwh}, {per_mwh} or {cents_per_kwh}"
    if isinstance(options, WeatherOptions):
        choices = "{celsius} or {fahrenheit}"
    remedy = options.advice("Set {flag} to " + choices + ".", flag=options.flag(option))
    raise RefusedError("unknown_unit", f"The file gives no unit for {name!r}. " + remedy)
