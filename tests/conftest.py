import gc
import os
import shutil
from contextlib import closing
from pathlib import Path

import pytest
from fastapi.testclient import TestClient
from hypothesis import settings

from peakshave.api.app import create_app
from peakshave.api.service import Service
from peakshave.store.database import Database
from peakshave.store.schema import migrate
from tests.rig import require
from tests.rig.plant import Plant
from tests.rig.postgres import Postgres, find_programs
from tests.rig.sites import instant

gc.set_threshold(50_000)  # as the command does
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets, which the project does not ship."""
    beside = Path(__file__).parents[2] / "shared" / "data"
    folder = Path(os.environ.get("PEAKSHAVE_TEST_DATA", beside))
    if not folder.is_dir():
        pytest.skip("no public data sets: set PEAKSHAVE_TEST_DATA to their folder")
    return folder


@pytest.fixture(scope="session")
def postgres():
    require(find_programs(), "PostgreSQL is not installed (Debian: apt-get install postgresql)")
    with Postgres() as server:
        yield server


def pytest_generate_tests(metafunc):
    """A test runs on SQLite, and if it is marked `both_databases` on PostgreSQL too."""
    if "database_kind" in metafunc.fixturenames and metafunc.definition.get_closest_marker(
        "both_databases"
    ):
        metafunc.parametrize("database_kind", ["sqlite", "postgresql"])


@pytest.fixture
def database_kind():
    return "sqlite"


@pytest.fixture
def empty_url(database_kind, request, tmp_path):
    """A database with no tables."""
    if database_kind == "sqlite":
        return f"sqlite:///{tmp_path}/test.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture(scope="session")
def sqlite_template(tmp_path_factory):
    file = tmp_path_factory.mktemp("template") / "test.db"
    with closing(Database(f"sqlite:///{file}")) as opened:
        migrate(opened)
    return file


@pytest.fixture(scope="session")
def postgresql_template(postgres):
    with closing(Database(postgres.new_database())) as opened:
        migrate(opened)
    return opened.url.database


@pytest.fixture
def url(database_kind, request, tmp_path):
    """A copy of a database that was migrated once for all tests."""
    template = request.getfixturevalue(f"{database_kind}_template")
    if database_kind == "sqlite":
        return f"sqlite:///{shutil.copy(template, tmp_path)}"
    return request.getfixturevalue("postgres").new_database(f"TEMPLATE {template}")


@pytest.fixture
def database(url):
    with closing(Database(url)) as opened:
        yield opened


@pytest.fixture(scope="session")
def app_client():
    """Building the routes is slow, so one app serves every test, each with its own database."""
    app = create_app(Service(Database("sqlite:///never-opened.db")))
    with TestClient(app, base_url="http://localhost") as client:
        yield client


@pytest.fixture
def http(app_client, database):
    """The API, at noon UTC on 20 December 2026."""
    app_client.app.state.service = Service(database, now=lambda: instant("2026-12-20T12:00:00Z"))
    return app_client


@pytest.fixture
def plant(http):
    return Plant(http).put()
