"""Tells a gas meter's kWh from an electric meter's, by the volumes that the file gives too."""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import Mask
from peakshave.files.columns.meters import LabelledRows
from peakshave.files.columns.numbers import read_numbers
from peakshave.files.vocabulary import headings

_MOST_SCATTER = 0.03  # Gas varies a little in its heat, and volumes are rounded.


def check_not_fuel(file: LabelledRows, numeric: list[int], column: int, rows: Mask) -> None:
    """Refuses the column's values in these rows if they are a fixed multiple of a volume."""
    for unit, volume_column, volume_rows in _volumes(file, numeric, column, rows):
        if _in_proportion(file, column, rows, volume_column, volume_rows):
            raise RefusedError(
                "unknown_unit",
                f"{file.table.names[column]!r} is a fixed multiple of the file's readings in "
                f"{unit}, so it looks like gas. Export the electric meter's readings. "
                + file.options.advice("If it is electricity, name it with {column}."),
            )


def _volumes(
    file: LabelledRows, numeric: list[int], column: int, rows: Mask
) -> Iterator[tuple[str, int, Mask]]:
    """Yields the unit, column and rows of each volume: beside the load, or in rows of its own."""
    for other in numeric:
        if other != column and (unit := _volume_unit(file.table.names[other])):
            yield unit, other, rows
    for labels in file.labels:
        for code, text in enumerate(labels.texts[:20]):
            if unit := _volume_unit(text):
                yield unit, column, labels.rows([code]) & ~rows


def _volume_unit(text: str) -> str | None:
    unit = headings.foreign_unit(text)
    return unit if unit and headings.FUEL_OR_WATER_UNIT(unit) else None


def _in_proportion(
    file: LabelledRows, column: int, rows: Mask, other_column: int, other_rows: Mask
) -> bool:
    """Returns whether two series rise and fall as one, at the times that they share."""
    _, own, other = np.intersect1d(file.times[rows], file.times[other_rows], return_indices=True)
    with suppress(RefusedError):  # A fault in a column that is not the load refuses nothing.
        energy = read_numbers(file.table.take(rows), column, file.options)[own]
        volume = read_numbers(file.table.take(other_rows), other_column, file.options)[other]
        known = ~np.isnan(energy + volume)
        energy, volume = energy[known], volume[known]
        if volume.sum() > 0 and len(np.unique(energy)) > 2:
            scatter = np.abs(energy - volume * energy.sum() / volume.sum()).sum()
            return bool(scatter < _MOST_SCATTER * energy.sum())
    return False
