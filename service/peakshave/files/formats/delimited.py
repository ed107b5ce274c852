"""CSV and other text whose cells are parted by a separator."""

import csv
import re
from collections.abc import Iterable, Iterator
from typing import Any

from peakshave.errors import RefusedError
from peakshave.files.formats.eiep3 import EIEP3, eiep3_rows, is_eiep3
from peakshave.files.formats.nem12 import NEM12, is_nem12, nem12_rows
from peakshave.files.formats.rows import HEAD_ROWS, FileRows, Format, Row, readings_score
from peakshave.files.limits import MAX_CELLS, check_size
from peakshave.files.vocabulary.dates_and_numbers import is_dated

# The comma is late so that it loses a tie: it may be the decimal mark.
_SEPARATORS = {
    "\t": Format("tab-separated text", decimal=None),
    ";": Format("semicolon-separated text", decimal="comma"),
    "|": Format("bar-separated text", decimal=None),
    ",": Format("comma-separated text", decimal="point"),
    " ": Format("space-separated text", decimal=None),
}
_QUOTED_ROW = re.compile(r'\s*+"((?:[^"]++|"")*+)"[,;\s]*+')


def read_delimited(start: str, lines: Iterable[str], data: bytes) -> FileRows:
    """Returns the format and the rows of a text that begins with `start`.

    The separator is the one that makes the first lines look most like readings. A spreadsheet that
    did not know the separator saves each row as one quoted cell, so that is tried too.
    """
    head = [line[:5_000] for line in start.split("\n") if line.strip()][:HEAD_ROWS]
    unquoted = list(map(_without_row_quotes, head))
    scores = {}
    for quoted, texts in enumerate([head] if unquoted == head else [head, unquoted]):
        for separator in _SEPARATORS:
            rows = [(0, next(_csv_reader([line], separator))) for line in texts]
            # Spaces part a date from its time in any file.
            score = min(readings_score(rows), 1) if separator == " " else readings_score(rows)
            scores[separator, quoted] = is_nem12(rows), score
    separator, quoted = max(scores, key=scores.__getitem__)
    check_size(data.count(separator.encode()), MAX_CELLS, "cells")
    records = _rows(map(_without_row_quotes, lines) if quoted else lines, separator)
    if scores[separator, quoted][0]:
        return NEM12, nem12_rows(records)
    if is_eiep3(start):
        return EIEP3, eiep3_rows(records)
    return _SEPARATORS[separator], records


def _without_row_quotes(line: str) -> str:
    found = _QUOTED_ROW.fullmatch(line)
    return found[1].replace('""', '"') + "\n" if found else line


def _rows(lines: Iterable[str], separator: str) -> Iterator[Row]:
    reader = _csv_reader(lines, separator)
    line = 0
    try:
        for cells in reader:
            if reader.line_num > line + 1 and _swallows_rows(cells, separator):
                raise csv.Error("a quote is never closed")
            line = reader.line_num
            yield line, cells
    except csv.Error as error:
        detail = f"Line {line + 1} cannot be read: {error}. Check its quotes."
        raise RefusedError("damaged_file", detail) from error


def _csv_reader(lines: Any, separator: str) -> Any:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True)


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Returns whether a quoted cell has run on over dated rows, as after an unclosed quote."""
    inner = [line.split(separator) for cell in cells for line in cell.split("\n")[1:]]
    return any(len(parts) > 1 and any(map(is_dated, parts)) for parts in inner)
