"""Australia's NEM12 meter data, as the rows of an ordinary table."""

from collections.abc import Iterable, Iterator
from itertools import pairwise

from peakshave.errors import RefusedError
from peakshave.files.formats.rows import PADDING, Format, Row
from peakshave.files.messages import quoted
from peakshave.files.vocabulary.dates_and_numbers import is_dated

NEM12 = Format("NEM12", codes_flow=True, writes_zeros=True)
_FLOWS = {"E": "import", "B": "export"}


def is_nem12(head: Iterable[Row]) -> bool:
    """Returns whether a channel's 200 record is followed by a day's 300 record in these rows."""
    return any(
        (channel[0], day[0]) == ("200", "300") and is_dated(day[1]) and not is_dated(channel[1])
        for (_, channel), (_, day) in pairwise(_records(head))
    )


def nem12_rows(rows: Iterator[Row]) -> Iterator[Row]:
    """Yields a row of headings, then a row for each interval of each import or export channel.

    A 200 record opens a channel, and each 300 record after it holds a day in market time. The 400
    records after a day give the quality of its intervals, where N means that there is no reading.
    """
    yield 0, ["date", "start (AEST)", "duration", "NMI", "flow", "channel", "unit", "value"]
    channel = [""] * 9
    day: list[Row] = []
    units = {}
    for line, cells in _records(rows):
        if cells[0] == "400":
            if day and cells[3].upper().startswith("N"):
                for _, interval in _numbered_intervals(day, line, cells[1], cells[2]):
                    interval[-1] = ""
            continue
        yield from day
        day = []
        if cells[0] == "200":
            channel = cells
            units[channel[4].upper()] = channel[7]
        elif cells[0] == "300" and channel[4][:1].upper() in _FLOWS:
            day = _day_rows(channel, line, cells)
    yield from day
    if not any(suffix[:1] in _FLOWS for suffix in units):
        raise _no_active_energy(units)


def _no_active_energy(units: dict[str, str]) -> RefusedError:
    """Returns the refusal of a file with no E or B channel, given each channel's unit."""
    reactive = all("var" in unit.lower() for unit in units.values())
    found = quoted(f"{suffix} in {unit}" for suffix, unit in units.items())
    return RefusedError(
        "no_readings",
        f"The file holds {'only reactive energy' if reactive else 'no imports or exports'}: "
        f"{found}. Export the meter's E channels, in kWh.",
    )


def _records(rows: Iterable[Row]) -> Iterator[Row]:
    """Yields the rows that are not blank, with 30.0 as 30 and empty cells for those left off."""
    for line, cells in rows:
        if any(trimmed := [cell.strip(PADDING).removesuffix(".0") for cell in cells]):
            yield line, trimmed + [""] * 9


def _day_rows(channel: list[str], line: int, cells: list[str]) -> list[Row]:
    nmi = channel[1]
    suffix = channel[4].upper()
    unit = channel[7]
    step = channel[8].lstrip("0")
    starts = range(0, 1440, int(step)) if step in ("5", "10", "15", "30", "60") else range(0)
    quality = "".join(cells[2 + len(starts) :][:1])[:1].upper()
    if not starts or not quality.isalpha():
        detail = f"Line {line} is not a day of {step[:9]!r}-minute values. Export it again."
        raise RefusedError("damaged_file", detail)
    # NEM12 has no mark for thousands, so a comma is the decimal mark of a spreadsheet.
    values = ["" if quality == "N" else cell.replace(",", ".") for cell in cells[2:]]
    labels = [step, nmi, _FLOWS[suffix[0]], suffix, unit]
    return [
        (line, [cells[1], f"{at // 60}:{at % 60:02}", *labels, value])
        for at, value in zip(starts, values, strict=False)
    ]


def _numbered_intervals(day: list[Row], line: int, first: str, last: str) -> list[Row]:
    """Returns the day's intervals from `first` to `last`, which count from 1."""
    numbers = [int(text) for text in (first, last) if text.isdecimal() and len(text) < 9]
    if len(numbers) < 2 or not 1 <= numbers[0] <= numbers[1] <= len(day):
        detail = f"Line {line} names intervals that its day does not have. Export it again."
        raise RefusedError("damaged_file", detail)
    return day[numbers[0] - 1 : numbers[1]]
