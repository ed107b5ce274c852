"""The rows that every format yields, and how to tell a reading from a title among them."""

from collections.abc import Iterator
from dataclasses import dataclass

from peakshave.files.options import Decimal
from peakshave.files.vocabulary.dates_and_numbers import is_dated, is_number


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
    cells = [cell.strip(PADDING) for cell in cells[:60]]
    dated = next((i for i, cell in enumerate(cells) if is_dated(cell)), -1)
    numbers_needed = 1 if dated >= 0 else 2
    return dated if sum(map(is_number, cells)) >= numbers_needed else None


def readings_score(head: list[Row]) -> int:
    """Returns how much these rows look like readings, to choose among separators or sheets.

    A reading with a date scores 2, one with only numbers scores 1, and any other row 0.
    """
    positions = [date_position(cells) for _, cells in head]
    return sum(1 if at < 0 else 2 for at in positions if at is not None)
