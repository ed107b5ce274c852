"""A site's outdoor temperatures, and what was learnt from them."""

from typing import NamedTuple

from sqlalchemy import Connection, bindparam, select

from peakshave.store.tables import weather

_OWN = weather.c.site_id == bindparam("id")
_GET = select(weather.c.series, weather.c.learnt_until, weather.c.learnt).where(_OWN)
_FORGET = (
    weather.update()
    .where(_OWN, weather.c.learnt_until > bindparam("changed"))
    .values(learnt_until=None, learnt=None)
)


class StoredWeather(NamedTuple):
    series: bytes
    learnt_until: int | None  # None where nothing has been learnt from the present data
    learnt: bytes | None


def get(connection: Connection, site_id: str) -> StoredWeather | None:
    row = connection.execute(_GET, {"id": site_id}).first()
    return row and StoredWeather(*row)


def set_series(connection: Connection, site_id: str, series: bytes | None) -> None:
    """Replaces the temperatures, and so forgets what was learnt."""
    connection.execute(weather.delete().where(_OWN), {"id": site_id})
    if series is not None:
        connection.execute(weather.insert().values(site_id=site_id, series=series))


def set_learnt(connection: Connection, site_id: str, until: int, learnt: bytes | None) -> None:
    update = weather.update().where(_OWN).values(learnt_until=until, learnt=learnt)
    connection.execute(update, {"id": site_id})


def forget_learnt(connection: Connection, site_id: str, changed: int) -> None:
    """Forgets what was learnt, if it drew on the load from the instant `changed` on."""
    connection.execute(_FORGET, {"id": site_id, "changed": changed})
