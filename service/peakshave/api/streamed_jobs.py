"""A long job on a request's body, answered as lines of JSON that report its progress.

The job runs in a worker process and writes its progress to a file, which the server passes on.
Nothing is stored, and the process is killed as soon as the caller leaves.
"""

import asyncio
import json
import logging
from collections.abc import AsyncIterator, Callable
from contextlib import asynccontextmanager, suppress
from dataclasses import dataclass
from pathlib import Path

from fastapi import Request, Response
from pydantic import BaseModel
from starlette.types import Receive, Scope, Send

from peakshave.api.bodies import saved_body
from peakshave.api.lanes import Lane
from peakshave.api.leaving import unless_caller_leaves
from peakshave.api.problems import problem_of
from peakshave.api.worker_processes import in_worker_process
from peakshave.errors import RefusedError
from peakshave.settings.fields import about
from peakshave.text import Audience, worded

MEDIA_TYPE = "application/x-ndjson"
REPORT_SECONDS = 0.5  # a line is sent this often even with no news, so that no proxy gives up
log = logging.getLogger("peakshave")


class Progress(BaseModel):
    doing: str = about("In words.", "Replaying auto")
    done: float = about("The share of the whole job, from 0 to 1.", 0.42)


@dataclass
class ProgressFile:
    """Written in the worker, and read in the server."""

    path: Path
    total: int = 1
    done: int = 0
    audience: Audience = "program"

    def advance(self, doing: str, more: int) -> None:
        self.done += more
        progress = Progress(
            doing=worded(doing, self.audience), done=round(self.done / self.total, 4)
        )
        with suppress(OSError):  # a full disk need not end the job
            draft = self.path.with_suffix(".draft")
            draft.write_text(progress.model_dump_json(), "utf-8")
            draft.replace(self.path)

    def read(self) -> bytes:
        return self.path.read_bytes() if self.path.exists() else b'{"doing":"Starting","done":0}'


Job = Callable[[Path, ProgressFile], BaseModel]  # given the file that holds the request's body


@asynccontextmanager
async def alone_in(lane: Lane, request: Request, most_bytes: int) -> AsyncIterator[Path]:
    """Yields the saved body while holding the lane. Nobody waits for that: they are refused."""
    if lane.is_full:
        raise RefusedError("busy", "another backtest is running; try again when it has ended", 429)
    async with lane, saved_body(request, most_bytes) as body:
        yield body


class StreamedJob(Response):
    """Sends `progress` lines, and then one `result` or `problem`."""

    media_type = MEDIA_TYPE

    def __init__(self, job: Job, lane: Lane, most_bytes: int, status_code: int = 200) -> None:
        super().__init__(
            None, status_code, {"Cache-Control": "no-store", "X-Accel-Buffering": "no"}
        )
        del self.headers["content-length"]
        self._job, self._lane, self._most_bytes = job, lane, most_bytes

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async with alone_in(self._lane, Request(scope, receive), self._most_bytes) as body:
            await send({"type": "http.response.start", "status": 200, "headers": self.raw_headers})
            last_line = await self._outcome(body, send)
        await send({"type": "http.response.body", "body": last_line})

    async def _outcome(self, body: Path, send: Send) -> bytes:
        progress = ProgressFile(body.with_name("progress"))
        reporting = asyncio.create_task(_report(progress, send))
        try:
            work = in_worker_process(_as_json, self._job, body, progress)
            return _line("result", await unless_caller_leaves(work))
        except RefusedError as refusal:
            problem = refusal
        except asyncio.CancelledError:  # as the guard does for an answer that has not begun
            problem = RefusedError("interrupted", "the server is stopping; try again later", 503)
        except Exception:
            log.exception("a streamed job failed")
            problem = RefusedError("internal_error", "peakshave failed; its log has the cause", 500)
        finally:
            reporting.cancel()
        return _line("problem", json.dumps(problem_of(problem)).encode())


async def _report(progress: ProgressFile, send: Send) -> None:
    while True:
        line = _line("progress", progress.read())
        await send({"type": "http.response.body", "body": line, "more_body": True})
        await asyncio.sleep(REPORT_SECONDS)


def _line(kind: str, content: bytes) -> bytes:
    return b'{"%s":%s}\n' % (kind.encode(), content)


def _as_json(job: Job, body: Path, progress: ProgressFile) -> bytes:
    return job(body, progress).model_dump_json().encode()
