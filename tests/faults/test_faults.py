"""Real processes on loopback, with things going wrong around them."""

import json
import re
import resource
import signal
import sqlite3
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager

import httpx
import psycopg
import pytest

from tests.rig import faults
from tests.rig.plant import Plant, refusal
from tests.rig.postgres import Postgres
from tests.rig.server import Server
from tests.rig.sites import settings

pytestmark = pytest.mark.slow


@pytest.mark.both_databases
def test_kill_9_under_load_loses_and_changes_no_answer(url):
    answered, wrong = faults.kill_under_load(url, kills=3)
    assert (answered > 3, wrong) == (True, 0)


def rides_out(server, outage):
    plant = Plant(server.http).put()
    plant.decide(120)
    with outage:
        response = plant.send(80)
        refusal(response, 503, "database_unavailable")
        assert response.headers["Retry-After"] == "2"
        assert [server.http.get(path).status_code for path in ("/readyz", "/healthz")] == [503, 200]
        assert server.http.get("/metrics").status_code == 200
    server.wait()
    assert plant.split(80) == (10, 70)
    assert len(plant.ledger()) == 2


@contextmanager
def locked(url):
    sqlite = url.startswith("sqlite")
    with closing(sqlite3.connect(url[10:]) if sqlite else psycopg.connect(url)) as connection:
        connection.execute("BEGIN EXCLUSIVE" if sqlite else "LOCK TABLE readings")
        yield


@pytest.mark.both_databases
def test_a_locked_database_gives_503_until_it_is_free(url):
    with Server("--database", url) as server:
        rides_out(server, locked(url))


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="needs Linux")
def test_a_sqlite_file_that_cannot_grow_gives_503_until_it_can(tmp_path):
    @contextmanager
    def full():
        size = (tmp_path / "test.db-wal").stat().st_size
        before = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (size, -1))
        yield
        resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, before)

    with Server("--database", f"sqlite:///{tmp_path}/test.db") as server:
        rides_out(server, full())


@pytest.mark.usefixtures("postgres")
def test_a_postgresql_that_crashes_gives_503_until_it_is_back():
    @contextmanager
    def down():
        own.stop()
        yield
        own.start()

    with Postgres() as own, Server("--database", own.new_database()) as server:
        rides_out(server, down())


@pytest.mark.usefixtures("postgres")
def test_a_frozen_postgresql_gives_503_to_every_request_until_it_thaws():
    @contextmanager
    def frozen():
        with own.frozen(), ThreadPoolExecutor(60) as pool:
            yield
            paths = ["/v1/sites/plant/targets", "/v1/sites/plant/cycles", "/readyz"] * 20
            assert {response.status_code for response in pool.map(server.http.get, paths)} == {503}

    with Postgres() as own, Server("--database", own.new_database()) as server:
        rides_out(server, frozen())


@pytest.mark.both_databases
def test_two_replicas_that_start_together_and_race_keep_the_ledger_that_one_would(empty_url):
    site_ids, count = ("a", "b", "c"), 40
    replicas = [Server("--database", empty_url).launch() for _ in range(2)]

    def post_all(job):
        server, order = job
        created = [server.http.put(f"/v1/sites/{s}", json=settings(**faults.SITE)) for s in order]
        statuses = [response.status_code for response in created]
        for number in range(count):
            batch = [faults.reading(s, number) | {"site_id": s} for s in order]
            if number % 2:
                results = server.http.post("/v1/readings", json={"readings": batch}).json()[
                    "results"
                ]
                statuses += [result["status"] for result in results]
            else:
                sent = ((f"/v1/sites/{s}/readings", faults.reading(s, number)) for s in order)
                statuses += [server.http.post(path, json=body).status_code for path, body in sent]
        return statuses

    with ExitStack() as stack, ThreadPoolExecutor(4) as pool:
        for replica in replicas:
            stack.push(replica)
        jobs = [
            (replica.wait(), order) for replica in replicas for order in (site_ids, site_ids[::-1])
        ]
        statuses = [status for found in pool.map(post_all, jobs) for status in found]
        assert sorted(statuses) == [200] * 9 * (count + 1) + [201] * 3 * (count + 1)
        for site_id in site_ids:
            stored = faults.stored_decisions(replicas[0].http, site_id)
            assert [d["generator_kw"] for d in stored] == faults.undisturbed_outputs(site_id, count)


def test_metrics_add_up_over_workers_and_logs_are_json_to_a_clean_stop(tmp_path):
    with Server("--database", f"sqlite:///{tmp_path}/test.db", PEAKSHAVE_WORKERS="2") as server:
        fresh = httpx.Client(base_url=server.url, headers={"Connection": "close"}, trust_env=False)
        with fresh, ThreadPoolExecutor(4) as pool:
            plants = [Plant(fresh, f"plant-{n}").put() for n in range(4)]
            list(pool.map(lambda plant: [plant.decide(40) for _ in range(10)], plants))
            plants[0].send(65000)
            text = fresh.get("/metrics").text
        values = dict(re.findall(r"^peakshave_(\S+) (\S+)$", text, re.MULTILINE))
        assert values['decisions_total{outcome="new"}'] == "40.0"
        assert values['request_seconds_count{route="post_reading"}'] == "41.0"
        assert values['refusals_total{code="implausible_demand"}'] == "1.0"
        assert (values["sites"], values["sites_silent"], "plant" in text) == ("4.0", "4.0", False)
        server.process.send_signal(signal.SIGTERM)
        assert server.process.wait(30) == 0
        lines = [json.loads(line) for line in server.log().splitlines()]
        assert sum(line.get("route") == "post_reading" for line in lines) == 41
