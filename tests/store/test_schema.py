import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext
from alembic.script import ScriptDirectory
from sqlalchemy import text

from peakshave.api.service import Service
from peakshave.errors import RefusedError
from peakshave.store.database import Database
from peakshave.store.schema import alembic_config, migrate
from peakshave.store.tables import SCHEMA_VERSION, metadata
from tests.rig.plant import Plant

RELEASED = Path(__file__).parent / "released"
REVISIONS = ScriptDirectory.from_config(alembic_config())


def test_the_migrations_give_the_tables_that_the_code_uses(database):
    assert REVISIONS.get_heads() == [SCHEMA_VERSION]
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


def test_a_database_from_a_newer_release_is_refused(database):
    with database.write() as connection:
        connection.execute(text("UPDATE alembic_version SET version_num = '9999'"))
    with pytest.raises(RefusedError, match="newer release"):
        migrate(database)


@pytest.mark.parametrize(
    "script",
    ["CREATE TABLE alembic_version AS SELECT '9999' AS version_num", "CREATE TABLE sites (x)"],
)
def test_a_file_that_is_not_ours_to_use_is_left_byte_for_byte(tmp_path, script):
    file = tmp_path / "other.db"
    with closing(sqlite3.connect(file)) as connection:
        connection.executescript(script)
    before = file.read_bytes()
    with closing(Database(f"sqlite:///{file}")) as database, pytest.raises(RefusedError):
        migrate(database)
    assert file.read_bytes() == before


def test_sqlite_commits_durably(tmp_path):
    with closing(Database(f"sqlite:///{tmp_path}/new.db")) as database:
        migrate(database)
        with database.write() as connection:
            names = "journal_mode", "synchronous", "foreign_keys"
            assert [connection.scalar(text(f"PRAGMA {name}")) for name in names] == ["wal", 2, 1]


def holds(found, recorded):
    """Whether everything recorded is still there. Later releases may add fields."""
    if isinstance(recorded, dict):
        return all(name in found and holds(found[name], value) for name, value in recorded.items())
    if isinstance(recorded, list):
        return len(found) == len(recorded) and all(map(holds, found, recorded))
    return found == recorded


@pytest.mark.parametrize("version", [script.revision for script in REVISIONS.walk_revisions()])
def test_what_each_release_stored_opens_whole_and_carries_on(app_client, tmp_path, version):
    with closing(sqlite3.connect(tmp_path / "old.db")) as connection:
        connection.executescript((RELEASED / f"{version}.sql").read_text("utf-8"))
    recorded = json.loads((RELEASED / f"{version}.json").read_text("utf-8"))
    with closing(Database(f"sqlite:///{tmp_path}/old.db")) as database:
        migrate(database)
        app_client.app.state.service = Service(database, "admin")
        headers = {"Authorization": f"Bearer {recorded['key']}"}
        for path, answer in recorded["answers"].items():
            assert holds(app_client.get(path, headers=headers).json(), answer), path
        app_client.app.state.service = Service(database)
        assert holds(Plant(app_client).decide(**recorded["next"]), recorded["decision"])
