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


@pytest.mark.both_databases
def test_the_migrations_give_the_tables_that_the_code_uses(database):
    assert REVISIONS.get_heads() == [SCHEMA_VERSION]
    with database.read() as connection:
        assert compare_metadata(MigrationContext.configure(connection), metadata) == []


@pytest.mark.both_databases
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


def with_corrections(recorded):
    """81c95d8 billed the shop's dead engine as giving 50 kW, and kept an unreported guess's peak.

    Its last hour draws 580 kW at 10 per kW, and 795 kWh at 0.10 is drawn in all. The metered
    10 kWh of fuel cost 3, and the battery's wear 2.25. The grid alone would have cost 6,085.

    Nor did a closed cycle count the intervals missing at its ends. The plant has two of June's
    2,880, and the shop lacks 26 days of May.
    """
    recorded["answers"]["/v1/sites/plant/cycles"]["items"][0]["missing_intervals"] = 2880 - 2
    if "shop_next" in recorded:
        recorded["answers"]["/v1/sites/shop/cycles"]["items"][0]["missing_intervals"] = 26 * 24
        cycle = recorded["answers"]["/v1/sites/shop/cycles"]["items"][-1]
        cycle |= {"peak_kw": 580, "savings": 200.25}
        cycle["demand_charges"][0] |= {"peak_kw": 580, "billed_kw": 580, "cost": 5800}
        cycle["cost"] |= {"energy": 79.5, "demand": 5800, "generator": 3, "total": 5884.75}
        recorded["answers"]["/v1/sites/shop/status"]["savings"] = 200.25
        recorded["shop_decision"]["cycle_peak_kw"] = 215
    return recorded


def test_every_schema_has_a_recording():
    recorded = "".join(file.read_text("utf-8") for file in RELEASED.glob("*.sql"))
    for script in REVISIONS.walk_revisions():
        assert f"""INSERT INTO "alembic_version" VALUES('{script.revision}')""" in recorded


@pytest.mark.parametrize("dump", sorted(RELEASED.glob("*.sql")), ids=lambda file: file.stem)
def test_what_each_release_stored_opens_whole_and_carries_on(app_client, tmp_path, dump):
    with closing(sqlite3.connect(tmp_path / "old.db")) as connection:
        connection.executescript(dump.read_text("utf-8"))
    recorded = with_corrections(json.loads(dump.with_suffix(".json").read_text("utf-8")))
    keys = recorded.get("keys") or {"/v1/sites/plant": recorded["key"]}
    with closing(Database(f"sqlite:///{tmp_path}/old.db")) as database:
        migrate(database)
        app_client.app.state.service = Service(database, "admin")
        for path, answer in recorded["answers"].items():
            (key,) = (key for site, key in keys.items() if path.startswith(site))
            found = app_client.get(path, headers={"Authorization": f"Bearer {key}"})
            assert holds(found.json(), answer), path
        app_client.app.state.service = Service(database)
        assert holds(Plant(app_client).decide(**recorded["next"]), recorded["decision"])
        if "shop_next" in recorded:
            decision = Plant(app_client, "shop").decide(**recorded["shop_next"])
            assert holds(decision, recorded["shop_decision"])
