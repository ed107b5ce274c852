"""A column of numbers, whatever its decimal mark."""

import re
from contextlib import suppress

import numpy as np

from peakshave.errors import RefusedError
from peakshave.files.arrays import Floats, distinct
from peakshave.files.layouts.table import Table
from peakshave.files.options import Options
from peakshave.files.vocabulary.dates_and_numbers import NUMBER, is_placeholder, tidy

_NO_READING = (-9999, -99999, -999999)
_SPELLINGS = {
    "point": re.compile(r"(\d*|[1-9]\d{0,2}([,' ]\d{2,3})*[,' ]\d{3})(\.\d*)?([eE][-+]?\d+)?"),
    "comma": re.compile(r"(\d*|[1-9]\d{0,2}([.' ]\d{3})+)(,\d*)?([eE][-+]?\d+)?"),
}
_LARGEST = 1e13


def read_numbers(table: Table, column: int, options: Options) -> Floats:
    """Returns the column's values, with NaN for those marked as missing."""
    cells = table.columns[column]
    values = _plain_numbers(table, column, options)
    if values is None:
        texts, codes = distinct(cells.tolist())
        found = [NUMBER.fullmatch(tidy(text)) for text in texts]
        if len(suffixes := {m[6].lower() for m in found if m and m[6]}) > 1:
            detail = f"{table.names[column]!r} mixes {sorted(suffixes)}. Give it one unit."
            raise RefusedError("mixed_units", detail)
        digits = [m[4].strip() for m in found if m]
        mark = options.given("decimal") or _decimal_mark(table, column, digits, options)
        values = np.array([_cell_value(*pair, mark) for pair in zip(texts, found, strict=True)])[
            codes
        ]
    if (bad := np.abs(values) > _LARGEST).any():
        raise RefusedError(
            "bad_number",
            f"{table.cite(bad.argmax(), column)} in {table.names[column]!r}, which is not a usable "
            "number. " + options.advice("Correct or empty it, or set {decimal}."),
        )
    return np.where(np.isin(values, _NO_READING), np.nan, values)


def _plain_numbers(table: Table, column: int, options: Options) -> Floats | None:
    """Returns the values if all are bare numbers with a sure decimal mark, and else None.

    This is the fast way: NumPy converts the whole column at once.
    """
    cells = table.columns[column]
    votes = _point_votes([c[:100] for c in table.samples[column]])
    mark = options.given("decimal") or ("comma" if votes < 0 else "point" if votes else None)
    if mark == "comma" and (np.strings.find(cells, ".") < 0).all():
        cells = np.strings.replace(cells, ",", ".")
    elif mark == "comma" or not (mark or table.format.decimal == "point"):
        return None
    values = np.full(len(cells), np.nan)
    with suppress(ValueError), np.errstate(over="ignore"):
        values[cells != ""] = cells[cells != ""].astype(np.float64)
        return values
    return None


def _cell_value(text: str, found: re.Match[str] | None, mark: str) -> float:
    """Returns the cell's number: NaN if it is marked as missing, infinity if it is unreadable."""
    if not found:
        return np.nan if is_placeholder(tidy(text)) else np.inf
    if not _SPELLINGS[mark].fullmatch(digits := found[4].strip()):
        return np.inf
    digits = re.sub("[,' ]" if mark == "point" else "[.' ]", "", digits).replace(",", ".")
    return -float(digits) if found[1] or "-" in found.group(2, 3, 5) else float(digits)


def _point_votes(digits: list[str]) -> int:
    """Returns how many numbers need a decimal point, less how many need a decimal comma.

    "1.5" counts 1 and "1,5" counts -1. "1,500" can be read either way, and counts 0.
    """
    point, comma = _SPELLINGS["point"].fullmatch, _SPELLINGS["comma"].fullmatch
    return sum(bool(point(text)) - bool(comma(text)) for text in digits)


def _decimal_mark(table: Table, column: int, digits: list[str], options: Options) -> str:
    """Returns "point" or "comma", going by this column, then the others, then the format."""
    marked = [text for text in digits if "," in text or "." in text]
    cells = [NUMBER.fullmatch(cell[:100]) for sample in table.samples for cell in sample]
    if votes := _point_votes(marked) or _point_votes([found[4] for found in cells if found]):
        return "point" if votes > 0 else "comma"
    # Every mark is followed by three digits, so only the kind of file can tell.
    commas = ["," in text for text in marked]
    if not marked or (not any(commas) and table.format.decimal == "point"):
        return "point"
    if all(commas) and table.format.decimal == "comma" and set(digits) <= {*marked, "0"}:
        return "comma"
    row = int(np.argmax(np.strings.find(table.columns[column], marked[0]) >= 0))
    raise RefusedError(
        "ambiguous_decimal",
        f"{table.cite(row, column)}, whose mark may part decimals or thousands. "
        + options.advice("Set {decimal} to {point} or {comma}."),
    )
