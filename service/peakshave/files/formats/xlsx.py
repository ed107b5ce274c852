"""Excel workbooks, as the rows of one sheet."""

import io
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from datetime import datetime, timedelta
from itertools import islice
from typing import Any
from zipfile import ZipFile

from peakshave.files.formats.rows import HEAD_ROWS, FileRows, Format, Row, readings_score
from peakshave.files.formats.zip_archive import choose_sheet
from peakshave.files.limits import MAX_CELLS, MAX_ROWS, check_size
from peakshave.files.options import Options
from peakshave.files.vocabulary.dates_and_numbers import ALMOST_MIDNIGHT


def is_strict_workbook(archive: ZipFile) -> bool:
    """Returns whether it has the namespace of Strict Open XML, in which openpyxl sees no sheet."""
    part = "xl/workbook.xml"
    return part in archive.namelist() and b"purl.oclc.org/ooxml" in archive.read(part)


@contextmanager
def open_workbook(data: bytes, options: Options) -> Iterator[FileRows]:
    """Yields the format and the rows of the sheet that holds the readings."""
    # openpyxl streams its rows, and refuses XML entities because defusedxml is installed.
    from openpyxl import load_workbook

    with (
        warnings.catch_warnings(action="ignore", category=UserWarning),
        closing(load_workbook(io.BytesIO(data), read_only=True, data_only=True)) as book,
    ):
        names = [sheet.title for sheet in book.worksheets]
        scores = {n: readings_score(list(islice(_sheet_rows(book[n]), HEAD_ROWS))) for n in names}
        # A cover sheet may have a row or two that look like readings.
        likely = [name for name in names if scores[name] * 10 > max(scores.values())]
        name = choose_sheet(names, likely or names[:1], options)
        yield Format(f"XLSX sheet {name!r}"), _sheet_rows(book[name])


def _sheet_rows(sheet: Any) -> Iterator[Row]:
    sheet.reset_dimensions()  # Some writers declare them wrongly, which would cut rows off.
    count = 0
    for line, cells in enumerate(sheet.iter_rows(values_only=True), 1):
        count += len(cells)
        check_size(line, MAX_ROWS, "rows")
        check_size(count, MAX_CELLS, "cells")
        yield line, [_cell_text(cell) for cell in cells]


def _cell_text(cell: object) -> str:
    if isinstance(cell, datetime) and cell.year <= 1900:  # How a workbook holds 24:00.
        cell -= datetime(1899, 12, 31)
    if isinstance(cell, timedelta):
        if timedelta(seconds=86_399) < cell < timedelta(days=1):
            return ALMOST_MIDNIGHT
        minutes, seconds = divmod(round(cell.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02}:{seconds:02}"
    return "" if cell is None else str(cell)
