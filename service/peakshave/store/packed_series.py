"""Series of demand and price, packed: the caller's forecast, and each finished day of the ledger.

A plan reads twenty weeks of intervals, which row by row would take ten times as long as the plan.
Every UTC day up to the last packed one is packed and current. Later rows come from the ledger.
"""

import numpy as np
from sqlalchemy import Connection, bindparam, func, select

from peakshave.billing.ledger import LoadSeries
from peakshave.site_time import DAY
from peakshave.store import readings, weather
from peakshave.store.tables import days, forecasts

_IN_SPAN = (
    days.c.site_id == bindparam("id"),
    days.c.start >= bindparam("since"),
    days.c.start < bindparam("until"),
)
_PACKED = select(days.c.start, days.c.series).where(*_IN_SPAN).order_by(days.c.start)
_LAST_PACKED = select(func.max(days.c.start)).where(days.c.site_id == bindparam("id"))
_FORECAST = select(forecasts.c.series).where(forecasts.c.site_id == bindparam("id"))


def _packed(series: LoadSeries) -> bytes:
    """Little-endian doubles: each interval's start, demand and price."""
    return np.column_stack(series).astype("<f8").tobytes()


def _unpacked(data: bytes) -> LoadSeries:
    starts, demand_kw, prices = np.frombuffer(data, "<f8").reshape(-1, 3).T
    return LoadSeries(starts.astype(np.int64), demand_kw, prices)


def forecast(connection: Connection, site_id: str) -> LoadSeries | None:
    data = connection.scalar(_FORECAST, {"id": site_id})
    return None if data is None else _unpacked(data)


def set_forecast(connection: Connection, site_id: str, series: LoadSeries | None) -> None:
    connection.execute(forecasts.delete().where(forecasts.c.site_id == site_id))
    if series is not None:
        connection.execute(forecasts.insert().values(site_id=site_id, series=_packed(series)))


def past(connection: Connection, site_id: str, start: int, end: int) -> LoadSeries:
    found = connection.execute(_PACKED, {"id": site_id, "since": _day(start), "until": end}).all()
    parts = [day.series for day in found]
    rest = found[-1].start + DAY if found else start
    if rest < end:
        parts.append(_packed(readings.load(connection, site_id, rest, end)))
    return _unpacked(b"".join(parts)).between(start, end)


def note_change(connection: Connection, site_id: str, first: int, last: int) -> None:
    """Call after writing intervals `first` to `last`, unless they only extend the latest day."""
    weather.forget_learnt(connection, site_id, first)
    unpacked_from = (connection.scalar(_LAST_PACKED, {"id": site_id}) or 0) + DAY
    since = min(_day(first), unpacked_from)
    until = _day(last)
    until += DAY if until < unpacked_from else 0
    connection.execute(
        days.delete().where(*_IN_SPAN), {"id": site_id, "since": since, "until": until}
    )
    whole = readings.load(connection, site_id, since, until)
    rows = [
        {"site_id": site_id, "start": day, "series": _packed(whole.between(day, day + DAY))}
        for day in np.unique(whole.starts // DAY * DAY).tolist()
    ]
    if rows:
        connection.execute(days.insert(), rows)


def note_removal(connection: Connection, site_id: str, first: int, last: int) -> None:
    """Call after removing intervals. If that leaves a packed day as the latest, it is unpacked."""
    note_change(connection, site_id, first, last)
    latest = readings.last_row(connection, site_id)
    span = {"since": _day(latest.start) if latest else 0, "until": readings.END_OF_TIME}
    connection.execute(days.delete().where(*_IN_SPAN), {"id": site_id, **span})


def _day(instant: int) -> int:
    return instant - instant % DAY
