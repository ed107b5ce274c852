import os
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


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    """An empty database of each kind."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/test.db"
    return request.getfixturevalue("postgres").new_database()


@pytest.fixture
def database(url):
    with closing(Database(url)) as opened:
        migrate(opened)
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
