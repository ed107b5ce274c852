"""Reads request bodies, so that none takes much memory or holds up other requests."""

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, TypeVar

import numpy as np
from pydantic import BaseModel, ValidationError, WrapValidator
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request

from peakshave.api.service import Service
from peakshave.errors import RefusedError
from peakshave.settings.fields import invalid

MAX_JSON_BYTES = 8 * 2**20
LARGE_JSON_BYTES = 2**18
MAX_NESTING = 16
MAX_VALUES = 300_000  # the longest forecast has just over 250,000
MAX_BATCH_VALUES = 1_000_000  # more than valid readings can hold within MAX_JSON_BYTES
STALL_SECONDS = 30
# Keeps a body's model in the contract, but leaves it to the route to call `validated`.
VALIDATED_LATER = WrapValidator(lambda value, _: value)
FILE_BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "description": "The file itself: CSV, TSV, XLSX or Green Button XML.",
        "content": {"application/octet-stream": {"schema": {"type": "string", "format": "binary"}}},
    }
}
Model = TypeVar("Model", bound=BaseModel)


@asynccontextmanager
async def json_body(request: Request, most_values: int, service: Service) -> AsyncIterator[bytes]:
    """Yields the body once it is safe to parse. A large one holds a place in a lane meanwhile."""
    async with AsyncExitStack() as stack:
        body = bytearray()
        async for chunk in _chunks(request, MAX_JSON_BYTES):
            if len(body) <= LARGE_JSON_BYTES < len(body) + len(chunk):
                await stack.enter_async_context(service.lanes.large_bodies)
            body += chunk
        if len(body) > LARGE_JSON_BYTES:
            await service.compute(check_shape, body, most_values)
        elif body.count(b"[") + body.count(b"{") > MAX_NESTING:
            check_shape(body, most_values)
        yield bytes(body)


@asynccontextmanager
async def saved_body(request: Request, limit: int) -> AsyncIterator[Path]:
    """Yields a private temporary file that holds the body."""
    with TemporaryDirectory(prefix="peakshave-upload-") as folder:
        path = Path(folder, "body")
        try:
            with path.open("wb") as file:
                async for chunk in _chunks(request, limit):
                    await run_in_threadpool(file.write, chunk)
        except OSError as error:
            detail = f"the server cannot keep the file in its temporary folder: {error.strerror}"
            raise RefusedError("interrupted", detail, 503) from error
        yield path


def json_body_of(model: type[BaseModel]) -> dict[str, Any]:
    """Describes, for the contract, a JSON body that is too large to leave to FastAPI."""
    schema = model.model_json_schema()
    parts = schema.pop("$defs", {})

    def inlined(node: Any) -> Any:
        if isinstance(node, list):
            return list(map(inlined, node))
        if not isinstance(node, dict):
            return node
        named = parts[node["$ref"].rpartition("/")[2]] if "$ref" in node else {}
        return {key: inlined(value) for key, value in (named | node).items() if key != "$ref"}

    content = {"application/json": {"schema": inlined(schema)}}
    return {"requestBody": {"required": True, "content": content}}


def validated(model: type[Model], data: Any) -> Model:
    """For a body that can take long to validate, which FastAPI would do while all else waits."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise invalid(error) from None


async def _chunks(request: Request, limit: int) -> AsyncIterator[bytes]:
    """Stops at the limit, and does not start if the request declares more."""
    too_large = RefusedError(
        "body_too_large", f"the body is over {limit >> 20} MiB; send less at once", 413
    )
    if int(request.headers.get("content-length", 0)) > limit:
        raise too_large
    stream = request.stream()
    size = 0
    while True:
        try:
            async with asyncio.timeout(STALL_SECONDS):  # or it could keep its lane for ever
                chunk = await anext(stream, None)
        except (ClientDisconnect, TimeoutError):
            detail = "the sender left or stalled before the body ended"
            raise RefusedError("body_cut_short", detail, 400) from None
        if chunk is None:
            return
        if (size := size + len(chunk)) > limit:
            raise too_large
        yield chunk


def check_shape(body: bytes | bytearray, most_values: int) -> None:
    """Refuses JSON that is too deep or holds too many values, judged by its punctuation alone.

    numpy does the scanning, as it lets other threads run meanwhile.
    """
    if b"\\" in body:
        body = body.replace(b"\\\\", b"").replace(b'\\"', b"")
    text = np.frombuffer(body, np.uint8)
    outside_strings = ~np.logical_xor.accumulate(text == ord('"'))
    opens = outside_strings & ((text == ord("[")) | (text == ord("{")))
    closes = outside_strings & ((text == ord("]")) | (text == ord("}")))
    steps = np.where(opens[opens | closes], np.int8(1), np.int8(-1))
    if np.cumsum(steps, dtype=np.int32).max(initial=0) > MAX_NESTING:
        raise RefusedError("too_deep", f"the JSON is nested more than {MAX_NESTING} deep")
    if np.count_nonzero(opens | (outside_strings & (text == ord(",")))) > most_values:
        detail = f"body: holds more than {most_values:,} values; one of its lists is far too long"
        raise RefusedError("invalid_field", detail)
