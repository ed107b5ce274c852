"""Queues that keep one kind of work from crowding out another."""

import asyncio
import time
from types import TracebackType

from peakshave.store.database import PATIENCE_SECONDS, UnavailableError


class Lane:
    """Lets `width` jobs run at once, first come first served. Waiting takes no thread.

    A job waits for as long as the queue moves. If the database has just failed the job ahead, one
    that has already waited long is refused untried, so that time-outs do not add up along a queue.
    """

    def __init__(self, width: int) -> None:
        self._places = asyncio.Semaphore(width)
        self._failing = False

    @property
    def is_full(self) -> bool:
        return self._places.locked()

    async def __aenter__(self) -> None:
        arrived = time.monotonic()
        await self._places.acquire()
        if self._failing and time.monotonic() - arrived > PATIENCE_SECONDS / 2:
            self._places.release()
            raise UnavailableError.because("it failed the request ahead of this one")

    async def __aexit__(
        self, kind: type[BaseException] | None, _: BaseException | None, __: TracebackType | None
    ) -> None:
        self._failing = kind is UnavailableError  # one site's lock, a subclass, is no outage
        self._places.release()


class Lanes:
    """One server process's lanes. `reads` and `writes` add up to PostgreSQL's pool."""

    def __init__(self, one_writer: bool) -> None:
        self.reads = Lane(4)
        self.writes = Lane(1 if one_writer else 6)
        # These two lead into `writes`, so that neither kind of job can fill it.
        self.bulk_writes = Lane(1)
        self.retries = Lane(1)
        # Each of these has a worker process to itself while it is busy.
        self.reports = Lane(1)
        self.long_reports = Lane(1)
        self.optima = Lane(1)
        self.imports = Lane(1)
        self.backtests = Lane(1)
        # Each busy thread slows a decision, so few at once may check a body or write a reply.
        self.computations = Lane(2)
        # Parsed JSON takes many times the memory of its text.
        self.large_bodies = Lane(4)
