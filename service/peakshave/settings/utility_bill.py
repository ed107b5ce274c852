"""A bill as the utility sent it, against which a site's rate and meter can be checked."""

from collections.abc import Iterable
from itertools import pairwise
from typing import Annotated, Self

from pydantic import AfterValidator, Field, model_validator

from peakshave.settings.billing_dates import LONGEST_CYCLE_DAYS
from peakshave.settings.fields import Amount, Day, Number, Strict, about
from peakshave.text import at_field, say

MOST_BILLS = 60
# Each figure that can be checked, and what people call it.
LINES = {"kwh": "Imported", "export_kwh": "Exported", "peak_kw": "Demand", "total": "Total"}


class UtilityBill(Strict):
    """One of the utility's own bills. Give whichever of its figures it has."""

    first_day: Day = about("Of the period that it bills.", "2026-07-01")
    last_day: Day = about("Of that period. The next bill's first day does as well.", "2026-07-31")
    kwh: Amount | None = about("Energy drawn from the grid, kWh.", 321000, default=None)
    export_kwh: Amount | None = about("Energy fed to the grid, kWh.", 0, default=None)
    peak_kw: Amount | None = about("Its highest demand, measured or billed, kW.", 700, default=None)
    total: Number | None = about(
        "This period's charges with tax, without any earlier balance, money.", 46100, default=None
    )

    @model_validator(mode="after")
    def _can_be_checked(self) -> Self:
        if not 0 < (self.last_day - self.first_day).days <= LONGEST_CYCLE_DAYS:
            cause = f"must be 1 to {LONGEST_CYCLE_DAYS} days after the first day"
            raise ValueError(at_field("last_day", cause))
        if all(getattr(self, line) is None for line in LINES):
            raise ValueError(say("give at least one of {kwh}, {peak_kw} and {total}"))
        return self


def in_order(bills: Iterable[UtilityBill]) -> tuple[UtilityBill, ...]:
    """The bills by date, or a ValueError if two of them overlap."""
    ordered = tuple(sorted(bills, key=lambda bill: bill.first_day))
    for earlier, later in pairwise(ordered):
        if later.first_day < earlier.last_day:
            template = "the bills from {one} and from {other} overlap; check their dates"
            raise ValueError(say(template, one=earlier.first_day, other=later.first_day))
    return ordered


Bills = Annotated[tuple[UtilityBill, ...], Field(max_length=MOST_BILLS), AfterValidator(in_order)]
