"""Connections and transactions, for SQLite and PostgreSQL."""

import sqlite3
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, closing, contextmanager
from math import inf

from sqlalchemy import URL, Connection, Engine, exc, false, make_url, select

from peakshave.errors import RefusedError
from peakshave.store import sqlite, tables

PATIENCE_SECONDS = 2  # for a lock or a connection; a controller would rather hear 503 than wait
# PostgreSQL's error codes.
LOCK_CONFLICTS = ("55P03", "40P01")  # a lock's time-out, and a deadlock
NO_RIGHT = ("42501", "3F000")  # no privilege, and no schema that the user may use
NOT_IN_ENCODING = "22P05"


class UnavailableError(RefusedError):
    """The database did not do what was asked, but may if it is asked again."""

    @classmethod
    def because(cls, cause: str) -> "UnavailableError":
        detail = "the database is down, locked or full; send the same request again shortly"
        refusal = cls("database_unavailable", detail, 503)
        refusal.add_note(cause)  # for the operator only: it may name hosts and users
        return refusal


class LockedError(UnavailableError):
    """Another transaction holds something that this one needs. Other sites are not affected."""


def parse_url(text: str | URL) -> URL:
    try:
        url = make_url(text)
    except (exc.ArgumentError, ValueError):
        url = URL.create("unknown")
    if url.get_backend_name() in ("postgresql", "postgres"):
        return url.set(drivername="postgresql+psycopg")
    if url.get_backend_name() == "sqlite" and url.database not in (None, "", ":memory:"):
        return url.set(drivername="sqlite")
    raise RefusedError(
        "invalid_database",
        "database: give a URL such as sqlite:///peakshave.db or postgresql://user@host/name",
    )


class Database:
    def __init__(self, url: str | URL) -> None:
        self.url = parse_url(url)
        self.is_sqlite = self.url.drivername == "sqlite"
        if self.is_sqlite:
            self._writer = sqlite.engine(self.url, PATIENCE_SECONDS, writes=True)
            self._reader = sqlite.engine(self.url, PATIENCE_SECONDS, writes=False)
        else:
            from peakshave.store import postgresql  # its driver is slow to import

            self._writer = self._reader = postgresql.engine(self.url, PATIENCE_SECONDS)
        self._failed_at = -inf

    def write(self, patient: bool = False) -> AbstractContextManager[Connection]:
        """One transaction, on disk by the time the block has ended.

        A `patient` one, such as a migration, has no time-outs on PostgreSQL.
        """
        return self._transaction(writes=True, patient=patient)

    def read(self) -> AbstractContextManager[Connection]:
        """One consistent view, which holds up no writer."""
        return self._transaction(writes=False, patient=False)

    def check(self, connection: Connection) -> None:
        """Refuses unless a decision could be stored now, in a transaction like this one."""
        if time.monotonic() - self._failed_at < PATIENCE_SECONDS:
            raise RefusedError("database_unavailable", "the database has just failed", 503)
        connection.execute(tables.sites.delete().where(false()))
        connection.execute(tables.readings.delete().where(false()))
        # A replica that freezes during its own check must not fail the others'.
        beat = tables.heartbeat
        free = select(beat.c.id).with_for_update(skip_locked=True)
        connection.execute(beat.update().where(beat.c.id.in_(free)).values(beats=beat.c.beats + 1))

    def use_write_ahead_log(self) -> None:
        """This rewrites the file's header, so it waits until the file is known to be ours."""
        if self.is_sqlite:
            with self._connection(self._writer) as connection:
                sqlite.execute_when_free(connection, "PRAGMA journal_mode=WAL", PATIENCE_SECONDS)

    def close(self) -> None:
        self._writer.dispose()
        self._reader.dispose()

    @contextmanager
    def _transaction(self, writes: bool, patient: bool) -> Iterator[Connection]:
        with self._connection(self._writer if writes else self._reader) as connection:
            if self.is_sqlite:
                statement = "BEGIN IMMEDIATE" if writes else "BEGIN"
                sqlite.execute_when_free(connection, statement, PATIENCE_SECONDS)
            else:
                from peakshave.store import postgresql

                postgresql.begin(connection, writes, patient)
            yield connection

    @contextmanager
    def _connection(self, pool: Engine) -> Iterator[Connection]:
        """Commits at the end, and turns the database's failures into refusals."""
        try:
            with pool.connect() as connection:
                connection.begin()
                yield connection
                connection.commit()
        except (exc.DBAPIError, exc.TimeoutError, sqlite3.Error) as error:
            if not (refusal := _refusal_for(error)):
                raise
            if type(refusal) is UnavailableError:
                self._failed_at = time.monotonic()
            raise refusal from error


@contextmanager
def read_once(url: URL) -> Iterator[Connection]:
    """A read that leaves nothing open, for a worker process that may be killed when idle.

    SQLite folds its log into the file only when the last process to use it closes it properly.
    """
    with closing(Database(url)) as database, database.read() as connection:
        yield connection


def _refusal_for(error: Exception) -> RefusedError | None:
    """None for a fault of ours, which neither the caller nor waiting can mend."""
    original = getattr(error, "orig", error)
    code = getattr(original, "sqlstate", None)
    cause = str(original).partition("\n")[0]
    if code in LOCK_CONFLICTS:
        return LockedError.because(cause)
    if code in NO_RIGHT:
        return UnavailableError.because(
            f"{cause}; make this user the database's owner, or have the owner run "
            "GRANT USAGE, CREATE ON SCHEMA public TO the user, and grant it any existing tables"
        )
    if code == NOT_IN_ENCODING:
        detail = "the database's encoding lacks a character in this text; move it to a UTF8 one"
        return RefusedError("invalid_field", detail)
    if isinstance(error, exc.IntegrityError | exc.ProgrammingError | exc.DataError):
        return None
    return UnavailableError.because(cause)
