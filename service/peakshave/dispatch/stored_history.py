"""Describes, removes and reprices what was imported, a piece at a time as it was stored.

Each piece leaves the site's records consistent, so work that is cut short is finished by repeating
it.
"""

from datetime import datetime
from typing import NamedTuple

import numpy as np
from pydantic import BaseModel
from sqlalchemy import Connection

from peakshave.billing.cycle import tariff_prices
from peakshave.billing.ledger import Floats, LoadSeries, Mask
from peakshave.dispatch.history_import import PIECE_INTERVALS
from peakshave.dispatch.site_records import SiteRecords
from peakshave.errors import RefusedError
from peakshave.messages import WHEN
from peakshave.settings.fields import SiteTime, about
from peakshave.site_time import instant_of, local
from peakshave.store import packed_series, readings, sites
from peakshave.text import at_field


class History(BaseModel):
    """The imported intervals that have not been metered or corrected since."""

    intervals: int = about("How many there are.", 8760)
    first: SiteTime | None = about("The start of the earliest.", WHEN)
    last: SiteTime | None = about("The start of the latest.", WHEN)


class Removed(BaseModel):
    removed: int = about("Imported intervals that were removed.", 8760)


class Repriced(BaseModel):
    cycles: int = about("Imported cycles, which now have today's dates and charges.", 12)
    kept_cycles: int = about("Partly imported ones that keep theirs, as they hold a decision.", 1)
    intervals: int = about("Imported intervals whose energy price has changed.", 8760)


class Piece(NamedTuple):
    changed: int  # intervals
    following: int | None  # where the next piece starts


def describe(connection: Connection, site_id: str) -> History:
    zone = sites.settings_of(connection, site_id).zone
    count, first, last = readings.imported_extent(connection, site_id)
    if not count:
        return History(intervals=0, first=None, last=None)
    return History(intervals=count, first=local(first, zone), last=local(last, zone))


def span_of(
    connection: Connection, site_id: str, since: datetime | None, until: datetime | None
) -> tuple[int, int]:
    zone = sites.settings_of(connection, site_id).zone
    start = instant_of(since, zone) if since else 0
    end = instant_of(until, zone) if until else readings.END_OF_TIME
    if end <= start:
        raise RefusedError("invalid_field", at_field("to", "must be later than the span's start"))
    return start, end


def remove(
    connection: Connection, site_id: str, start: int, end: int, spared: LoadSeries | None
) -> Piece:
    """Removes the first piece of the span's imported intervals, but for any that are `spared`."""
    records = SiteRecords(connection, site_id, lock=True)
    found = readings.imported_starts(connection, site_id, start, end, PIECE_INTERVALS)
    if not found:
        return Piece(0, None)
    following = found[-1] + 1
    if spared:
        found = np.setdiff1d(found, spared.between(start, following).starts).tolist()
    if found:
        records.remove(found)
        records.save(None)
    return Piece(len(found), following)


def recut(connection: Connection, site_id: str) -> Repriced:
    """Gives today's dates and charges to the imported cycles that hold no decision."""
    records = SiteRecords(connection, site_id, lock=True)
    chosen, kept = [], 0
    for cycle in records.cycles:
        span = connection, site_id, cycle.start, cycle.end
        if not readings.imported_starts(*span, limit=1):
            continue
        if readings.has_decision(*span):
            kept += 1
        else:
            chosen.append(cycle)
    cycles = records.recut(chosen)
    records.save(None)
    return Repriced(cycles=len(cycles), kept_cycles=kept, intervals=0)


def reprice(connection: Connection, site_id: str, start: int) -> Piece:
    """Gives today's energy prices to the next piece of imported intervals.

    An interval has a price of its own, and keeps it, if that is not the one its tariff gave it.
    """
    records = SiteRecords(connection, site_id, lock=True)
    site, version = records.site, records.record.version
    rows = readings.imported_prices(connection, site_id, start, PIECE_INTERVALS)
    if not rows:
        return Piece(0, None)
    starts = np.array([row.start for row in rows])
    versions = np.array([row.version for row in rows])
    prices = np.array([row.price_per_kwh for row in rows], float)
    outdated = np.zeros(len(rows), bool)
    for earlier in set(versions.tolist()) - {version}:
        listed = tariff_prices(records.settings(earlier), starts)
        outdated |= (versions == earlier) & _same(prices, listed)
    todays = tariff_prices(site, starts)
    if outdated.any():
        terms = {"version": version, "export_price_per_kwh": site.tariff.export_price_per_kwh}
        readings.set_prices(connection, site_id, starts[outdated], todays[outdated], **terms)
        packed_series.note_change(connection, site_id, int(starts[0]), int(starts[-1]))
        records.save(None)
    return Piece(int((outdated & ~_same(prices, todays)).sum()), int(starts[-1]) + 1)


def _same(prices: Floats, others: Floats) -> Mask:
    return np.isclose(prices, others, rtol=0, atol=1e-12, equal_nan=True)
