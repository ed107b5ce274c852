"""Records what was metered, and reads the ledger back."""

import json
from datetime import datetime
from math import isnan
from typing import Any

import numpy as np
from sqlalchemy import Connection

from peakshave.billing.ledger import NEGLIGIBLE_KW, Entry
from peakshave.billing.reading_checks import check_power, price_of
from peakshave.dispatch import guesses, metered_entry
from peakshave.dispatch.alarms import Watch
from peakshave.dispatch.site_records import Cache, SiteRecords
from peakshave.messages import Decision, LedgerRow, Metered
from peakshave.planning.planner import plan_after_metering
from peakshave.policy.engine_state import EngineState
from peakshave.policy.rule import Situation
from peakshave.settings.site import Site
from peakshave.site_time import DAY, instant_of, local
from peakshave.store import readings
from peakshave.store.sites import Record


def record(
    connection: Connection, site_id: str, moment: datetime, metered: Metered, now: float
) -> LedgerRow:
    records = SiteRecords(connection, site_id, lock=True)
    start, cache = records.interval(moment, now), records.cache()
    metered_entry.check(records.site, metered)
    row = readings.row(connection, site_id, start)
    version = row.version if row else int(records.versions_in_force(np.array([start]))[0])
    site = records.settings(version)
    old = readings.entry_of(row) if row else Entry.of(site, start, 0.0, price_of(site, start, None))
    answer = Decision.model_validate_json(row.answered) if row and row.answered else None
    entry = metered_entry.corrected(
        site, old, answer, metered, _engine_before(records, cache, start)
    )
    check_power(records.site, "grid_kw + generator_kw", entry.demand_kw)

    asked, sent = row.asked if row else None, metered.model_dump_json(exclude_none=True)
    if row:
        same = bool(asked and answer and _as_decided(site, entry, json.loads(asked), answer))
        readings.amend(connection, site_id, entry, metered=sent, as_decided=same)
    else:
        records.open_cycles(np.array([start]))
        readings.add(connection, site_id, [entry], version, metered=sent)
    watch, record = Watch.parse(records.record.watch), records.record
    if not cache or start >= cache.latest.start - DAY:  # older news raises no alarm
        watch.see_metered(site, entry, answer, metered)
    records.save(
        _cache_with(records, cache, entry),
        watch=watch.stored(),
        shaving=record.shaving and not watch.has_failure,
        warned=record.warned or bool(watch.alarms),
    )
    return _shown(site, entry, version, asked, answer, sent)


def _engine_before(records: SiteRecords, cache: Cache | None, start: int) -> EngineState:
    """The engine as the interval before `start` left it."""
    if cache and start >= cache.latest.start:
        return cache.before.engine if start == cache.latest.start else cache.state.engine
    row = readings.row(records.connection, records.site_id, start - records.site.step)
    return EngineState().after(records.site, readings.entry_of(row)) if row else EngineState()


def _cache_with(records: SiteRecords, cache: Cache | None, entry: Entry) -> Cache | None:
    """The cache once the entry is stored. Only a change before the latest interval rebuilds it."""
    if not cache or entry.start < cache.latest.start:
        return records.note_change(entry.start, entry.start)
    if entry.start == cache.latest.start:
        stored, before = cache.cycle, cache.before
        plan = None if _battery_plan_was_misled(cache, entry) else cache.plan
    else:
        stored, before, plan = records.opening(guesses.cut_back(records, cache), entry.start)
        records.note_appended(before, entry.start)
    metered = Situation.of(records.site, records.cycle(stored), before, entry)
    return Cache(stored, before, entry, metered.settled(entry), plan_after_metering(metered, plan))


def _battery_plan_was_misled(cache: Cache, metered: Entry) -> bool:
    """Whether it was made from a higher demand than was then metered.

    It may take a peak that never came for certain, and recharge up to it.
    """
    ahead = cache.plan.battery if cache.plan else None
    is_new = ahead is not None and ahead.since > metered.start
    return is_new and metered.demand_kw < cache.latest.demand_kw - NEGLIGIBLE_KW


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
    return LedgerRow(
        timestamp=local(entry.start, site.zone),
        demand_kw=entry.demand_kw,
        price_per_kwh=None if isnan(entry.price_per_kwh) else entry.price_per_kwh,
        generator_kw=entry.generator_kw,
        battery_kw=entry.battery_kw,
        grid_kw=entry.grid_kw,
        grid_limit_kw=decision.grid_limit_kw if decision else None,
        reason=decision.reason if decision else None,
        source="metered" if metered else "decision" if decision else "history",
        settings_version=version,
        generator_minutes=entry.minutes_run(site.interval_minutes),
        outage=entry.outage,
        asked=json.loads(asked or "null"),
        decision=decision,
        metered=json.loads(metered or "null"),
    )
