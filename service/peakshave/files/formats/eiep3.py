"""New Zealand's half-hour meter data (EIEP3), as the rows of an ordinary table."""

import re
from collections.abc import Iterator
from itertools import dropwhile

from peakshave.files.formats.rows import PADDING, Format, Row

EIEP3 = Format("EIEP3", codes_flow=True)
_HEADINGS = [
    "record",
    "ICP (meter)",
    "channel",
    "status",
    "date",
    "settlement period",
    "kWh",
    "kvarh",
    "kVAh",
    "flow",
]
_DATE, _FLOW = _HEADINGS.index("date"), _HEADINGS.index("flow")
_FLOWS = {"X": "import", "I": "export"}  # exit from the network, and injection into it


def is_eiep3(start: str) -> bool:
    """Returns whether the text has the header record of a half-hour file near its top."""
    return bool(re.search(r"(?i)\bHDR\W+ICPHH\b", start[:2_000]))


def eiep3_rows(rows: Iterator[Row]) -> Iterator[Row]:
    """Yields a row of headings, then each record below the header, with its cells in place."""
    yield 0, _HEADINGS
    records = ((line, _record(cells)) for line, cells in rows)
    for line, record in dropwhile(lambda row: "HDR" not in row[1], records):
        if "HDR" not in record:
            record[_DATE] = record[_DATE].replace("/", ".")  # Dotted dates are read day first.
            record[_FLOW] = _FLOWS.get(record[_FLOW], record[_FLOW])
            yield line, record


def _record(cells: list[str]) -> list[str]:
    """Returns a cell for each heading, in capitals."""
    filled = cells + [""] * len(_HEADINGS)
    return [cell.strip(PADDING).upper() for cell in filled[: len(_HEADINGS)]]
