"""Connections to a SQLite file, and how a transaction begins on them."""

import sqlite3
import time
from typing import Any

from sqlalchemy import URL, Connection, Engine, create_engine, event

POLL_SECONDS = 0.001


def engine(url: URL, busy_seconds: float, writes: bool) -> Engine:
    """A pool whose connections leave BEGIN to the caller."""
    options = {"timeout": busy_seconds, "isolation_level": None}
    pool = create_engine(
        url, connect_args=options, max_overflow=-1, pool_use_lifo=True, pool_reset_on_return=None
    )

    @event.listens_for(pool, "connect")
    def configure(connection: Any, _: Any) -> None:
        connection.execute("PRAGMA synchronous=FULL")
        connection.execute("PRAGMA foreign_keys=ON")
        if writes:
            connection.execute("PRAGMA busy_timeout=0")  # `execute_when_free` does the waiting

    return pool


def execute_when_free(connection: Connection, statement: str, seconds: float) -> None:
    """Runs a statement that takes the file's lock, trying for up to `seconds`.

    SQLite's own wait sleeps for up to 100 ms between tries. It would miss the short gaps that
    another process leaves between the commits of a batch or an import.
    """
    cursor = connection.connection.cursor()
    deadline = time.monotonic() + seconds
    while True:
        try:
            cursor.execute(statement)
            return
        except sqlite3.OperationalError as error:
            busy = error.sqlite_errorcode & 0xFF == sqlite3.SQLITE_BUSY
            if not busy or time.monotonic() > deadline:
                raise
        time.sleep(POLL_SECONDS)
