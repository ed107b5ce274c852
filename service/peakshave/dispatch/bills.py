"""Keeps the utility's own bills, and checks a site's ledger against them."""

from collections.abc import Sequence
from datetime import date

from sqlalchemy import Connection

from peakshave.bill_check.comparison import BillCheck, check
from peakshave.dispatch.cycle_reports import as_believed
from peakshave.dispatch.site_records import SiteRecords
from peakshave.errors import RefusedError
from peakshave.settings.fields import message_of
from peakshave.settings.utility_bill import MOST_BILLS, UtilityBill, in_order
from peakshave.site_time import DAY, midnight
from peakshave.store import bills, sites
from peakshave.text import say


def add(connection: Connection, site_id: str, new: Sequence[UtilityBill]) -> None:
    """A bill replaces the one with its first day."""
    sites.get(connection, site_id, lock=True)
    by_day = {bill.first_day: bill for bill in (*bills.of(connection, site_id), *new)}
    if len(by_day) > MOST_BILLS:
        detail = f"a site keeps {MOST_BILLS} bills at most; remove the oldest first"
        raise RefusedError("too_many_bills", detail, 409)
    try:
        in_order(by_day.values())
    except ValueError as error:
        raise RefusedError("bills_overlap", message_of(error), 409) from None
    for bill in new:
        bills.put(connection, site_id, bill)


def remove(connection: Connection, site_id: str, first_day: date) -> None:
    sites.get(connection, site_id, lock=True)
    if not bills.delete(connection, site_id, first_day):
        raise RefusedError("unknown_bill", say("no bill starts on {day}", day=first_day), 404)


def checked(connection: Connection, site_id: str) -> BillCheck:
    records = SiteRecords(connection, site_id)
    kept = bills.of(connection, site_id)
    zone = records.site.zone
    # With a day to spare at each end, for trying the load on another clock.
    spans = [
        (midnight(b.first_day, zone) - DAY, midnight(b.last_day, zone) + 2 * DAY) for b in kept
    ]
    periods = [
        as_believed(records, records.period(cycle))
        for cycle in records.cycles
        if any(cycle.start < end and start < cycle.end for start, end in spans)
    ]
    return check(periods, kept)
