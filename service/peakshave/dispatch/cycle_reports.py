"""Reports a cycle's cost."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import date
from operator import attrgetter
from zoneinfo import ZoneInfo

import numpy as np
from pydantic import BaseModel
from sqlalchemy import Connection

from peakshave.billing.bill import (
    MOST_PRICES,
    Bill,
    ChargeBill,
    EnergyBill,
    Period,
    bill,
    cents,
    energy_bills,
)
from peakshave.billing.ledger import outside_peak_kw, without_shaving
from peakshave.dispatch.site_records import SiteRecords
from peakshave.errors import RefusedError
from peakshave.machine.alarms import Watch
from peakshave.machine.state import StoredCycle
from peakshave.optimum.hindsight import Optimum, cycle_optimum
from peakshave.policy.guarantee import Guarantee, guarantee, voided_by
from peakshave.settings.fields import SiteTime, about
from peakshave.site_time import DAY, local
from peakshave.store import readings
from peakshave.store.sites import Record
from peakshave.text import named, say

JULY = "2026-07-01T00:00:00-04:00"


class Cost(BaseModel):
    """The bill by part. Each figure is rounded to the cent by itself."""

    energy: float = about("Grid energy less any export credit, money.", 512.3)
    demand: float = about("Demand charges on the peaks so far, money.", 14000.0)
    generator: float = about("Fuel and starts, money.", 33.72)
    battery: float = about("The battery's wear, money.", 0.0)
    fixed: float = about("Fixed charges and any shortfall from the minimum, money.", 0.0)
    total: float = about("All of it, money.", 14546.02)

    @classmethod
    def of(cls, cost: Bill) -> "Cost":
        return cls(**{part: cents(getattr(cost, part)) for part in cls.model_fields})


class DemandCost(BaseModel):
    """One demand charge."""

    name: str = about("As in the tariff.", "anytime")
    per_kw: float = about(
        "Money per kW in the tier of the top kW, prorated where the cycle straddles seasons.", 20.0
    )
    peak_kw: float = about("Highest grid draw in its hours, kW.", 700.0)
    peak_at: SiteTime | None = about("The first interval that drew it.", JULY)
    billed_kw: float = about(
        "What its price is paid on, after any ratchet and contracted minimum, kW.", 700.0
    )
    cost: float = about("Money, over all its tiers. Below 0 for a credit.", 14000.0)

    @classmethod
    def of(cls, charge: ChargeBill, zone: ZoneInfo) -> "DemandCost":
        return cls(
            name=charge.name,
            per_kw=charge.per_kw,
            peak_kw=charge.peak_kw,
            peak_at=local(charge.peak_start, zone) if charge.peak_start else None,
            billed_kw=charge.billed_kw,
            cost=cents(charge.cost),
        )


class EnergyCost(BaseModel):
    """One line of the energy's cost."""

    kind: str = about(
        "`price`: the energy drawn at one price. `mean_price`: all of it, where there are over "
        f"{MOST_PRICES} prices. `tiers`: what they add to the first tier's prices. `export`.",
        "price",
    )
    kwh: float = about("Its energy, kWh.", 5123.0)
    price_per_kwh: float = about("Money per kWh.", 0.1)
    cost: float = about("Money. Below 0 for a credit.", 512.3)

    @classmethod
    def of(cls, line: EnergyBill) -> "EnergyCost":
        return cls(
            kind=line.kind,
            kwh=round(line.kwh, 4),
            price_per_kwh=round(line.price_per_kwh, 9) + 0.0,
            cost=cents(line.cost),
        )


class CycleReport(BaseModel):
    """A billing cycle, as far as its readings go."""

    start: SiteTime = about("Its first instant.", JULY)
    end: SiteTime = about("The next cycle's first instant.", "2026-08-01T00:00:00-04:00")
    closed: bool = about("Whether a later cycle has a reading.", False)
    currency: str = about("Of all money here.", "USD")
    intervals: int = about("Intervals in the ledger.", 15)
    decided_intervals: int = about("Those that were decided, not just metered or imported.", 15)
    missing_intervals: int = about(
        "Intervals absent: from all of a closed cycle, else between the first and the latest.", 0
    )
    unpriced_intervals: int = about("Intervals with no price, which bill no energy.", 0)
    peak_kw: float = about("Highest grid draw, kW.", 700.0)
    imported_kwh: float = about("Energy drawn from the grid, kWh.", 5123.0)
    exported_kwh: float = about("Energy fed to the grid, kWh.", 0.0)
    energy_charges: list[EnergyCost] = about("The lines that add up to the energy's cost.", [])
    demand_charges: list[DemandCost] = about("Each with its own peak.", [])
    generator_hours: float = about("Hours run: as reported, else those with output above 0.", 1.0)
    generator_starts: int = about("Starts: as reported, else times that output rose from 0.", 1)
    battery_kwh: float = about("Energy that the battery delivered, kWh.", 0.0)
    cost: Cost = about("The bill so far.", None)
    utility_cost: float = about(
        "The utility's part: without fuel, starts and wear, money.", 14512.3
    )
    grid_only_cost: float = about(
        "The bill with the generator and battery idle, except in outages, money.", 16767.16
    )
    grid_only_parts: Cost = about("That bill by part.", None)
    savings: float = about("grid_only_cost less the total, money.", 2221.14)
    optimal_cost: float | None = about(
        "The best in hindsight, money; null if unpriced, or not asked for.", 12810.4
    )
    optimal_parts: Cost | None = about("That bill by part.", None)
    optimal_is_bound: bool = about("True where the best may be dearer than that.", False)
    guarantee: Guarantee = about("What the policy promises.", None)


def current(connection: Connection, site_id: str, now: float, optimum: bool) -> CycleReport:
    records = SiteRecords(connection, site_id)
    stored = records.cycles[-1] if records.cycles else records.cycle_at(int(now))
    return _report(records, stored, optimum)


def starting(
    connection: Connection, site_id: str, day: date, now: float, optimum: bool
) -> CycleReport:
    records = SiteRecords(connection, site_id)
    for stored in records.cycles or [records.cycle_at(int(now))]:
        # By its noon, as a change to the zone's rules can leave its start an hour off midnight.
        if local(stored.start + DAY // 2, records.site.zone).date() == day:
            return _report(records, stored, optimum)
    detail = say("no cycle with readings starts on {day}", day=day)
    detail += named(f"; GET /v1/sites/{site_id}/cycles lists them", "")
    raise RefusedError("unknown_cycle", detail, 404)


def page(
    connection: Connection,
    site_id: str,
    cursor: int | None,
    limit: int,
    newest_first: bool,
    optimum: bool,
) -> tuple[list[CycleReport], int | None]:
    records = SiteRecords(connection, site_id)
    sign = -1 if newest_first else 1
    left = [c for c in records.cycles[::sign] if cursor is None or sign * (c.start - cursor) >= 0]
    reports = [_report(records, stored, optimum) for stored in left[:limit]]
    return reports, left[limit].start if left[limit:] else None


def as_believed(records: SiteRecords, period: Period) -> Period:
    """The ledger takes an unmetered setpoint as obeyed. This does not, once the equipment fails."""
    watch = Watch.parse(records.record.watch)
    if not watch.has_failure:
        return period
    ledger = period.ledger.copy()
    unmetered = np.isnan(ledger["run_minutes"])
    for column, failed_at in (
        ("generator_kw", watch.failed_at),
        ("battery_kw", watch.battery_failed_at),
    ):
        if failed_at is not None:
            unseen = unmetered & (ledger["start"] >= failed_at)
            ledger[column][unseen] = 0.0
            left_kw = ledger["demand_kw"] - ledger["generator_kw"] - ledger["battery_kw"]
            ledger["grid_kw"][unseen] = left_kw[unseen]
    return replace(period, ledger=ledger)


def grid_only_bill(records: SiteRecords, period: Period) -> Bill:
    idle = without_shaving(period.ledger)
    peaks = records.earlier_peaks(period.cycle, grid_only=True)
    return bill(replace(period, ledger=idle, earlier_peaks=peaks), outside_peak_kw(period.ledger))


def _report(records: SiteRecords, stored: StoredCycle, optimum: bool) -> CycleReport:
    recorded = records.period(stored)
    period = as_believed(records, recorded)
    zone = records.site.zone
    found = readings.circumstances(records.connection, records.site_id, stored.start, stored.end)
    starts = period.ledger["start"]
    closed = stored in records.cycles[:-1]
    gaps = int((np.diff(starts) // records.site.step - 1).sum())
    cost = bill(period)
    use = cost if period is recorded else bill(recorded)  # a permit counts all that may have run
    grid_only = grid_only_bill(records, period)
    best, promise = None, Guarantee(holds=False, notes=["the optimum was not asked for"])
    if optimum:
        best, promise = _in_hindsight(records, stored, period, grid_only, found)
    return CycleReport(
        start=local(stored.start, zone),
        end=local(stored.end, zone),
        closed=closed,
        currency=period.cycle.site.tariff.currency,
        intervals=len(starts),
        decided_intervals=sum(row.decided for row in found),
        missing_intervals=period.cycle.intervals - len(starts) if closed else gaps,
        unpriced_intervals=int(np.isnan(period.ledger["price_per_kwh"]).sum()),
        peak_kw=cost.peak_kw,
        imported_kwh=round(cost.imported_kwh, 4),
        exported_kwh=round(cost.exported_kwh, 4),
        energy_charges=[EnergyCost.of(line) for line in energy_bills(period, cost)],
        demand_charges=[DemandCost.of(charge, zone) for charge in cost.charges],
        generator_hours=round(use.generator_hours, 4),
        generator_starts=use.generator_starts,
        battery_kwh=round(cost.battery_kwh, 4),
        cost=Cost.of(cost),
        utility_cost=cents(cost.utility),
        grid_only_cost=cents(grid_only.total),
        grid_only_parts=Cost.of(grid_only),
        savings=cents(grid_only.total - cost.total),
        optimal_cost=cents(best.bill.total) if best else None,
        optimal_parts=Cost.of(best.bill) if best else None,
        optimal_is_bound=bool(best and not best.exact),
        guarantee=promise,
    )


def _in_hindsight(
    records: SiteRecords,
    stored: StoredCycle,
    period: Period,
    grid_only: Bill,
    found: Sequence[Record],
) -> tuple[Optimum | None, Guarantee]:
    *earlier, site = map(
        records.settings, sorted({stored.version, *(row.version for row in found)})
    )
    priced = not np.isnan(period.ledger["price_per_kwh"]).any()
    best = cycle_optimum(site.generator, period, site.battery) if priced else None

    causes = list(voided_by(site, period, stored.draw))
    what_counts = attrgetter("tariff", "generator", "battery", "policy")
    if any(what_counts(other) != what_counts(site) for other in earlier):
        causes.append("the settings changed during the cycle")
    if not all(row.as_decided for row in found):
        causes.append("some intervals were imported, or metered otherwise than decided")
    if causes or not best:
        return best, Guarantee(holds=False, notes=causes)
    advised = any(row.had_forecast for row in found)
    return best, guarantee(site, period, stored.draw, advised, grid_only.total, best.bill.total)
