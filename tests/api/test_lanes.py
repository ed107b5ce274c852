import asyncio
from concurrent.futures import ThreadPoolExecutor

import pytest

from peakshave.api import lanes
from peakshave.store.database import LockedError, UnavailableError


def run_in_a_lane(failure):
    """Queues five jobs, of which the first raises `failure`. Returns those that were started."""
    lane, started = lanes.Lane(1), []

    async def job(number):
        async with lane:
            started.append(number)
            await asyncio.sleep(0.001)
            if failure and number == 0:
                raise failure.because("a test")

    async def all_jobs():
        await asyncio.gather(*map(job, range(5)), return_exceptions=True)

    with ThreadPoolExecutor() as pool:  # Playwright may have a loop running in this thread
        pool.submit(asyncio.run, all_jobs()).result()
    return started


@pytest.mark.parametrize(
    ("failure", "started"),
    [(None, [0, 1, 2, 3, 4]), (LockedError, [0, 1, 2, 3, 4]), (UnavailableError, [0])],
)
def test_jobs_run_in_order_however_long_they_wait_unless_the_database_fails(
    monkeypatch, failure, started
):
    monkeypatch.setattr(lanes, "PATIENCE_SECONDS", 0)  # so that every wait counts as long
    assert run_in_a_lane(failure) == started
