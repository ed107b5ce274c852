"""Records what was metered, and reads the ledger back."""

import json
from datetime import datetime
from math import isnan
from typing import Any

import numpy as np
from sqlalchemy import Connection

from peakshave.billing.ledger import NEGLIGIBLE_KW, Entry
from peakshave.billing.reading_checks import check_power, price_of
from peakshave.dispatch.site_records import SiteRecords
from peakshave.errors import RefusedError
from peakshave.machine import metered_entry
from peakshave.machine import state as machine
from peakshave.machine.alarms import Watch
from peakshave.machine.shortfalls import battery_fell_short, generator_fell_short
from peakshave.machine.state import SiteState
from peakshave.messages import Decision, LedgerRow, Metered
from peakshave.policy.engine_state import EngineState
from peakshave.settings.site import Site
from peakshave.site_time import DAY, instant_of, local
from peakshave.store import readings
from peakshave.store.sites import Record


def record(
    connection: Connection, site_id: str, moment: datetime, metered: Metered, now: float
) -> LedgerRow:
    records = SiteRecords(connection, site_id, lock=True)
    start, state = records.interval(moment, now), records.state()
    metered_entry.check(records.site, metered)
    row = readings.row(connection, site_id, start)
    sent = metered.model_dump_json(exclude_none=True)
    if metered.live and row and row.metered:
        if row.metered == sent:  # a retry
            return _shown_row(records.site, row)
        detail = f"timestamp: the interval {records.iso_time(start)} is already metered; "
        detail += "check the controller's clock, or leave live out to correct it"
        raise RefusedError("already_metered", detail, 409)
    version = row.version if row else int(records.versions_in_force(np.array([start]))[0])
    site = records.settings(version)
    old = readings.entry_of(row) if row else None
    answer = Decision.model_validate_json(row.answered) if row and row.answered else None
    in_full = metered_entry.corrected(
        site, start, old, answer, metered, _engine_before(records, state, start)
    )
    check_power(records.site, "grid_kw + generator_kw", in_full.demand_kw)
    entry = machine.without_new_peak(records, state, in_full, metered.doubted_kw or 0.0)

    asked = row.asked if row else None
    if row:
        same = bool(asked and answer and _as_decided(site, entry, json.loads(asked), answer))
        readings.amend(connection, site_id, entry, metered=sent, as_decided=same)
    else:
        records.open_cycle(start)
        readings.add(connection, site_id, [entry], version, metered=sent)
    watch = Watch.parse(records.record.watch)
    record = records.record
    if not state or start >= state.latest.start - DAY:  # older news raises no alarm
        watch.see_metered(site, entry, answer, metered)
    watch.see_peak(site, in_full, entry, records.cycle_at(start).end)
    records.save(
        _state_with(records, state, entry),
        watch=watch.stored(),
        shaving=record.shaving and not watch.has_failure,
        warned=record.warned or bool(watch.alarms),
    )
    return _shown(site, entry, version, asked, answer, sent)


def _engine_before(records: SiteRecords, state: SiteState | None, start: int) -> EngineState:
    """The engine as the interval before `start` left it."""
    if state and start >= state.latest.start:
        return state.engine_before(start)
    row = readings.row(records.connection, records.site_id, start - records.site.step)
    return EngineState().after(records.site, readings.entry_of(row)) if row else EngineState()


def _state_with(records: SiteRecords, state: SiteState | None, entry: Entry) -> SiteState | None:
    """The state once the entry is stored. Only a change before the latest interval rebuilds it."""
    if not state or entry.start < state.latest.start:
        return records.note_change(entry.start, entry.start)
    new = machine.metered(records, state, entry)
    if entry.start > state.latest.start:
        records.note_appended(state, entry.start)
    return new


def _as_decided(site: Site, entry: Entry, asked: dict[str, Any], answer: Decision) -> bool:
    price = price_of(site, entry.start, asked.get("price_per_kwh"))
    pairs = (
        (asked["demand_kw"], entry.demand_kw),
        (answer.generator_kw, entry.generator_kw),
        (answer.battery_kw or 0.0, entry.battery_kw),
        (price, entry.price_per_kwh),
        (asked.get("utility_peak_kw", 0.0), entry.utility_peak_kw),
    )
    return all(abs(old - new) <= NEGLIGIBLE_KW for old, new in pairs)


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
    return [_shown_row(site, row) for row in rows[:limit]], following


def _shown_row(site: Site, row: Record) -> LedgerRow:
    decision = Decision.model_validate_json(row.answered) if row.answered else None
    return _shown(site, readings.entry_of(row), row.version, row.asked, decision, row.metered)


def _shown(
    site: Site,
    entry: Entry,
    version: int,
    asked: str | None,
    decision: Decision | None,
    metered: str | None,
) -> LedgerRow:
    report = json.loads(metered or "null")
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
        source="metered" if metered else "decision" if decision else "history",
        settings_version=version,
        generator_minutes=entry.minutes_run(site.interval_minutes),
        outage=entry.outage,
        asked=json.loads(asked or "null"),
        decision=decision,
        metered=report,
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
