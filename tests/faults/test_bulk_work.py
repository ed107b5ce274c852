"""Live decisions while others send batches, imports, reports and backtests to a real server."""

import os
import signal
import sqlite3
import sys
from concurrent.futures import FIRST_COMPLETED, ThreadPoolExecutor, wait
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from pathlib import Path

import httpx
import pytest

from tests.rig import faults
from tests.rig.plant import Plant, refusal
from tests.rig.server import Server, wait_until

pytestmark = [pytest.mark.slow, pytest.mark.skipif(sys.platform != "linux", reason="needs Linux")]
# Counts the bulk site's rows as each of the live site's is stored, so no clock is needed.
PROGRESS_AT_EACH_DECISION = """
CREATE TABLE progress (rows);
CREATE TRIGGER note AFTER INSERT ON readings WHEN new.site_id = 'plant' BEGIN
    INSERT INTO progress SELECT count(*) FROM readings WHERE site_id = 'bulk';
END"""


def send_batch(http):
    readings = [faults.reading("bulk", n) | {"site_id": "bulk"} for n in range(2000)]
    results = http.post("/v1/readings", json={"readings": readings}).json()["results"]
    return sum(result["status"] == 201 for result in results)


def send_history(http):
    body = faults.export("bulk", 20_000)
    return http.post("/v1/sites/bulk/history", content=body, timeout=300).json()["imported"]


@pytest.mark.parametrize("processes", [1, 2])
@pytest.mark.parametrize(("work", "rows"), [(send_batch, 2000), (send_history, 20_000)])
def test_on_sqlite_decisions_get_in_between_the_commits_of_bulk_work(
    tmp_path, work, rows, processes
):
    with ExitStack() as stack:
        url = f"sqlite:///{tmp_path}/db"
        servers = [stack.enter_context(Server("--database", url)) for _ in range(processes)]
        plant, _ = (Plant(servers[0].http, name).put() for name in ("plant", "bulk"))
        database = stack.enter_context(closing(sqlite3.connect(tmp_path / "db")))
        database.executescript(PROGRESS_AT_EACH_DECISION)
        stored = stack.enter_context(ThreadPoolExecutor()).submit(work, servers[-1].http)
        while not stored.done():
            plant.decide(40)
        seen = {count for (count,) in database.execute("SELECT rows FROM progress")}
        assert stored.result() == rows
        assert len(seen - {0, rows}) >= 3


@contextmanager
def suspended_worker(server):
    """Suspends the server's worker process, so that whatever it is given lasts until the end."""
    server.http.get("/v1/sites").raise_for_status()
    (worker,) = server.worker_processes()
    os.kill(worker, signal.SIGSTOP)
    try:
        yield worker
    finally:
        with suppress(ProcessLookupError):
            os.kill(worker, signal.SIGCONT)


@pytest.mark.both_databases
def test_any_number_of_unfinished_reports_holds_up_no_controller(url):
    with Server("--database", url) as server, ThreadPoolExecutor(50) as pool:
        plant = Plant(server.http).put()
        with suspended_worker(server):
            reports = [pool.submit(plant.get, "cycles", optimum=False) for _ in range(50)]
            for _ in range(20):
                decided = plant.decide(40)["timestamp"]
                plant.meter(decided, demand_kw=41)
                plant.get("targets", at=decided)
            assert not any(report.done() for report in reports)
        assert all(len(report.result()["items"]) == 1 for report in reports)


def start_backtest(server, pool):
    """Sends two at once. Returns the one that runs, once the other has been told to wait."""
    send = partial(server.http.post, "/v1/sites/plant/backtest", content=faults.export("plant", 96))
    (refused,), (running,) = wait([pool.submit(send), pool.submit(send)], 120, FIRST_COMPLETED)
    refusal(refused.result(), 429, "busy")
    return running


def test_sigterm_ends_a_backtest_with_a_problem_and_leaves_no_process(tmp_path):
    with Server("--database", f"sqlite:///{tmp_path}/db") as server, ThreadPoolExecutor() as pool:
        Plant(server.http).put()
        with suspended_worker(server) as worker:
            backtest = start_backtest(server, pool)
            server.process.send_signal(signal.SIGTERM)
            refusal(backtest.result(), 503, "interrupted")
            assert server.process.wait(60) == 0
            wait_until(lambda: not is_running(worker))
        assert "Traceback" not in server.log()
    assert [file.name for file in tmp_path.iterdir()] == ["db"]


def is_running(pid):
    with suppress(OSError):
        return "zombie" not in Path(f"/proc/{pid}/status").read_text()
    return False


def test_a_worker_process_that_is_killed_fails_only_its_own_request(tmp_path):
    with Server("--database", f"sqlite:///{tmp_path}/db") as server, ThreadPoolExecutor() as pool:
        plant = Plant(server.http).put()
        with suspended_worker(server) as worker:
            backtest = start_backtest(server, pool)
            for _ in range(20):  # by now the backtest has been handed over
                plant.decide(40)
            os.kill(worker, signal.SIGKILL)
            refusal(backtest.result(), 503, "interrupted")
        assert plant.cycle()["intervals"] == 20


def test_reports_whose_callers_have_hung_up_are_dropped(tmp_path):
    with Server("--database", f"sqlite:///{tmp_path}/db") as server, ThreadPoolExecutor(8) as pool:
        plant = Plant(server.http).put()
        with suspended_worker(server) as worker:
            give_up = partial(server.http.get, f"{plant.path}/forecast", timeout=0.5)
            for asked in [pool.submit(give_up) for _ in range(8)]:
                assert isinstance(asked.exception(), httpx.TimeoutException)
            wait_until(lambda: not is_running(worker), 20)
            assert plant.get("forecast")["source"] == "none"
        assert server.log().count('"route": "get_forecast", "status": 400') == 8
