"""Answers a reading, and stores the answer."""

import json
from datetime import datetime
from typing import Any

from sqlalchemy import Connection

from peakshave.dispatch.site_records import SiteRecords, sigma_hat_columns
from peakshave.errors import RefusedError
from peakshave.guidance import Claim, Hold, Targets
from peakshave.machine.alarms import Watch
from peakshave.machine.answers import answer
from peakshave.machine.targets import targets
from peakshave.messages import Reading
from peakshave.planning.sources import in_force
from peakshave.site_time import instant_of
from peakshave.store import readings, sites


def decide(connection: Connection, site_id: str, reading: Reading, now: float) -> tuple[bool, str]:
    """Whether the decision is new, and its JSON exactly as stored."""
    records = SiteRecords(connection, site_id, lock=True)
    start = records.interval(reading.timestamp, now)
    last = records.state()
    asked = _asked(reading)
    if last and start <= last.latest.start:
        return False, _standing_answer(records, start, asked, last.latest.start)
    watch = Watch.parse(records.record.watch)
    sigma_hat = in_force(records.site.policy, records.sigma_hat(start), reading.sigma_hat)
    inputs = records.forecast_inputs(sigma_hat)
    state, decision = answer(records, last, watch, start, reading, inputs)

    entry, version = state.latest, records.record.version
    texts = {"asked": json.dumps(asked), "answered": decision.model_dump_json()}
    readings.add(connection, site_id, [entry], version, **texts, had_forecast=bool(state.plan))
    records.note_appended(last, start)
    records.save(
        state,
        **sigma_hat_columns(sigma_hat, until=state.cycle.end),
        decided=start,
        silent_from=start + 2 * records.site.step,  # by then the next interval has passed unasked
        shaving=max(entry.generator_kw, entry.battery_kw) > 0 and not watch.has_failure,
        warned=bool(decision.warnings),
        watch=watch.stored(),
    )
    return True, texts["answered"]


def targets_at(
    connection: Connection, site_id: str, moment: datetime | None, now: float
) -> Targets:
    records = SiteRecords(connection, site_id)
    state = records.state()
    inputs = records.forecast_inputs(records.sigma_hat(state.latest.start) if state else None)
    return targets(records, state, records.interval(moment, now), records.record.decided, inputs)


def claim(connection: Connection, site_id: str, claim: Claim, now: float) -> Hold:
    records = SiteRecords(connection, site_id, lock=True)
    records.interval(claim.timestamp, now)  # which refuses a clock that is ahead
    site, record = records.site, records.record
    watch = Watch.parse(record.watch)
    last = readings.last_row(connection, site_id)
    instant = instant_of(claim.timestamp, site.zone)
    hold = watch.see_claim(site, claim, instant, last.start if last else 0, now)
    warned = record.warned or bool(watch.alarms)
    sites.update(connection, site_id, watch=watch.stored(), warned=warned)
    return hold


def _asked(reading: Reading) -> dict[str, Any]:
    """The values that make a retry the same reading, however they were spelt."""
    spelling = {"timestamp", "site_id", "price_per_mwh"}
    values = reading.model_dump(mode="json", exclude_none=True, exclude=spelling)
    return values if reading.price is None else values | {"price_per_kwh": reading.price}


def _standing_answer(records: SiteRecords, start: int, asked: dict[str, Any], latest: int) -> str:
    row = readings.row(records.connection, records.site_id, start)
    if row and row.asked and json.loads(row.asked) == asked:
        return str(row.answered)
    when = records.iso_time(start)
    route = f"/v1/sites/{records.site_id}/readings/{when}"
    if row and row.answered:
        code, cause = "already_decided", "was already decided from other values"
    elif row:
        code, cause = "already_metered", "already holds metered values"
    else:
        code = "out_of_order"
        cause = f"is older than the latest, {records.iso_time(latest)}"
    detail = f"timestamp: the interval {when} {cause}; record what was metered with PUT {route}"
    standing = {"decision": json.loads(row.answered)} if row and row.answered else {}
    raise RefusedError(code, detail, 409, correct_at=route, **standing)
