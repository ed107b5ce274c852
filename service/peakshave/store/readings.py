"""Queries on a site's readings and cycles. Spans include their start and exclude their end."""

import json
from collections.abc import Iterable, Sequence
from math import isnan, nan
from typing import Any

import numpy as np
from sqlalchemy import Connection, Select, bindparam, case, func, select

from peakshave.billing.ledger import Entry, Floats, Ledger, LoadSeries, ledger_of
from peakshave.site_time import Instants
from peakshave.store.sites import Record
from peakshave.store.tables import cycles, readings

END_OF_TIME = 2**62
_IN_SPAN = (
    readings.c.site_id == bindparam("id"),
    readings.c.start >= bindparam("since"),
    readings.c.start < bindparam("until"),
)
_ROWS = select(readings).where(*_IN_SPAN).order_by(readings.c.start)
_ENTRIES = _ROWS.with_only_columns(*(readings.c[name] for name in Entry._fields))
_SERIES = _ROWS.with_only_columns(readings.c.start, readings.c.demand_kw, readings.c.price_per_kwh)
_LAST = _ROWS.order_by(None).order_by(readings.c.start.desc()).limit(1)
_AMEND = readings.update().where(
    readings.c.site_id == bindparam("id"), readings.c.start == bindparam("at")
)
_SHARED = ("site_id", "version", "as_decided", "had_forecast")
_ADDED = (*_SHARED, "asked", "answered", "metered", "uncorrected", *Entry._fields)
_IMPORTED = readings.c.answered.is_(None) & readings.c.metered.is_(None)


def _span(
    connection: Connection, query: Select[*tuple[Any, ...]], site_id: str, start: int, end: int
) -> Sequence[Record]:
    return connection.execute(query, {"id": site_id, "since": start, "until": end}).all()


def rows(
    connection: Connection, site_id: str, start: int, end: int, limit: int
) -> Sequence[Record]:
    return _span(connection, _ROWS.limit(limit), site_id, start, end)


def row(connection: Connection, site_id: str, start: int) -> Record | None:
    return next(iter(_span(connection, _ROWS, site_id, start, start + 1)), None)


def last_row(connection: Connection, site_id: str, before: int = END_OF_TIME) -> Record | None:
    return next(iter(_span(connection, _LAST, site_id, 0, before)), None)


def entries(connection: Connection, site_id: str, start: int, end: int) -> Ledger:
    return ledger_of(_span(connection, _ENTRIES, site_id, start, end))


def load(connection: Connection, site_id: str, start: int, end: int) -> LoadSeries:
    found = _span(connection, _SERIES, site_id, start, end)
    starts, demand_kw, prices = zip(*found, strict=True) if found else ((), (), ())
    return LoadSeries(
        np.array(starts, np.int64), np.array(demand_kw, float), np.array(prices, float)
    )


def versions(connection: Connection, site_id: str, start: int, end: int) -> Sequence[Record]:
    """(start, settings version) for each row."""
    query = _ROWS.with_only_columns(readings.c.start, readings.c.version)
    return _span(connection, query, site_id, start, end)


def origins(connection: Connection, site_id: str, start: int, end: int) -> Sequence[Record]:
    """Each row's `start`, and whether it was `imported` rather than decided or metered."""
    query = _ROWS.with_only_columns(readings.c.start, _IMPORTED.label("imported"))
    return _span(connection, query, site_id, start, end)


def imported_starts(
    connection: Connection, site_id: str, start: int, end: int, limit: int
) -> list[int]:
    query = _ROWS.with_only_columns(readings.c.start).where(_IMPORTED).limit(limit)
    return [row.start for row in _span(connection, query, site_id, start, end)]


def imported_extent(connection: Connection, site_id: str) -> Record:
    """How many rows were imported, and the first and the last one's start."""
    query = select(func.count(), func.min(readings.c.start), func.max(readings.c.start))
    return _span(connection, query.where(*_IN_SPAN, _IMPORTED), site_id, 0, END_OF_TIME)[0]


def imported_prices(
    connection: Connection, site_id: str, start: int, limit: int
) -> Sequence[Record]:
    """The start, price and version of rows that were imported, or filled or corrected by hand."""
    by_hand = readings.c.answered.is_(None) & readings.c.uncorrected.is_not(None)
    query = _ROWS.with_only_columns(readings.c.start, readings.c.price_per_kwh, readings.c.version)
    query = query.where(_IMPORTED | by_hand).limit(limit)
    return _span(connection, query, site_id, start, END_OF_TIME)


def has_decision(connection: Connection, site_id: str, start: int, end: int) -> bool:
    query = _ROWS.where(readings.c.answered.is_not(None)).limit(1)
    return bool(_span(connection, query, site_id, start, end))


def circumstances(connection: Connection, site_id: str, start: int, end: int) -> Sequence[Record]:
    """Each combination of version and flags, and how many of its rows were `decided`."""
    columns = readings.c.version, readings.c.as_decided, readings.c.had_forecast
    query = select(*columns, func.count(readings.c.answered).label("decided")).group_by(*columns)
    return _span(connection, query.where(*_IN_SPAN), site_id, start, end)


def running_totals(
    connection: Connection, site_id: str, start: int, end: int, interval_minutes: int
) -> tuple[float, float]:
    """The minutes that the engine ran, and the starts that were reported."""
    whole = case((readings.c.generator_kw > 0, interval_minutes), else_=0)
    sums = func.sum(func.coalesce(readings.c.run_minutes, whole)), func.sum(readings.c.starts)
    ((minutes, starts),) = _span(connection, select(*sums).where(*_IN_SPAN), site_id, start, end)
    return float(minutes or 0), float(starts or 0)


def battery_use(connection: Connection, site_id: str, end: int) -> Sequence[Record]:
    """The (measured charge or None, output) of the rows from which the charge at `end` follows.

    They are the last row with a measured charge, and each later one in which the battery was used.
    """
    soc, output = readings.c.battery_soc_percent, readings.c.battery_kw
    last = _LAST.with_only_columns(readings.c.start).where(soc.is_not(None))
    since = next((row.start for row in _span(connection, last, site_id, 0, end)), 0)
    query = _ROWS.with_only_columns(soc, output).where(soc.is_not(None) | (output != 0))
    return _span(connection, query, site_id, since, end)


def lowest_price(connection: Connection, site_id: str, start: int, end: int) -> float | None:
    query = select(func.min(readings.c.price_per_kwh)).where(*_IN_SPAN)
    lowest: float | None = _span(connection, query, site_id, start, end)[0][0]
    return lowest


def highest(connection: Connection, site_id: str, start: int, end: int) -> Record:
    """The highest grid draw, demand and outside peak. Each is None if there are no rows."""
    columns = map(func.max, (readings.c.grid_kw, readings.c.demand_kw, readings.c.utility_peak_kw))
    return _span(connection, select(*columns).where(*_IN_SPAN), site_id, start, end)[0]


def draws(connection: Connection, site_id: str, start: int, end: int) -> Sequence[Record]:
    """Each row's start, grid draw and demand."""
    query = _ROWS.with_only_columns(readings.c.start, readings.c.grid_kw, readings.c.demand_kw)
    return _span(connection, query, site_id, start, end)


def _nulled(entry: Iterable[float]) -> list[float | None]:
    return [None if isnan(value) else value for value in entry]


def add(
    connection: Connection,
    site_id: str,
    new: Iterable[Iterable[float]],
    version: int,
    *,
    asked: str | None = None,
    answered: str | None = None,
    metered: str | None = None,
    uncorrected: str | None = None,
    had_forecast: bool = False,
) -> None:
    """Adds entries. It goes straight to the driver, which is several times as fast for many."""
    shared = site_id, version, answered is not None, had_forecast
    texts = asked, answered, metered, uncorrected
    values = [(*shared, *texts, *_nulled(entry)) for entry in new]
    columns = ", ".join(_ADDED)
    is_sqlite = connection.dialect.name == "sqlite"
    insert = f"INSERT INTO readings ({columns})"
    if is_sqlite or len(values) == 1:
        marks = ", ".join(["?" if is_sqlite else "%s"] * len(_ADDED))
        connection.exec_driver_sql(f"{insert} VALUES ({marks})", values)
    else:  # one statement, where PostgreSQL's driver would send one for each row
        rows = json.dumps([dict(zip(_ADDED, row, strict=True)) for row in values])
        source = "json_populate_recordset(NULL::readings, %s)"
        connection.exec_driver_sql(f"{insert} SELECT {columns} FROM {source}", (rows,))


def amend(connection: Connection, site_id: str, entry: Entry, **others: Any) -> None:
    values = dict(zip(Entry._fields, _nulled(entry), strict=True))
    connection.execute(_AMEND, {"id": site_id, "at": values.pop("start"), **values, **others})


def set_prices(
    connection: Connection, site_id: str, starts: Instants, prices: Floats, **others: Any
) -> None:
    """One statement for each price, as a tariff has few."""
    own = readings.update().filter_by(site_id=site_id)
    distinct, places = np.unique(prices, return_inverse=True)
    for place, price in enumerate(_nulled(distinct.tolist())):
        chosen = own.where(readings.c.start.in_(starts[places == place].tolist()))
        connection.execute(chosen.values(price_per_kwh=price, **others))


def delete(connection: Connection, site_id: str, starts: Sequence[int]) -> None:
    chosen = readings.delete().filter_by(site_id=site_id)
    connection.execute(chosen.where(readings.c.start.in_(starts)))


def entry_of(row: Record) -> Entry:
    """The entry within a whole row."""
    values = (getattr(row, name) for name in Entry._fields)
    return Entry._make(nan if value is None else value for value in values)


def cycles_of(connection: Connection, site_id: str) -> Sequence[Record]:
    query = select(cycles).filter_by(site_id=site_id).order_by(cycles.c.start)
    return connection.execute(query).all()


def add_cycle(connection: Connection, site_id: str, **values: Any) -> None:
    connection.execute(cycles.insert().values(site_id=site_id, **values))


def set_draw(connection: Connection, site_id: str, start: int, draw: float, ratio: float) -> None:
    chosen = cycles.update().filter_by(site_id=site_id, start=start)
    connection.execute(chosen.values(draw=draw, floor_ratio=ratio))


def set_cycle_end(connection: Connection, site_id: str, start: int, end: int) -> None:
    connection.execute(cycles.update().filter_by(site_id=site_id, start=start).values(until=end))


def delete_span(connection: Connection, site_id: str, start: int, end: int) -> None:
    span = {"id": site_id, "since": start, "until": end}
    connection.execute(readings.delete().where(*_IN_SPAN), span)


def delete_cycle(connection: Connection, site_id: str, start: int) -> None:
    connection.execute(cycles.delete().filter_by(site_id=site_id, start=start))
