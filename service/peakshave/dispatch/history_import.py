"""Imports past load, a piece at a time.

Ten years in one transaction would hold up other sites' decisions for seconds. So a file is checked
whole first, and then stored in pieces. Each piece leaves the site's records consistent, and changes
nothing if it is stored a second time.
"""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from pydantic import BaseModel
from sqlalchemy import Connection

from peakshave.billing.cycle import tariff_prices, with_tariff_prices
from peakshave.billing.ledger import LoadSeries, Mask, idle_ledger, kwh_each_way
from peakshave.billing.reading_checks import check_series
from peakshave.dispatch.site_records import SiteRecords
from peakshave.files import Load, Understood
from peakshave.files.options import IGNORE_PRICES
from peakshave.forecast.load.rest_of_cycle import HISTORY
from peakshave.messages import WHEN
from peakshave.notices import Notice, notice
from peakshave.settings.fields import SiteTime, about
from peakshave.settings.policy import called
from peakshave.settings.site import Site
from peakshave.site_time import Instants, local
from peakshave.store import packed_series, readings
from peakshave.text import worded

PIECE_INTERVALS = 1000


class Imported(BaseModel):
    """What an import did, or with `preview` would do."""

    preview: bool = about("True if nothing was stored.", False)
    imported: int = about("Intervals added to the ledger.", 8760)
    replaced: int = about("Intervals of an earlier import that `replace` overwrote.", 0)
    removed: int = about("Earlier imports' intervals that `replace_all` removed.", 0)
    kept: int = about("Intervals that the ledger already held, and still holds unchanged.", 0)
    peak_kw: float = about("The file's highest demand, kW. Compare it with a bill.", 912.4)
    peak_at: SiteTime = about("The first interval with that demand.", WHEN)
    mean_kw: float = about("The file's mean demand, kW.", 431.7)
    energy_kwh: float = about("The file's energy, less any export, kWh.", 3781692.0)
    imported_kwh: float = about("The energy drawn, kWh. Compare it with a bill.", 3781692.0)
    exported_kwh: float = about("The energy fed to the grid, kWh.", 0.0)
    understood: Understood = about("How the file was read, and the span that it covers.", None)
    warnings: list[str] = about("Each is a stable code, a colon and a sentence.", [])
    notices: list[Notice] = about("The same, taken apart.", [])
    plain_notes: list[str] = about("The notes in `understood`, as the dashboard words them.", [])


def preview(
    connection: Connection,
    site_id: str,
    read_for: Site,
    load: LoadSeries,
    read: Load,
    now: float,
    replace: bool,
    remove_others: bool,
) -> Imported:
    """Checks the whole load, and returns what importing it would do."""
    records = SiteRecords(connection, site_id)
    counts = Counter[str]()
    _check(records, read_for, load, now)
    for piece in pieces(load):
        counts.update(_counts(*_absent_and_replaced(records, piece.starts, replace)))
    earlier = readings.imported_extent(connection, site_id)[0] if remove_others else 0
    site = records.site
    peak = load.demand_kw.argmax()
    imported_kwh, exported_kwh = kwh_each_way(load.demand_kw, site.hours)
    notices = [*read.doubts, *_warnings(site, load, now)]
    return Imported(
        preview=True,
        imported=counts["imported"],
        replaced=counts["replaced"],
        removed=max(earlier - counts["replaced"], 0),
        kept=counts["kept"],
        peak_kw=round(load.demand_kw[peak], 3),
        peak_at=local(int(load.starts[peak]), site.zone),
        mean_kw=round(load.demand_kw.mean(), 3),
        energy_kwh=round(load.demand_kw.sum() * site.hours, 3),
        imported_kwh=round(imported_kwh, 3),
        exported_kwh=round(exported_kwh, 3),
        understood=read.understood,
        warnings=list(map(str, notices)),
        notices=notices,
        plain_notes=[worded(note, "page") for note in read.understood.notes],
    )


def pieces(load: LoadSeries) -> Iterator[LoadSeries]:
    """The load in pieces, oldest first, which is the order in which to add them."""
    for first in range(0, len(load.starts), PIECE_INTERVALS):
        yield _part(load, slice(first, first + PIECE_INTERVALS))


def add(
    connection: Connection,
    site_id: str,
    read_for: Site,
    load: LoadSeries,
    now: float,
    replace: bool = False,
) -> dict[str, int]:
    """Stores the intervals that the ledger lacks, with the generator off.

    With `replace` it also overwrites those that were imported before. Returns how many intervals
    were `imported`, `replaced` and `kept`.
    """
    records = SiteRecords(connection, site_id, lock=True)
    _check(records, read_for, load, now)
    absent, replaced = _absent_and_replaced(records, load.starts, replace)
    if replaced.any():
        readings.delete(connection, site_id, load.starts[replaced].tolist())
    if (wanted := absent | replaced).any():
        _store(records, _part(load, wanted))
    return _counts(absent, replaced)


def finish(connection: Connection, site_id: str) -> None:
    """Rebuilds the site's state after the last piece, to spare its next decision the work."""
    records = SiteRecords(connection, site_id, lock=True)
    records.save(records.state())


def _part(load: LoadSeries, which: Mask | slice) -> LoadSeries:
    return LoadSeries(load.starts[which], load.demand_kw[which], load.price_per_kwh[which])


def _check(records: SiteRecords, read_for: Site, load: LoadSeries, now: float) -> None:
    records.require_clock_of(read_for)
    check_series(read_for, load)
    records.interval(local(int(load.starts[-1]), read_for.zone), now)


def _absent_and_replaced(
    records: SiteRecords, starts: Instants, replace: bool
) -> tuple[Mask, Mask]:
    """Which of these intervals the ledger lacks, and which of them are to be overwritten."""
    span = int(starts[0]), int(starts[-1]) + 1
    held = readings.origins(records.connection, records.site_id, *span)
    overwritten = [row.start for row in held if replace and row.imported]
    return ~np.isin(starts, [row.start for row in held]), np.isin(starts, overwritten)


def _counts(absent: Mask, replaced: Mask) -> dict[str, int]:
    masks = {"imported": absent, "replaced": replaced, "kept": ~absent & ~replaced}
    return {outcome: int(mask.sum()) for outcome, mask in masks.items()}


def _store(records: SiteRecords, load: LoadSeries) -> None:
    connection, site_id = records.connection, records.site_id
    versions = records.versions_in_force(load.starts)
    records.open_cycles(load.starts)
    for version in np.unique(versions).tolist():
        part = _part(load, versions == version)
        settings = records.settings(version)
        entries = idle_ledger(settings, with_tariff_prices(settings, part))
        readings.add(connection, site_id, entries.tolist(), version)
    packed_series.note_change(connection, site_id, int(load.starts[0]), int(load.starts[-1]))
    records.save(None)


def _warnings(site: Site, load: LoadSeries, now: float) -> Iterator[Notice]:
    if load.starts[-1] <= now - HISTORY:
        yield notice(
            "old_history",
            "the file ends more than five weeks ago. {policy} needs recent weeks as well, and "
            "leans to the grid until it has them, unless the file holds the same weeks of "
            "last year",
            policy=called("auto"),
        )
    differences = np.abs(load.price_per_kwh - tariff_prices(site, load.starts))
    if overridden := int((differences > 1e-9).sum()):  # NaN, where either has no price, is not
        cause = "the file's own prices override the tariff's in {intervals:,} "
        yield notice(
            "own_prices",
            cause + "interval(s); to use the tariff's, import it with tariff_prices=true, and with "
            "replace=true if it is already stored",
            cause
            + "of its intervals; to use the tariff's, import it again, replacing it, and "
            + IGNORE_PRICES,
            intervals=overridden,
        )
