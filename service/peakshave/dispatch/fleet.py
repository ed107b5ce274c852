"""One site in a line."""

from typing import Literal

from pydantic import BaseModel
from sqlalchemy import Connection

from peakshave.billing.bill import cents
from peakshave.dispatch.ledger_rows import shown_row
from peakshave.dispatch.savings import cycle_saving
from peakshave.dispatch.site_records import SiteRecords
from peakshave.machine.alarms import Watch
from peakshave.messages import Decision, LedgerRow
from peakshave.notices import Notice
from peakshave.settings.fields import SiteTime, about
from peakshave.site_time import local
from peakshave.store import readings


class SiteStatus(BaseModel):
    site_id: str = about("The site.", "plant-7")
    name: str = about("Its name.", "Plant 7")
    state: Literal["new", "silent", "shaving", "idle"] = about(
        "`new` has never asked. `silent` has let a whole interval pass without asking.", "shaving"
    )
    decision: Decision | None = about("The latest answer.", None)
    metered: LedgerRow | None = about(
        "The latest metered interval, if it is no older than the one before that answer.", None
    )
    alarms: list[str] = about("Standing faults. Each is a stable code, a colon and a sentence.", [])
    notices: list[Notice] = about("The alarms, then the latest decision's other warnings.", [])
    savings: float = about(
        "In the cycle of the latest reading, money. An engine or battery that has stopped "
        "following is taken to have been idle since.",
        2221.14,
    )
    cycle_end: SiteTime | None = about("Of that cycle.", "2026-08-01T00:00:00-04:00")
    currency: str = about("Of the savings.", "USD")


def status_of(connection: Connection, site_id: str, now: float) -> SiteStatus:
    records = SiteRecords(connection, site_id)
    record, latest, savings = records.record, None, 0.0
    watch = Watch.parse(record.watch)
    if record.decided and (row := readings.row(connection, site_id, record.decided)):
        latest = Decision.model_validate_json(row.answered)
    if records.cycles:
        savings = cycle_saving(records, records.cycles[-1]).savings
    heard = latest and record.silent_from > now
    return SiteStatus(
        site_id=site_id,
        name=record.name,
        state=("shaving" if record.shaving else "idle") if heard else "silent" if latest else "new",
        decision=latest,
        metered=_lately_metered(records),
        alarms=list(map(str, watch.standing())),
        notices=[*watch.standing(), *watch.warnings],
        savings=cents(savings),
        cycle_end=local(records.cycles[-1].end, records.site.zone) if records.cycles else None,
        currency=records.site.tariff.currency,
    )


def _lately_metered(records: SiteRecords) -> LedgerRow | None:
    if not (decided := records.record.decided):
        return None
    step = records.site.step
    rows = readings.rows(records.connection, records.site_id, decided - step, decided + 2 * step, 3)
    return next((shown_row(records.site, row) for row in reversed(rows) if row.metered), None)
