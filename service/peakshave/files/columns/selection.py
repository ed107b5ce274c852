"""The steps that all files share: from bytes to the rows of one meter or zone."""

from dataclasses import dataclass, field, replace
from datetime import tzinfo

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import Floats, Ints, Mask
from peakshave.files.columns.blocks import exported_rows, with_block_numbers
from peakshave.files.columns.fuel import check_not_fuel
from peakshave.files.columns.labels import read_labels, superseded_rows
from peakshave.files.columns.meters import LabelledRows, Series, split_series
from peakshave.files.columns.numbers import read_numbers
from peakshave.files.columns.parts import how_to_combine
from peakshave.files.columns.times import WrittenTimes, read_times
from peakshave.files.columns.values import (
    load_candidates,
    load_columns,
    numeric_columns,
    price_column,
    temperature_column,
)
from peakshave.files.columns.wanted import Wanted, find_wanted
from peakshave.files.formats.detection import open_rows
from peakshave.files.layouts.build import build_table
from peakshave.files.layouts.table import Table
from peakshave.files.limits import MAX_CELLS, MOST_UNDATED_ROWS, check_size
from peakshave.files.messages import quoted
from peakshave.files.options import LoadOptions, Options, WeatherOptions
from peakshave.files.vocabulary import headings
from peakshave.files.vocabulary.dates_and_numbers import is_number
from peakshave.text import counted


@dataclass(frozen=True)
class Part:
    """One term of the load: a column's values in the rows of one series."""

    name: str
    column: int
    series: int
    export: bool


@dataclass(frozen=True)
class SelectedReadings:
    """The rows of one meter or price zone, and the parts to read from them, imports first.

    `series` numbers the series of each row, where channels or directions have rows of their own.
    `numeric` are all the columns that hold values. Later stages add to `notes`.
    """

    table: Table
    stamps: WrittenTimes
    series: Ints
    parts: list[Part]
    numeric: list[int]
    site: tzinfo
    notes: list[str] = field(default_factory=list)

    @property
    def columns(self) -> list[int]:
        """The columns that the parts are read from, each once."""
        return list(dict.fromkeys(part.column for part in self.parts))


def select_readings(data: bytes, site: tzinfo, options: Options) -> SelectedReadings:
    """Returns the rows and the value columns of the one meter or zone that is to be read."""
    with open_rows(data, options) as (kind, file_rows):
        table = build_table(kind, file_rows)
    stamps, about_time = read_times(table, site, options)
    numeric = numeric_columns(table, about_time)
    table = with_block_numbers(table, stamps, numeric)
    labels = read_labels(table, about_time, numeric)
    wanted = find_wanted(table, labels, numeric, options)
    added, subtracted = _value_columns(table, numeric, wanted, options)
    labels = [column for column in labels if column.column not in added + subtracted]
    if isinstance(options, WeatherOptions):  # Whole degrees in another column name no station.
        labels = [column for column in labels if not headings.TEMPERATURE(column.name)]
    keep = stamps.dated
    for column in labels:
        if codes := wanted.codes(column):
            keep = keep & column.rows(codes)
    notes = _check_undated(table, stamps, keep, added[0])

    def read_values(rows: Mask) -> Floats:
        return read_numbers(table.take(rows), added[0], options)

    file = LabelledRows(table, labels, stamps.keys, read_values, wanted, options)
    exports = exported_rows(table, stamps, added[0])
    found = [Series(keep & ~exports), Series(keep & exports, "export", export=True)]
    found = split_series(file, [series for series in found if series.rows.any()])
    found = [_without_superseded(file, series, notes) for series in found]
    check_size(len(found) * len(added + subtracted) * keep.sum(), 4 * MAX_CELLS, "values to add up")
    numbers = np.select([series.rows for series in found], list(range(len(found))), -1)
    if isinstance(options, LoadOptions):
        if not wanted.columns:
            check_not_fuel(file, numeric, added[0], found[0].rows)
        notes += _notes_on_choice(file, numeric, added + subtracted, found)
    if not (rows := numbers >= 0).all():
        table, stamps = table.take(rows), stamps.take(rows)
    parts = _parts(table, found, added, subtracted)
    return SelectedReadings(table, stamps, numbers[rows], parts, numeric, site, notes)


def _value_columns(
    table: Table, numeric: list[int], wanted: Wanted, options: Options
) -> tuple[list[int], list[int]]:
    """Returns the columns to add and those to subtract."""
    if wanted.columns:
        return wanted.columns, wanted.export_columns
    if isinstance(options, WeatherOptions):
        return [temperature_column(table, numeric, options.flag("column"))], []
    if not isinstance(options, LoadOptions):
        return [price_column(table, numeric, options.flag("column"))], []
    rest = [i for i in numeric if i not in wanted.export_columns]
    added, subtracted = load_columns(table, rest, options)
    return added, subtracted + wanted.export_columns


def _without_superseded(file: LabelledRows, series: Series, notes: list[str]) -> Series:
    if (old := superseded_rows(file.labels, file.times, series.rows)).any():
        notes.append(f"Left out {counted(old.sum(), 'row')} that the file marks as superseded.")
    return replace(series, rows=series.rows & ~old)


def _parts(table: Table, found: list[Series], added: list[int], exports: list[int]) -> list[Part]:
    parts = []
    for number, series in enumerate(found):
        for column in added + exports:
            name = table.names[column] + (f": {series.label}" if series.label else "")
            parts.append(Part(name, column, number, series.export or column in exports))
    return sorted(parts, key=lambda part: part.export)


def _notes_on_choice(
    file: LabelledRows, numeric: list[int], columns: list[int], found: list[Series]
) -> list[str]:
    """Returns notes on the columns and labels that are left out, and on labels that are read."""
    table, wanted, notes = file.table, file.wanted, []
    likely, unlikely = load_candidates(table, numeric)
    candidates = sorted(likely + unlikely) if wanted.columns else unlikely
    left_out = [table.names[i] for i in candidates if i not in columns and table.is_filled(i)]
    for labels in file.labels:
        if codes := wanted.codes(labels):
            others = [t for code, t in enumerate(labels.texts) if t and code not in codes]
            left_out += [f"{labels.name} {t}" for t in others if not headings.is_other_quantity(t)]
        elif labels.names_meters and not labels.describes_rows:
            read = np.any([series.rows for series in found], axis=0)
            if len(meters := list(filter(None, labels.among(read).values()))) > 1:
                notes.append(
                    f"The rows are from {quoted(meters, 20)}: check that they are one site."
                )
    if doubtful := _doubtful_labels(file, found):
        notes.append(
            f"Rows labelled {doubtful} are read as drawn: check that it is the load. "
            + file.options.advice("Name any exports with {export_columns}.")
        )
    if left_out:
        notes.append(f"Left out {quoted(left_out, 20)}. " + how_to_combine(file.options))
    return notes


def _doubtful_labels(file: LabelledRows, found: list[Series]) -> str:
    """Returns, for a note, the labels of imports that may not mean electricity drawn.

    They sound like something else. Or they are a few unknown words within one series, in a file
    that says nowhere else which way the energy flows.
    """
    imported = [series.rows for series in found if not series.export]
    describing = [labels for labels in file.labels if labels.describes_rows]
    flow_is_known = len(imported) < len(found) or any(
        all(map(headings.is_import, labels.texts)) and headings.DIRECTION(labels.name)
        for labels in describing
    )
    doubts = []
    for labels in describing:
        by_series = [list(labels.among(rows).values())[:20] for rows in imported]
        doubtful = [text for texts in by_series for text in texts if headings.is_not_drawn(text)]
        if not (doubtful or flow_is_known or file.wanted.codes(labels)):
            doubtful = [text for texts in by_series for text in _unknown_words(labels.name, texts)]
        if doubtful:
            doubts.append(f"{quoted(dict.fromkeys(doubtful))} under {labels.name!r}")
    return " and ".join(doubts)


def _unknown_words(heading: str, texts: list[str]) -> list[str]:
    """Returns those of a column's few labels that could be directions in some other tongue."""
    about_other_things = headings.is_other_quantity(heading) or headings.NOT_A_DIRECTION(heading)
    on_quality = "A" in texts and set(texts) <= headings.QUALITY_LETTERS
    if not 2 <= len(texts) <= 6 or about_other_things or on_quality:
        return []
    known = (
        headings.is_import,
        headings.PART,
        headings.QUALITY,
        headings.LENGTH_OR_CHANNEL,
        headings.load_unit,
    )
    return [text for text in texts if text and not any(means(text) for means in known)]


def _check_undated(table: Table, stamps: WrittenTimes, keep: Mask, column: int) -> list[str]:
    """Returns a note on the rows that are left out for having no date, if there are any.

    Totals and repeated headings may be left out. A reading with a broken date is refused, and so is
    a repeated heading that changes the unit.
    """
    undated = np.flatnonzero(~stamps.dated)
    unit = headings.load_unit(table.names[column])
    for row in undated[:MOST_UNDATED_ROWS] if keep.any() else undated[:1]:
        value = table.columns[column][row][:100]
        text = " ".join(cells[row][:100] for cells in table.columns)
        if (
            not stamps.dated.any()
            or (
                is_number(value)
                and not headings.SUMMARY(text)
                # The last row may be a total with no label, unless it starts as a date would.
                and (row + 1 < len(keep) or table.columns[stamps.columns[0]][row][:1].isdigit())
            )
        ):
            detail = "where a date should be. Write it as 2025-01-31 00:15, or remove the row."
            raise RefusedError("bad_date", f"{table.cite(row, stamps.columns[0])} {detail}")
        if unit and headings.load_unit(value) not in (None, unit):
            detail = (
                f"{table.cite(row, column)}, under {table.names[column]!r}. Split the file there."
            )
            raise RefusedError("mixed_units", detail)
    if not keep.any():
        raise RefusedError("no_readings", "No dated row has those labels. Choose another series.")
    if not len(undated):
        return []
    count = counted(len(undated), "row")
    return [f"Left out {count} with no date, from line {table.lines[undated[0]]}."]
