"""A table of the utility's bills, one to a row. Its headings must say what each column is."""

import re
from datetime import date, timedelta
from math import isnan
from typing import Any

import numpy as np
from pydantic import ValidationError

from peakshave.errors import RefusedError
from peakshave.files.columns.numbers import read_numbers
from peakshave.files.formats.detection import open_rows
from peakshave.files.layouts.build import build_table
from peakshave.files.layouts.table import Table
from peakshave.files.limits import check_size
from peakshave.files.options import Options
from peakshave.files.vocabulary.dates_and_numbers import date_text, epoch_day, split_stamp
from peakshave.files.vocabulary.headings import END, START, AnyWord
from peakshave.settings.billing_dates import LONGEST_CYCLE_DAYS
from peakshave.settings.fields import invalid, message_of
from peakshave.settings.utility_bill import LINES, MOST_BILLS, UtilityBill, in_order
from peakshave.text import Text, say

MAX_BILLS_BYTES = 2**20
SHORTEST_DAYS = 7  # 01/02 to 01/03 is a month in one date order, and too short in the other
HEADINGS = "Head the columns first day, last day, kWh, export kWh, kW and total."
_FIRST, _LAST = AnyWord("first"), AnyWord("last to through thru")
_UNIT = re.compile(r"(?i:(?:k|\bk )w(?P<hours> ?h)?)(?![a-z])")
_EXPORT = AnyWord("export* einspeis*")
_MONEY = AnyWord(r"cost* charge* price* rate per amount [$€£]")
_TOTAL = AnyWord("total amount *betrag gesamt* summe montant importe")
# All that a figure's heading may hold. Any other word may make it another figure: "Solar kWh",
# "Contract kW", "Total MWh", "Tax amount".
_ANY_FIGURE = "total gesamt* bill billed billing metered measured actual electric* in of"
_PLAIN_WORDS = {
    "kwh": AnyWord(
        f"{_ANY_FIGURE} energy energie usage use used consum* consomm* import* delivered "
        "*verbrauch *bezug"
    ),
    "export_kwh": AnyWord(f"{_ANY_FIGURE} energy energie export* einspeis*"),
    "peak_kw": AnyWord(f"{_ANY_FIGURE} demand peak max maximum highest *leistung puissance"),
    "total": AnyWord(
        f"{_ANY_FIGURE} amount due costs? charges? current new invoice (?:rechnungs)?betrag summe "
        r"montant importe brutto ttc (?:inc|incl|including|with)\W+(?:tax|vat|gst) "
        "usd eur gbp cad aud nzd chf"
    ),
}
_CELL_UNIT = re.compile(r"(?i:[km]?wh?)\b|¢")
_CELL_UNITS = {"kwh": "kwh", "export_kwh": "kwh", "peak_kw": "kw"}


class _NoOptions(Options):
    """So small a file is easier to mend than to describe."""

    def given(self, name: str) -> None:
        return None

    def advice(self, template: str, **values: str) -> Text:
        return say("Save one sheet as CSV, with dates as 2026-07-01 and numbers as 1234.5.")


def read_bills(data: bytes) -> tuple[UtilityBill, ...]:
    check_size(len(data), MAX_BILLS_BYTES, "bytes")
    table = _table_in(data)
    columns = _columns(table)
    dates = [table.columns[columns[name]].tolist() for name in ("first_day", "last_day")]
    table = table.take(np.array([any(map(_date_in, pair)) for pair in zip(*dates, strict=True)]))
    if not 0 < len(table.lines) <= MOST_BILLS:
        detail = f"The file has {len(table.lines):,} rows with dates; give 1 to {MOST_BILLS} bills."
        raise RefusedError("bad_bills", detail)
    figures = {line: _figures(table, columns[line], line) for line in LINES if line in columns}
    bills = []
    for row, (first, last) in enumerate(_periods(table, columns["first_day"], columns["last_day"])):
        given = {line: values[row] for line, values in figures.items() if not isnan(values[row])}
        bills.append(_bill(table.lines[row], first_day=first, last_day=last, **given))
    try:
        return in_order(bills)
    except ValueError as error:
        raise RefusedError("bad_bills", message_of(error)) from None


def _table_in(data: bytes) -> Table:
    try:
        with open_rows(data, _NoOptions()) as (kind, rows):
            return build_table(kind, rows)
    except RefusedError as error:
        if error.code != "no_readings":  # whose advice is for a meter's export
            raise
        detail = f"No row has a date and a number. {HEADINGS}"
        raise RefusedError("bad_bills", detail) from None


def _figures(table: Table, column: int, line: str) -> list[float]:
    for row, cell in enumerate(table.columns[column].tolist()):
        if (unit := _CELL_UNIT.search(cell)) and unit[0].lower() != _CELL_UNITS.get(line):
            detail = f"{table.cite(row, column)}, which is not in the unit of its heading."
            raise RefusedError("mixed_units", detail)
    return list(read_numbers(table, column, _NoOptions()).tolist())


def _meaning(heading: str) -> str | None:
    """The field that a column with this heading may hold."""
    unit = _UNIT.search(heading)
    if unit:
        if _MONEY(heading) or "/" in heading:
            return None
        return "peak_kw" if not unit["hours"] else "export_kwh" if _EXPORT(heading) else "kwh"
    if _TOTAL(heading):
        return "total"
    if START(heading) or _FIRST(heading):
        return "first_day"
    return "last_day" if END(heading) or _LAST(heading) else None


def _is_plain(heading: str, field: str) -> bool:
    if field not in _PLAIN_WORDS:
        return True
    _, rest = _PLAIN_WORDS[field].split(_UNIT.sub(" ", heading))
    return not any(letter.isalnum() or letter in "%¢" for letter in rest)


def _columns(table: Table) -> dict[str, int]:
    found: dict[str, int] = {}
    doubtful: dict[int, str] = {}
    for column, heading in enumerate(table.names):
        field = _meaning(heading)
        if field and not _is_plain(heading, field):
            doubtful[column] = field
        elif field in found:
            detail = f"{table.listed([found[field], column])} seem to hold the same thing. "
            raise RefusedError("ambiguous_column", detail + "Keep one, or add them up.")
        elif field:
            found[field] = column
    if unsure := [column for column, field in doubtful.items() if field not in found]:
        detail = f"{table.listed(unsure)} may not be the whole bill's figure, or in its unit. "
        raise RefusedError("ambiguous_column", f"{detail}{HEADINGS} Remove any others.")
    if not found.keys() >= {"first_day", "last_day"} or not found.keys() & LINES.keys():
        detail = f"A bill needs two dates and a figure, and the headings are {table.names[:20]}. "
        raise RefusedError("unknown_column", detail + HEADINGS)
    return found


def _date_in(cell: str) -> str:
    return date_text(split_stamp(cell[:100])[0])


def _periods(table: Table, first: int, last: int) -> list[tuple[date, date]]:
    """Each row's two days, in the one date order that gives every bill a believable length."""
    texts = [list(map(_date_in, table.columns[column].tolist())) for column in (first, last)]
    for column, own in zip((first, last), texts, strict=True):
        if "" in own:
            raise RefusedError("bad_date", f"{table.cite(own.index(''), column)}, not a date.")
    readings = set()
    for order in ("dmy", "mdy"):
        days = np.array([[epoch_day(text, order) for text in own] for own in texts], dtype=float)
        if not np.isnan(days).any():
            readings.add(tuple(map(tuple, days.T.tolist())))
    if len(readings) > 1:
        lengths = range(SHORTEST_DAYS, LONGEST_CYCLE_DAYS + 1)
        readings = {one for one in readings if all(end - start in lengths for start, end in one)}
    if len(readings) != 1:
        detail = "The dates do not show whether the day or the month comes first, or one is wrong. "
        raise RefusedError("bad_date", detail + "Write them as 2026-07-01.")
    epoch = date(1970, 1, 1)
    return [(epoch + timedelta(start), epoch + timedelta(end)) for start, end in readings.pop()]


def _bill(line: int, **fields: Any) -> UtilityBill:
    try:
        return UtilityBill(**fields)
    except ValidationError as error:
        raise RefusedError("bad_bills", f"Line {line}: " + invalid(error).detail) from None
