"""Sets each of the utility's bills beside ours, line by line."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import date, timedelta
from math import isnan
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel

from peakshave.bill_check.causes import TOLERANCE, agree, causes, table_of
from peakshave.bill_check.rebilling import Billed, Load, within
from peakshave.billing.bill import Period
from peakshave.billing.cycle import Cycle
from peakshave.billing.ratchets import Peaks, add_peaks
from peakshave.notices import Notice, notice
from peakshave.settings.fields import about
from peakshave.settings.utility_bill import LINES, UtilityBill
from peakshave.site_time import DAY, local, midnight
from peakshave.text import counted

LEAST_COVERED = 0.9  # of a bill's period, by the load on record
SEVERAL_CYCLES = 1.5  # a bill this much longer than our cycle may charge demand once or twice
MOST_SEARCHED = 12  # bills in the search for a cause, which works each out some fifty times
# The search also works out this many earlier cycles, for ratchets. Older peaks stay as billed.
RATCHET_CYCLES = 12
ONE_DAY = timedelta(days=1)


class Line(BaseModel):
    """One figure of a bill, beside ours."""

    name: str = about("The bill's field.", "kwh")
    billed: float = about("As on the utility's bill.", 321000.0)
    computed: float = about("From the load and the rate, for the cycle.", 320850.0)
    difference: float = about("computed less billed.", -150.0)
    share: float | None = about("That as a share of billed; null where billed is 0.", -0.0005)
    agrees: bool = about(f"Whether it is within {TOLERANCE:.1%}, and rounding.", True)


class CheckedBill(BaseModel):
    """A bill, and how the cycle that it is for compares."""

    bill: UtilityBill = about("As it was given.", None)
    cycle_first_day: date | None = about("Null if too little load is on record.", "2026-07-01")
    cycle_last_day: date | None = about("Of the same cycle.", "2026-07-31")
    lines: list[Line] = about("One for each figure that the bill gives; none if unchecked.", [])


class BillCheck(BaseModel):
    """How near the site's load and rate come to the utility's own bills."""

    bills: list[CheckedBill] = about("Oldest first.", [])
    checked: int = about("The bills whose periods have load on record.", 12)
    agrees: bool = about("Whether some were checked, and all their lines agree.", True)
    summary: str = about("That, and how near they came, for people.", "Checked against 12 ...")
    causes: list[Notice] = about("The likely causes of any difference.", [])


class _Match(NamedTuple):
    bill: UtilityBill
    period: Period  # ours
    theirs: Cycle  # our rate on the bill's dates
    on_record: int  # intervals, of those dates


def check(periods: Sequence[Period], bills: Sequence[UtilityBill]) -> BillCheck:
    """Both are in time order. `periods` need be only those around the bills."""
    periods = [period for period in periods if len(period.ledger)]
    if not periods or not bills:
        return _result([_unchecked(one) for one in bills], [])
    matches = {
        match.bill: match
        for match in _matches(periods, bills)
        if match.on_record >= LEAST_COVERED * match.theirs.intervals
        if match.on_record * match.theirs.site.step > DAY
    }
    checked = [_compared(matches[one]) if one in matches else _unchecked(one) for one in bills]
    found = list(_wrong_dates(list(matches.values())))
    if differing := [one.bill for one in checked if not all(line.agrees for line in one.lines)]:
        end = max(MOST_SEARCHED, [*matches].index(differing[-1]) + 1)
        found += _explained(periods, [*matches.values()][end - MOST_SEARCHED : end])
    return _result(checked, found)


def _explained(periods: Sequence[Period], matches: list[_Match]) -> Iterator[Notice]:
    """Bills whose load has gaps blur the search for a cause, so they join it only if all do."""
    whole = [one for one in matches if one.on_record >= (1 - TOLERANCE / 2) * one.theirs.intervals]
    if len(whole) < len(matches):
        missing = counted(sum(one.theirs.intervals - one.on_record for one in matches), "interval")
        template = (
            "the load on record lacks {missing} of the bills' periods, so its kWh are too low"
        )
        yield notice("missing_intervals", template, missing=missing)
    used = {
        one.bill: one.theirs
        for one in whole or matches
        if one.theirs.intervals < SEVERAL_CYCLES * one.period.cycle.intervals
    }
    if not used:
        return
    before = [period.cycle for period in periods if period.cycle.end <= matches[0].theirs.start]
    others = [*before[-RATCHET_CYCLES:], *(one.theirs for one in matches if one.bill not in used)]
    peaks = _peaks_apart_from([*used.values(), *others], periods)
    start, end = min(cycle.start for cycle in (*others, *used.values())), matches[-1].theirs.end
    near = (p for p in periods if p.cycle.end > start - DAY and p.cycle.start < end + DAY)
    ledger = np.concatenate([period.ledger for period in near])
    yield from causes(Load(ledger, list(used.values()), others, peaks), [*used])


def _peaks_apart_from(cycles: list[Cycle], periods: Sequence[Period]) -> Peaks:
    """What a ratchet counts of other months: before the first cycle, or between two."""
    peaks: Peaks = {}
    for period in periods:
        add_peaks(peaks, period.earlier_peaks)
    months = {cycle.month for cycle in cycles}
    return {
        name: {month: kw for month, kw in by_month.items() if month not in months}
        for name, by_month in peaks.items()
    }


def _matches(periods: Sequence[Period], bills: Sequence[UtilityBill]) -> Iterator[_Match]:
    """Each bill with the cycle of ours that it overlaps most.

    Some utilities print the next period's first day as this one's last. A bill is read so if any
    ends on the day that another begins, or if it then has the dates of our cycle.
    """
    zone = periods[0].cycle.site.zone
    ends_on_next = bool({one.last_day for one in bills} & {one.first_day for one in bills})
    for one in bills:
        start, end = midnight(one.first_day, zone), midnight(one.last_day, zone)
        period = max(periods, key=lambda p: min(p.cycle.end, end) - max(p.cycle.start, start))
        if not ends_on_next and (period.cycle.start, period.cycle.end) != (start, end):
            end = midnight(one.last_day + ONE_DAY, zone)
        theirs = replace(period.cycle, start=start, end=end)
        yield _Match(one, period, theirs, sum(len(within(p.ledger, theirs)) for p in periods))


def _days(cycle: Cycle) -> tuple[date, date]:
    """Its first and last. They go by noon, as new zone rules can move a stored midnight."""
    first, last = cycle.start + DAY // 2, cycle.end - DAY // 2
    return local(first, cycle.site.zone).date(), local(last, cycle.site.zone).date()


def _unchecked(bill: UtilityBill) -> CheckedBill:
    return CheckedBill(bill=bill, cycle_first_day=None, cycle_last_day=None, lines=[])


def _compared(match: _Match) -> CheckedBill:
    ours = Billed.of(match.period, stretched=False).figures(match.bill)
    (theirs,) = table_of([match.bill])
    lines = [
        Line(
            name=name,
            billed=billed,
            computed=round(computed, 3),
            difference=round(computed - billed, 3) + 0.0,
            share=round((computed - billed) / abs(billed), 5) + 0.0 if billed else None,
            agrees=agree(computed, billed),
        )
        for name, computed, billed in zip(LINES, ours, theirs, strict=True)
        if not isnan(billed)
    ]
    first_day, last_day = _days(match.period.cycle)
    return CheckedBill(
        bill=match.bill, cycle_first_day=first_day, cycle_last_day=last_day, lines=lines
    )


def _wrong_dates(matches: list[_Match]) -> Iterator[Notice]:
    if wrong := [one for one in matches if _days(one.theirs) != _days(one.period.cycle)]:
        first, last = _days(wrong[0].theirs)
        own_first, own_last = _days(wrong[0].period.cycle)
        template = (
            "{bills} had other dates than the site's cycles: {first} to {last}, for one, against "
            "{own_first} to {own_last}. Give each bill's first day in {billing.read_dates}"
        )
        yield notice(
            "billing_dates",
            template,
            bills=counted(len(wrong), "bill"),
            first=first,
            last=last,
            own_first=own_first,
            own_last=own_last,
        )


def _result(bills: list[CheckedBill], found: list[Notice]) -> BillCheck:
    lines = [line for one in bills for line in one.lines]
    checked = sum(bool(one.lines) for one in bills)
    agrees = bool(lines) and all(line.agrees for line in lines)
    if not bills:
        summary = "The rate has not been checked against a real bill."
    elif not lines:
        summary = "The rate has not been checked, as too little load is on record for any bill."
    else:
        verdict = "It agrees" if agrees else "It does not agree"
        summary = f"Checked against {counted(checked, 'real bill')}. {verdict}.{_nearness(lines)}"
        if unchecked := len(bills) - checked:
            summary += f" Too little load is on record for {counted(unchecked, 'other')}."
    return BillCheck(bills=bills, checked=checked, agrees=agrees, summary=summary, causes=found)


def _nearness(lines: list[Line]) -> str:
    words = {"kwh": "kWh", "export_kwh": "exported kWh", "peak_kw": "kW", "total": "the total"}
    parts = []
    for name in LINES:
        if shares := [
            abs(one.share) for one in lines if one.name == name and one.share is not None
        ]:
            parts.append(f"{max(shares):,.2%} in {words[name]}")
    largest = "differences are" if len(parts) > 1 else "difference is"
    return f" The largest {largest} {', '.join(parts)}." if parts else ""
