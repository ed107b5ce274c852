"""The utility's own bills beside the backtest's, line by line."""

from collections.abc import Iterator

from peakshave.backtest.inputs import Inputs
from peakshave.backtest.report.document import Section
from peakshave.backtest.report.wording import written_day

UNITS = {"kwh": "kWh", "export_kwh": "kWh exported", "peak_kw": "kW"}


def sections(inputs: Inputs) -> Iterator[Section]:
    """None unless a bill was checked. The answer gives the verdict, and any causes."""
    units = UNITS | {"total": inputs.site.tariff.currency}
    rows = [
        (
            f"{written_day(one.bill.first_day)}, {units[line.name]}",
            *(f"{amount:z,.2f}" for amount in (line.billed, line.computed, line.difference)),
            ("-" if line.share is None else f"{line.share:z,.2%}") + ("" if line.agrees else " *"),
        )
        for one in inputs.bill_check.bills
        for line in one.lines
    ]
    if rows:
        headings = "Bill from", "The utility's", "Ours", "Difference", "Share"
        key = (
            "Ours are for the file's load with the equipment idle, in the billing cycle that "
            "overlaps the bill most. A line marked * does not agree."
        )
        yield Section("Real bills", [key], [headings, *rows])
