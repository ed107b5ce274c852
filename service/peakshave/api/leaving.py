"""Stops work whose caller has hung up."""

import asyncio
from collections.abc import Coroutine
from contextvars import ContextVar
from typing import Any, TypeVar

from starlette.types import Receive

from peakshave.errors import RefusedError

Result = TypeVar("Result")
CALLER: ContextVar[Receive] = ContextVar("caller")  # the guard sets it for each request


async def unless_caller_leaves(work: Coroutine[Any, Any, Result]) -> Result:
    """Cancels the work if the connection closes. The request's body must have been read."""
    receive = CALLER.get()

    async def leaving() -> None:
        while (await receive())["type"] != "http.disconnect":
            pass

    working = asyncio.create_task(work)
    left = asyncio.create_task(leaving())
    try:
        await asyncio.wait([working, left], return_when=asyncio.FIRST_COMPLETED)
    finally:
        left.cancel()
        working.cancel()
        await asyncio.wait([working, left])
    if working.cancelled():
        raise RefusedError("interrupted", "the caller left before the work had ended", 400)
    return working.result()
