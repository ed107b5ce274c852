"""What every request passes first: who is asking, how much they send, and a line in the log."""

import asyncio
import logging
import re
import time

from starlette.requests import Request
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from peakshave.api import bodies, metrics
from peakshave.api.leaving import CALLER
from peakshave.api.open_mode import refuse_foreigners
from peakshave.api.problems import response_for
from peakshave.api.service import Service
from peakshave.dispatch import access_keys
from peakshave.errors import RefusedError
from peakshave.store.database import UnavailableError
from peakshave.text import named

NEEDS_KEY = ("/v1", "/metrics")  # the rest is pages, the contract and health: no site's data
TAKES_FILE = re.compile(r"/v1/(sites/[^/]+/(history|backtest)|backtests|sizings|bills/read)")
log = logging.getLogger("peakshave")


class Guard:
    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self.app(scope, receive, send)
        began = time.perf_counter()
        method, status = scope["method"], None
        if method == "HEAD":  # the server, which keeps the first scope, leaves out the body
            scope = {**scope, "method": "GET"}

        async def watched(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = [*message["headers"], (b"x-content-type-options", b"nosniff")]
            await send(message)

        CALLER.set(receive)
        try:
            await self._serve(Request(scope, receive), watched)
        except RefusedError as refusal:
            await response_for(refusal)(scope, receive, watched)
        except asyncio.CancelledError:  # the server is stopping, and its grace period is over
            if status:
                raise
            detail = "the server stopped before it had finished; send the same request again"
            await response_for(RefusedError("interrupted", detail, 503))(scope, receive, watched)
        finally:
            _note(scope, method, status or 500, time.perf_counter() - began)

    async def _serve(self, request: Request, send: Send) -> None:
        scope, service = request.scope, request.app.state.service
        path = scope["path"].removeprefix(scope["root_path"])
        try:
            request.state.caller = await _caller(request, path, service)
        except UnavailableError:
            if path != "/metrics":
                raise
            # The key cannot be checked, so it learns only what /readyz tells anyone.
            return await metrics.response(metrics.database_down())(scope, request.receive, send)
        if request.method not in ("POST", "PUT") or TAKES_FILE.fullmatch(path):
            return await self.app(scope, request.receive, send)
        most_values = bodies.MAX_BATCH_VALUES if path == "/v1/readings" else bodies.MAX_VALUES
        async with bodies.json_body(request, most_values, service) as body:
            return await self.app(scope, _replayed_as_json(request, body), send)


async def _caller(request: Request, path: str, service: Service) -> access_keys.Caller | None:
    if not (admin_key := service.admin_key):
        refuse_foreigners(request.headers)
        return access_keys.Caller("admin")
    if not path.startswith(NEEDS_KEY):
        return None
    scheme, _, key = request.headers.get("authorization", "").partition(" ")
    key = key.strip() if scheme.lower() == "bearer" else ""
    if access_keys.is_admin(key, admin_key):
        return access_keys.Caller("admin")
    if access_keys.KEY.fullmatch(key) and (
        caller := await service.read(access_keys.site_caller, key)
    ):
        return caller
    cause = "the key is unknown or revoked" if key else "send a key"
    remedy = named(": the header is Authorization: Bearer KEY", "; reload the page to sign in")
    raise RefusedError("unauthorized", cause + remedy, 401)


def _replayed_as_json(request: Request, body: bytes) -> Receive:
    """Hands the body on, to be read as JSON whatever a simple controller called it."""
    others = [header for header in request.scope["headers"] if header[0] != b"content-type"]
    request.scope["headers"] = [*others, (b"content-type", b"application/json")]
    unread = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await request.receive()

    return replay


def _note(scope: Scope, method: str, status: int, seconds: float) -> None:
    route = getattr(scope.get("route"), "name", "other")
    metrics.LATENCY.labels(route).observe(seconds)
    facts = {
        "method": method,
        "route": route,
        "status": status,
        "ms": round(seconds * 1000, 1),
    }
    # The route's name, not the path: a key pasted into a URL must not reach the log.
    site_id = scope.get("path_params", {}).get("site_id")
    level = logging.DEBUG if route in ("alive", "ready") and status == 200 else logging.INFO
    log.log(level, "request", extra=facts | ({"site_id": site_id[:64]} if site_id else {}))
