"""New Zealand's half-hour meter data (EIEP3), as the rows of an ordinary table."""

import re
from collections.abc import Iterator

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
    """Returns whether the text opens with the header record of a half-hour file."""
    return bool(re.match(r"(?i)\W*HDR\W+ICPHH\b", start))


def eiep3_rows(rows: Iterator[Row]) -> Iterator[Row]:
    """Yields a row of headings, then each DET record, whose cells keep their positions."""
    yield 0, _HEADINGS
    for line, cells in rows:
        record = _record(cells)
        if record[0] == "DET":
            record[_DATE] = record[_DATE].replace("/", ".")  # Dotted dates are read day first.
            record[_FLOW] = _FLOWS.get(record[_FLOW], record[_FLOW])
            yield line, record


def _record(cells: list[str]) -> list[str]:
    """Returns a cell for each heading, in capitals."""
    filled = cells + [""] * len(_HEADINGS)
    return [cell.strip(PADDING).upper() for cell in filled[: len(_HEADINGS)]]
