"""Queries on sites, their settings and keys."""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from sqlalchemy import Connection, Row, bindparam, func, or_, select, true
from sqlalchemy.dialects import postgresql, sqlite

from peakshave.errors import RefusedError
from peakshave.settings.site import Site
from peakshave.store.tables import keys, settings, sites
from peakshave.text import named

Record = Row[*tuple[Any, ...]]
_ONE = select(sites).where(sites.c.site_id == bindparam("id"))
_ONE_LOCKED = _ONE.with_for_update(key_share=True)
_UPDATE = sites.update().where(sites.c.site_id == bindparam("id"))
_KEY = select(keys).where(keys.c.key_id == bindparam("id"))
LARGE_SETTINGS = 2**16  # characters; many times the largest real tariff
_parse_usual = lru_cache(maxsize=1024)(Site.model_validate_json)
_parse_large = lru_cache(maxsize=8)(Site.model_validate_json)


def parse(stored: str) -> Site:
    """The settings, from a cache that a few huge ones cannot swell."""
    return _parse_large(stored) if len(stored) > LARGE_SETTINGS else _parse_usual(stored)


def get(connection: Connection, site_id: str, lock: bool = False) -> Record:
    """The lock is what serialises all changes to one site, across replicas too."""
    record = connection.execute(_ONE_LOCKED if lock else _ONE, {"id": site_id}).first()
    if record is None:
        detail = f"there is no site '{site_id}'" + named(
            f"; create it with PUT /v1/sites/{site_id}", ""
        )
        raise RefusedError("unknown_site", detail, 404)
    return record


def settings_of(connection: Connection, site_id: str) -> Site:
    return parse(get(connection, site_id).settings)


def lock_those_free(connection: Connection, site_ids: set[str]) -> set[str]:
    """Returns those of the sites that another transaction holds, and locks the rest.

    It never waits, so two batches cannot deadlock. SQLite's writer holds every site anyway.
    """
    if connection.dialect.name == "sqlite":
        return set()
    chosen = select(sites.c.site_id).where(sites.c.site_id.in_(site_ids))
    ours = set(connection.scalars(chosen.with_for_update(key_share=True, skip_locked=True)))
    return set() if ours == site_ids else set(connection.scalars(chosen)) - ours


def create(connection: Connection, site_id: str) -> None:
    """Adds the site at version 0, with no settings, unless it exists."""
    insert = sqlite.insert if connection.dialect.name == "sqlite" else postgresql.insert
    values = {"site_id": site_id, "name": "", "version": 0, "settings": ""}
    keep = {"version": sites.c.version}  # an update that locks the row against a racing delete
    new = insert(sites).values(values)
    connection.execute(new.on_conflict_do_update(index_elements=["site_id"], set_=keep))


def update(connection: Connection, site_id: str, **values: Any) -> None:
    connection.execute(_UPDATE, {"id": site_id, **values})


def delete(connection: Connection, site_id: str) -> None:
    connection.execute(sites.delete().where(sites.c.site_id == site_id))


def add_version(connection: Connection, site_id: str, version: int, site: Site) -> None:
    values = {"version": version, "settings": site.model_dump_json()}
    connection.execute(settings.insert().values(site_id=site_id, **values))
    update(connection, site_id, name=site.name, cache=None, **values)


def at_version(connection: Connection, record: Record, version: int) -> Site:
    if version == record.version:
        return parse(record.settings)
    query = select(settings.c.settings).filter_by(site_id=record.site_id, version=version)
    return parse(connection.scalars(query).one())


def _conditions(now: float) -> dict[str, Any]:
    heard = sites.c.silent_from > now
    return {"shaving": heard & sites.c.shaving, "silent": ~heard, "warned": sites.c.warned}


def _has_alarm(code: str) -> Any:
    return sites.c.watch.contains(f'"{code}":')


def _visible(only: str | None) -> Any:
    return sites.c.site_id == only if only else true()


def page(
    connection: Connection,
    after: str | None,
    limit: int,
    only: str | None = None,
    search: str = "",
    condition: str | None = None,
    now: float = 0,
    alarms: Sequence[str] = (),
) -> tuple[Sequence[Record], str | None]:
    """Sites by id, and the `after` of the next page. Given `alarms`, only sites that have one."""
    query = select(sites).where(sites.c.site_id > (after or ""), _visible(only))
    if search:
        columns = sites.c.site_id, sites.c.name
        query = query.where(or_(*(c.icontains(search, autoescape=True) for c in columns)))
    if condition:
        query = query.where(_conditions(now)[condition])
    if alarms:
        query = query.where(or_(*map(_has_alarm, alarms)))
    found = connection.execute(query.order_by(sites.c.site_id).limit(limit + 1)).all()
    return found[:limit], found[limit - 1].site_id if found[limit:] else None


def census(connection: Connection, now: float, only: str | None = None) -> dict[str, int]:
    """How many sites there are, and how many are in each condition."""
    counts = [func.count().filter(met).label(name) for name, met in _conditions(now).items()]
    query = select(func.count().label("sites"), *counts).select_from(sites).where(_visible(only))
    return connection.execute(query).one()._asdict()


def count_alarms(connection: Connection, codes: Sequence[str]) -> dict[str, int]:
    """How many sites have each of these alarms."""
    counts = [func.count().filter(_has_alarm(code)) for code in codes]
    return dict(
        zip(codes, connection.execute(select(*counts).select_from(sites)).one(), strict=True)
    )


def key(connection: Connection, key_id: str) -> Record | None:
    return connection.execute(_KEY, {"id": key_id}).first()


def keys_of(connection: Connection, site_id: str) -> Sequence[Record]:
    oldest_first = keys.c.issued.nulls_first(), keys.c.key_id
    return connection.execute(select(keys).filter_by(site_id=site_id).order_by(*oldest_first)).all()


def add_key(connection: Connection, **values: str | int) -> None:
    connection.execute(keys.insert().values(values))


def delete_key(connection: Connection, site_id: str, key_id: str) -> bool:
    return bool(
        connection.execute(keys.delete().filter_by(site_id=site_id, key_id=key_id)).rowcount
    )
