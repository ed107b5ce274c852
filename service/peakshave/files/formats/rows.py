"""The rows that every format yields, and how to tell a reading from a title among them."""

from collections.abc import Iterator
from dataclasses import dataclass

from peakshave.files.options import Decimal
from peakshave.files.vocabulary.dates_and_numbers import is_dated, is_number, is_placeholder


@dataclass(frozen=True)
class Format:
    """A kind of file, and what its numbers can be taken to mean."""

    name: str  # as shown to the user
    decimal: Decimal | None = "point"  # the usual mark, if it has one
    codes_flow: bool = False  # its standard says which readings are exports
    writes_zeros: bool = False  # so a listed interval with no value is unknown, and not 0


Row = tuple[int, list[str]]
"""A line number and its cells."""
FileRows = tuple[Format, Iterator[Row]]

HEAD_ROWS = 200
"""How many rows are looked at to choose a separator or a sheet, and to find the table."""
PADDING = " \t\r\n\xa0\u200b\ufeff\x1a\"'="


def date_position(cells: list[str]) -> int | None:
    """Returns the index of the date in a row of readings, or None if the row is no reading.

    A reading has a date and a number. Two numbers with no date also count, since a time may be
    written as a number, and give -1.
    """
    numbers = sum(is_number(cell.strip(PADDING)) for cell in cells[:60])
    if (dated := first_date(cells)) is None:
        return -1 if numbers >= 2 else None
    return dated if numbers else None


def first_date(cells: list[str]) -> int | None:
    """Returns the index of the row's date, if it has one, whether or not it has a number."""
    return next((i for i, cell in enumerate(cells[:60]) if is_dated(cell.strip(PADDING))), None)


def readings_score(head: list[Row]) -> int:
    """Returns how much these rows look like readings, to choose among separators or sheets.

    A reading with a date scores 2. One with only numbers, or a date beside a gap, scores 1.
    """
    return sum(_row_score(cells) for _, cells in head)


def _row_score(cells: list[str]) -> int:
    if (at := date_position(cells)) is not None:
        return 1 if at < 0 else 2
    return any(map(is_placeholder, cells[:60])) and first_date(cells) is not None
