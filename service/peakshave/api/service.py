"""What routes are handed: the service, once the caller is known to be allowed."""

import asyncio
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any

from fastapi import Depends, Path, Request, Response
from pydantic import BaseModel
from sqlalchemy import URL, Connection

from peakshave.api.lanes import Lane, Lanes
from peakshave.api.leaving import unless_caller_leaves
from peakshave.api.worker_processes import Arguments, Result, in_worker_process
from peakshave.dispatch.access_keys import Caller, Role
from peakshave.store.database import PATIENCE_SECONDS, Database, LockedError, read_once

GAP_SECONDS = 0.002  # after each piece of bulk work, for another process's writer to slip in
_THREADS = ThreadPoolExecutor(12)  # as many as the lanes can use at once
SITE_ID = r"^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$"
SiteId = Annotated[
    str,
    Path(
        pattern=SITE_ID,
        description="Your name for the site: up to 64 letters, digits, dots, dashes, underscores.",
        examples=["plant-7"],
    ),
]


@dataclass(frozen=True)
class Service:
    """Runs use cases, each as `use_case(connection, *arguments)` in one transaction."""

    database: Database
    admin_key: str | None = field(default=None, repr=False)
    now: Callable[[], float] = time.time

    @cached_property
    def lanes(self) -> Lanes:
        return Lanes(self.database.is_sqlite)

    async def read(
        self, use_case: Callable[[Connection, *Arguments], Result], *arguments: *Arguments
    ) -> Result:
        """For a quick read, such as a controller's. Anything longer is a `report`."""
        async with self.lanes.reads:
            return await _in_thread(_within, self.database.read(), use_case, *arguments)

    async def write(
        self,
        use_case: Callable[[Connection, *Arguments], Result],
        *arguments: *Arguments,
        bulk: bool = False,
    ) -> Result:
        """Tries again for a while if the site is locked. `bulk` marks a piece of a longer job.

        Only one such piece at a time joins the queue of writers, however many jobs there are.
        """

        async def attempt() -> Result:
            async with self.lanes.bulk_writes if bulk else nullcontext():
                async with self.lanes.writes:
                    transaction = self.database.write()
                    result: Result = await _in_thread(_within, transaction, use_case, *arguments)
                if bulk:
                    await asyncio.sleep(GAP_SECONDS)
                return result

        with suppress(LockedError):
            return await attempt()
        deadline = time.monotonic() + PATIENCE_SECONDS
        while True:
            async with self.lanes.retries:
                if time.monotonic() > deadline:
                    raise LockedError.because("another transaction holds the site or a table")
                with suppress(LockedError):
                    return await attempt()

    async def compute(self, job: Callable[[*Arguments], Result], *arguments: *Arguments) -> Result:
        """For work on a request's own data that is too long for the event loop."""
        async with self.lanes.computations:
            return await _in_thread(job, *arguments)

    async def report(
        self,
        use_case: Callable[[Connection, *Arguments], BaseModel],
        *arguments: *Arguments,
        lane: Lane | None = None,
    ) -> Response:
        """A read that is worked out, and written as JSON, in a worker process."""
        body = await self.in_worker(lane or self.lanes.reports, _as_json, use_case, arguments)
        return Response(body, media_type="application/json")

    async def in_worker(
        self, lane: Lane, job: Callable[[URL, *Arguments], Result], *arguments: *Arguments
    ) -> Result:
        """It ends, or leaves the queue, as soon as the caller hangs up."""

        async def in_turn() -> Result:
            async with lane:
                return await in_worker_process(job, self.database.url, *arguments)

        return await unless_caller_leaves(in_turn())


async def _in_thread(job: Callable[..., Result], *arguments: Any) -> Result:
    """Starlette's threads cost more for each call, and also serve files and uploads."""
    return await asyncio.get_running_loop().run_in_executor(_THREADS, job, *arguments)


def _within(
    transaction: AbstractContextManager[Connection],
    use_case: Callable[..., Result],
    *arguments: Any,
) -> Result:
    with transaction as connection:
        return use_case(connection, *arguments)


def _as_json(url: URL, use_case: Callable[..., BaseModel], arguments: tuple[Any, ...]) -> bytes:
    return _within(read_once(url), use_case, *arguments).model_dump_json(by_alias=True).encode()


def caller_of(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


def _allow(role: Role) -> Any:
    async def allowed(request: Request) -> Service:
        caller_of(request).require(role, request.path_params.get("site_id"))
        service: Service = request.app.state.service
        return service

    return Depends(allowed)


AsViewer = Annotated[Service, _allow("viewer")]
AsController = Annotated[Service, _allow("controller")]
AsAdmin = Annotated[Service, _allow("admin")]
