"""Commands that look after the database."""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from peakshave.errors import RefusedError

DEFAULT_URL = "sqlite:///peakshave.db"
Url = Annotated[
    str,
    typer.Option(
        "--database",
        envvar="PEAKSHAVE_DATABASE",
        metavar="URL",
        help="sqlite:///FILE or postgresql://USER@HOST/NAME.",
    ),
]
Force = Annotated[bool, typer.Option("--force", help="Replace what is there.")]


def prepare(url: str) -> str:
    """Brings the schema up to date. Returns the URL without its secrets."""
    from peakshave.store import schema
    from peakshave.store.database import Database

    with closing(Database(url)) as database:
        shown = database.url.set(query={}).render_as_string(hide_password=True)
        try:
            schema.migrate(database)
        except RefusedError as refusal:
            if refusal.status == 503:
                refusal.detail = f"cannot use the database {shown}"
            raise
    return shown


def migrate(database: Url = DEFAULT_URL) -> None:
    """Create or upgrade the database's schema. `serve` does this too."""
    print(f"{prepare(database)} is up to date")


def backup(
    file: Annotated[Path, typer.Argument(help="The backup to write.", dir_okay=False)],
    database: Url = DEFAULT_URL,
    force: Force = False,
) -> None:
    """Copy a SQLite database whole, even while it is being served."""
    from peakshave.store import backup

    backup.backup(database, file, force)
    print(f"Backed up to {file}")


def restore(
    file: Annotated[Path, typer.Argument(help="The backup to read.", dir_okay=False)],
    database: Url = DEFAULT_URL,
    force: Force = False,
) -> None:
    """Put a backup in place as the SQLite database."""
    from peakshave.store import backup

    backup.restore(database, file, force)
    print(f"Restored {prepare(database)} from {file}")
