"""PostgreSQL as it is deployed: behind a pooler, with options of its own, and with locked rows."""

from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

import psycopg
import pytest
from sqlalchemy import text

from peakshave.api.service import Service
from peakshave.store import schema
from peakshave.store.database import Database
from tests.rig import require
from tests.rig.plant import Plant, refusal
from tests.rig.postgres import find_pgbouncer
from tests.rig.server import wait_until
from tests.rig.sites import JULY, settings

pytestmark = pytest.mark.slow
LATER = "2026-07-01T00:15:00-04:00"


@pytest.fixture
def database_kind():
    return "postgresql"


@contextmanager
def served(app_client, url):
    with closing(Database(url)) as database:
        schema.migrate(database)
        app_client.app.state.service = Service(database)
        yield database


@contextmanager
def site_locked(url):
    with psycopg.connect(url) as connection:
        connection.execute("SELECT FROM sites WHERE site_id = 'plant' FOR UPDATE")
        yield connection


def post_batch(http, *items):
    readings = [{"site_id": site, "timestamp": at, "demand_kw": 40} for site, at in items]
    response = http.post("/v1/readings", json={"readings": readings}).raise_for_status()
    return [result["status"] for result in response.json()["results"]]


def test_a_locked_site_fails_only_its_own_items_of_a_batch(plant, url):
    Plant(plant.http, "other").put()
    items = [(site, at) for at in (JULY, LATER) for site in ("plant", "other", "absent")]
    with site_locked(url):
        assert post_batch(plant.http, *items) == [503, 201, 404] * 2
        assert plant.http.get("/readyz").status_code == 200
    assert post_batch(plant.http, *items) == [201, 200, 404] * 2


def test_a_batch_comes_back_to_a_site_that_was_locked_for_a_moment(plant, url):
    Plant(plant.http, "other").put()
    with ThreadPoolExecutor() as pool, site_locked(url) as holder:
        items = ("plant", JULY), ("other", JULY), ("plant", LATER)
        statuses = pool.submit(post_batch, plant.http, *items)
        wait_until(lambda: holder.execute("SELECT FROM readings").rowcount)
        holder.rollback()
        assert statuses.result() == [201, 201, 201]


def test_a_crowd_at_a_locked_site_fails_no_other_site_and_no_readiness_check(plant, url):
    other = Plant(plant.http, "other").put()
    with site_locked(url), ThreadPoolExecutor(40) as pool:
        crowd = [pool.submit(plant.send, 40, JULY) for _ in range(40)]
        while not all(request.done() for request in crowd):
            other.decide(40)
        assert {request.result().status_code for request in crowd} == {503}
        assert plant.http.get("/readyz").status_code == 200


@pytest.mark.parametrize("way", ["pgbouncer", "options"])
def test_the_time_outs_hold_however_the_database_is_reached(app_client, postgres, url, way):
    with ExitStack() as stack:
        if way == "pgbouncer":
            require(
                find_pgbouncer(), "PgBouncer is not installed (Debian: apt-get install pgbouncer)"
            )
            reached = stack.enter_context(postgres.pooled(url))
        else:
            reached = f"{url}&options=-c%20work_mem%3D7MB"
        database = stack.enter_context(served(app_client, reached))
        plants = [Plant(app_client, name).put() for name in ("plant", "b", "c", "d")]
        with ThreadPoolExecutor(4) as pool:  # enough for the driver to want prepared statements
            list(pool.map(lambda plant: [plant.decide(40) for _ in range(15)], plants))
        assert plants[0].cycle()["intervals"] == 15
        with site_locked(url):
            refusal(plants[0].send(40), 503, "database_unavailable")
        with database.read() as connection:
            assert (connection.scalar(text("SHOW work_mem")) == "7MB") == (way == "options")


def test_a_connection_that_was_cut_while_idle_fails_no_request(plant, url):
    with psycopg.connect(url) as connection:
        connection.execute(
            "SELECT pg_terminate_backend(pid) FROM pg_stat_activity "
            "WHERE datname = current_database() AND pid <> pg_backend_pid()"
        )
        wait_until(
            lambda: (
                connection.rollback()
                or connection.execute(
                    "SELECT FROM pg_stat_activity WHERE datname = current_database()"
                ).rowcount
                == 1
            )
        )
    assert plant.split(120) == (50, 70)


def test_a_latin1_database_that_is_already_in_use_still_opens(app_client, postgres, monkeypatch):
    url = postgres.new_database("ENCODING 'LATIN1' LOCALE 'C' TEMPLATE template0")
    with monkeypatch.context() as earlier_release:
        earlier_release.setattr(schema, "_require_utf8", bool)
        with served(app_client, url):
            Plant(app_client).put(name="Zürich")
    with served(app_client, url):
        assert Plant(app_client).get("")["name"] == "Zürich"
        response = app_client.put("/v1/sites/plant", json=settings(name="Łódź"))
        assert "UTF8" in refusal(response, 422, "invalid_field")
