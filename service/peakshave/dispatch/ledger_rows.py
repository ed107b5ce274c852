"""Reads the ledger back."""

import json
from datetime import datetime
from math import isnan
from typing import Any

from sqlalchemy import Connection

from peakshave.billing.ledger import Entry
from peakshave.dispatch.interval import Uncorrected
from peakshave.dispatch.site_records import SiteRecords
from peakshave.machine.shortfalls import battery_fell_short, generator_fell_short
from peakshave.messages import POWERS, Decision, LedgerRow
from peakshave.settings.site import Site
from peakshave.site_time import instant_of, local
from peakshave.store import readings
from peakshave.store.sites import Record


def page(
    connection: Connection,
    site_id: str,
    since: datetime | None,
    until: datetime | None,
    cursor: int,
    limit: int,
) -> tuple[list[LedgerRow], int | None]:
    """Intervals that start from `since` and before `until`, and the cursor of the next page."""
    site = SiteRecords(connection, site_id).site
    start = max(instant_of(since, site.zone) if since else 0, cursor)
    end = instant_of(until, site.zone) if until else readings.END_OF_TIME
    rows = readings.rows(connection, site_id, start, end, limit + 1)
    following = rows[limit].start if rows[limit:] else None
    return [shown_row(site, row) for row in rows[:limit]], following


def shown_row(site: Site, row: Record) -> LedgerRow:
    entry = readings.entry_of(row)
    decision = Decision.model_validate_json(row.answered) if row.answered else None
    report = json.loads(row.metered or "null")
    beneath = Uncorrected.parse(row.uncorrected)
    before = beneath.figures.entry if beneath else None
    return LedgerRow(
        timestamp=local(entry.start, site.zone),
        demand_kw=entry.demand_kw,
        price_per_kwh=None if isnan(entry.price_per_kwh) else entry.price_per_kwh,
        generator_kw=entry.generator_kw,
        battery_kw=entry.battery_kw,
        grid_kw=entry.grid_kw,
        grid_limit_kw=decision.grid_limit_kw if decision else None,
        reason=decision.reason if decision else None,
        outcome=_outcome(site, entry, decision, report),
        source="metered" if report else "decision" if decision else "history",
        settings_version=row.version,
        generator_minutes=entry.minutes_run(site.interval_minutes),
        outage=entry.outage,
        asked=json.loads(row.asked or "null"),
        decision=decision,
        metered=report,
        corrected=beneath is not None,
        uncorrected={name: getattr(before, name) for name in POWERS} if before else None,
    )


def _outcome(
    site: Site, entry: Entry, decision: Decision | None, report: dict[str, Any] | None
) -> str | None:
    """What happened: the reason that was answered, unless the report shows otherwise."""
    if entry.outage:
        return "outage"
    compared = decision if report and not report.get("doubted_kw") else None
    if report and (report.get("generator_failed") or generator_fell_short(site, entry, compared)):
        return "generator_failed"
    if report and (report.get("battery_failed") or battery_fell_short(site, entry, compared)):
        return "battery_failed"
    return decision.reason if decision else None
