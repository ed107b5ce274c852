"""Creates and changes sites."""

from collections.abc import Iterator

from pydantic import ConfigDict
from sqlalchemy import Connection

from peakshave.dispatch.site_records import SiteRecords
from peakshave.errors import RefusedError
from peakshave.forecast.caller_forecast import on_intervals
from peakshave.notices import Notice, notice
from peakshave.settings.fields import about
from peakshave.settings.generator import Generator
from peakshave.settings.site import Site
from peakshave.settings.site_warnings import short_cycle, site_warnings, unready_to_run
from peakshave.settings.tariff import Charges
from peakshave.site_time import local
from peakshave.store import packed_series, readings, sites
from peakshave.store.sites import Record
from peakshave.text import at_field

CYCLE_TERMS = {*Charges.model_fields, "urdb", "past_peaks", "holidays", "min_billed_kw"}
CYCLE_TERMS -= {"energy_prices"}


class StoredSite(Site):
    """A site's settings, as stored. It can be sent back as it is."""

    model_config = ConfigDict(json_schema_extra=None)

    generator: Generator = about("The engine. Its capacity is 0 where the site has none.", None)
    site_id: str = about("As in the path.", "plant-7")
    version: int = about("Counts changes to the settings.", 1)
    warnings: list[str] = about("Each is a stable code, a colon and a sentence.", [])
    notices: list[Notice] = about("The same, taken apart.", [])


def shown(record: Record, *more: Notice, just_saved: bool = False) -> StoredSite:
    site = sites.parse(record.settings)
    # Readings that were taken show that prices come with them, unless the rate has just changed.
    sends_prices = record.silent_from is not None and not just_saved
    notices = [*site_warnings(site), *unready_to_run(site, sends_prices), *more]
    return StoredSite.model_construct(
        **{name: getattr(site, name) for name in Site.model_fields},
        site_id=record.site_id,
        version=record.version,
        warnings=list(map(str, notices)),
        notices=notices,
    )


def put(
    connection: Connection,
    site_id: str,
    site: Site,
    this_cycle: bool,
    if_version: int | None = None,
) -> tuple[bool, StoredSite]:
    """Whether the site is new, and the site as stored. One that does not exist is at version 0."""
    sites.create(connection, site_id)
    old = sites.get(connection, site_id, lock=True)
    if if_version not in (None, old.version):
        found = f"is at version {old.version}" if old.version else "does not exist"
        detail = f"the site '{site_id}' {found}, where version {if_version} was expected"
        raise RefusedError("version_changed", detail + "; read it again before changing it", 412)
    if old.version:
        _change_clock(connection, site_id, sites.parse(old.settings), site)
    if site.model_dump_json() != old.settings:
        sites.add_version(connection, site_id, old.version + 1, site)
    records = SiteRecords(connection, site_id)
    if this_cycle and records.cycles:
        _recut(records)
    return not old.version, shown(records.record, *_deferred(records), just_saved=True)


def delete_oldest(connection: Connection, site_id: str) -> bool:
    """Deletes the oldest cycle, or the site once one cycle is left. Returns whether it is gone.

    Years of ledger in one transaction would hold up every other site on SQLite.
    """
    records = SiteRecords(connection, site_id, lock=True)
    if len(records.cycles) <= 1:
        sites.delete(connection, site_id)
        return True
    oldest = records.cycles[0]
    readings.delete_span(connection, site_id, oldest.start, oldest.end)
    readings.delete_cycle(connection, site_id, oldest.start)
    packed_series.note_change(connection, site_id, oldest.start, oldest.end - 1)
    records.save(None)
    return False


def _change_clock(connection: Connection, site_id: str, old: Site, new: Site) -> None:
    for field in ("timezone", "interval_minutes"):
        if getattr(old, field) == getattr(new, field):
            continue
        if readings.last_row(connection, site_id):
            cause = f"is fixed at {getattr(old, field)} now that the site has readings"
            detail = at_field(field, f"{cause}; create a new site instead")
            raise RefusedError("setting_fixed", detail, 409)
        if forecast := packed_series.forecast(connection, site_id):
            packed_series.set_forecast(connection, site_id, on_intervals(new, forecast))


def _recut(records: SiteRecords) -> None:
    """Gives the current cycle today's dates and charges. It keeps its draw."""
    span = (records.connection, records.site_id)
    old = records.cycles[-1]
    for stored in records.recut([old]):
        if old.draw:
            readings.set_draw(*span, stored.start, old.draw.uniform, old.draw.floor_ratio)
    standing = records.record.sigma_hat_until == old.end
    records.save(None, **({"sigma_hat_until": records.cycles[-1].end} if standing else {}))


def _deferred(records: SiteRecords) -> Iterator[Notice]:
    def terms(site: Site) -> object:
        tiers = [price.tiers for price in site.tariff.energy_prices if price.tiers]
        return site.billing, site.tariff.model_dump(include=CYCLE_TERMS), tiers

    if records.cycles and terms(records.settings(records.cycles[-1].version)) != terms(
        records.site
    ):
        page = "the new billing dates or charges apply from {start}"
        template = page + "; add ?apply=this_cycle to apply them to the current cycle"
        yield notice(
            "next_cycle", template, page, start=local(records.cycles[-1].end, records.site.zone)
        )
        following = records.cycle_at(records.cycles[-1].end)
        yield from short_cycle(*(local(edge, records.site.zone).date() for edge in following[:2]))
