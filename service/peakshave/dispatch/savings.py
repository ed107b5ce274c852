"""What a site has saved in its current cycle and in the year."""

from datetime import date
from typing import NamedTuple

from pydantic import BaseModel
from sqlalchemy import Connection

from peakshave.billing.bill import bill, cents
from peakshave.dispatch import forecasts
from peakshave.dispatch.cycle_reports import as_believed, grid_only_bill
from peakshave.dispatch.site_records import SiteRecords
from peakshave.machine.alarms import Watch
from peakshave.machine.state import StoredCycle
from peakshave.policy.engine_state import permit_minutes
from peakshave.settings.fields import about
from peakshave.site_time import local, midnight
from peakshave.store import readings


class Savings(BaseModel):
    """Savings against the grid alone. Equipment that has stopped following counts as idle."""

    site_id: str = about("The site.", "plant-7")
    currency: str = about("Of all money here.", "USD")
    cycle_savings: float = about("So far in today's cycle, money.", 2221.14)
    projected_savings: float | None = about(
        "By that cycle's end, money. Null if the site is not asking for setpoints, or its "
        "equipment has stopped following.",
        2400.0,
    )
    year: int = about("The calendar year, in site time.", 2026)
    year_cycles: int = about("Cycles that reach into that year and hold a decision.", 7)
    year_savings: float = about("In those cycles, money.", 15800.5)
    year_grid_only_cost: float = about("Their bills from the grid alone, money.", 210000.0)
    year_generator_hours: float = about(
        "Run in that year as a permit counts them, with the time that reported starts take.", 212.5
    )
    permitted_hours_left: float | None = about("In that year; null for no limit.", 287.5)


class CycleSaving(NamedTuple):
    savings: float
    grid_only_cost: float


def cycle_saving(records: SiteRecords, stored: StoredCycle) -> CycleSaving:
    period = as_believed(records, records.period(stored))
    grid_only = grid_only_bill(records, period).total
    return CycleSaving(grid_only - bill(period).total, grid_only)


def savings_of(connection: Connection, site_id: str, now: float) -> Savings:
    records = SiteRecords(connection, site_id)
    site = records.site
    year = local(int(now), site.zone).year
    new_year = midnight(date(year, 1, 1), site.zone)
    # Imported history saves nothing, and would only water down the saving's share of the bill.
    by_cycle = {
        stored: cycle_saving(records, stored)
        for stored in records.cycles
        if stored.end > new_year
        and readings.has_decision(connection, site_id, stored.start, stored.end)
    }
    current = next((saving for stored, saving in by_cycle.items() if stored.end > now), None)
    totals = readings.running_totals(
        connection, site_id, new_year, readings.END_OF_TIME, site.interval_minutes
    )
    hours = permit_minutes(site, *totals) / 60
    permitted = site.generator.max_hours_per_year
    return Savings(
        site_id=site_id,
        currency=site.tariff.currency,
        cycle_savings=cents(current.savings) if current else 0.0,
        projected_savings=_projected(records, now) if current else None,
        year=year,
        year_cycles=len(by_cycle),
        year_savings=cents(sum(saving.savings for saving in by_cycle.values())),
        year_grid_only_cost=cents(sum(saving.grid_only_cost for saving in by_cycle.values())),
        year_generator_hours=round(hours, 4),
        permitted_hours_left=None if permitted is None else round(max(permitted - hours, 0), 4),
    )


def _projected(records: SiteRecords, now: float) -> float | None:
    """A projection assumes that setpoints go on being asked for and obeyed."""
    record = records.record
    if record.silent_from <= now or Watch.parse(record.watch).has_failure:
        return None
    return forecasts.report(records.connection, records.site_id).projected_savings
