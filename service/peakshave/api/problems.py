"""Errors as RFC 9457 problem details."""

import json
import logging
from http import HTTPStatus
from typing import Any

from fastapi import Request, Response
from fastapi.exceptions import RequestValidationError
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from peakshave.api import metrics
from peakshave.errors import RefusedError
from peakshave.messages import Decision
from peakshave.settings.fields import about, invalid
from peakshave.store.database import PATIENCE_SECONDS
from peakshave.text import cause_in, fields_in, worded

MEDIA_TYPE = "application/problem+json"
HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 503: {"Retry-After": str(PATIENCE_SECONDS)}}
_CONTENT = {MEDIA_TYPE: {"schema": {"$ref": "#/components/schemas/Problem"}}}
RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "Refused. Nothing has changed.", "content": _CONTENT},
    503: {
        "description": "The service cannot do it just now. See `Retry-After`.",
        "content": _CONTENT,
    },
}
log = logging.getLogger("peakshave")


class Finding(BaseModel):
    """One cause of a refusal, for a form to show."""

    fields: list[str] = about("Those that it is about, the most telling first.", ["timestamp"])
    message: str = about("To show beside such a field.", "the interval ...")
    whole: str = about("To show anywhere else.", "timestamp: the interval ...")


class Problem(BaseModel):
    """Why a request was refused."""

    type: str = about("Always about:blank; use `code`.", "about:blank", default="about:blank")
    title: str = about("The HTTP status in words.", "Conflict")
    status: int = about("The HTTP status.", 409)
    code: str = about("Stable, for programs.", "already_decided")
    detail: str = about("The cause and the remedy, for people.", "timestamp: the interval ...")
    findings: list[Finding] = about("Each cause, as the dashboard words it.", [], default=[])
    decision: Decision | None = about("With 409, the answer that stands.", None, default=None)
    correct_at: str | None = about("With 409, where to PUT metered values.", None, default=None)


def problem_of(refusal: RefusedError) -> dict[str, Any]:
    metrics.REFUSALS.labels(refusal.code).inc()
    status = refusal.status
    head = {"type": "about:blank", "title": HTTPStatus(status).phrase, "status": status}
    findings = [
        {
            "fields": fields_in(text),
            "message": worded(cause_in(text), "page"),
            "whole": worded(text, "page"),
        }
        for text in refusal.findings
    ]
    return (
        head
        | {"code": refusal.code, "detail": refusal.detail, "findings": findings}
        | refusal.extra
    )


def log_cause(refusal: RefusedError) -> None:
    """Tells the operator why the database failed, which the caller is not told."""
    for cause in getattr(refusal, "__notes__", []):
        log.warning("database unavailable", extra={"cause": cause})


def response_for(refusal: RefusedError) -> Response:
    log_cause(refusal)
    body = json.dumps(problem_of(refusal))
    return Response(body, refusal.status, HEADERS.get(refusal.status), MEDIA_TYPE)


async def handle(request: Request, error: Exception) -> Response:
    response = response_for(_as_refusal(request, error))
    if response.status_code == 405:  # Starlette would list the methods of the first route only
        path = getattr(request.scope.get("route"), "path", None)
        response.headers["Allow"] = ", ".join(
            request.app.openapi()["paths"].get(path, ["get"])
        ).upper()
    return response


def _as_refusal(request: Request, error: Exception) -> RefusedError:
    if isinstance(error, RefusedError):
        return error
    if isinstance(error, RequestValidationError):
        first = error.errors()[0]
        if first["type"] == "json_invalid":
            cause = f"{first['ctx']['error']} at character {first['loc'][-1]}"
            return RefusedError("invalid_json", f"the body is not JSON: {cause}", 400)
        # The path starts with "body" or "query", which says something only when it stands alone.
        return invalid([one | {"loc": one["loc"][1:] or one["loc"]} for one in error.errors()])
    if not isinstance(error, HTTPException):
        return RefusedError("internal_error", "peakshave failed; its log has the cause", 500)
    if error.status_code == 400:
        return RefusedError("invalid_json", "the body is not JSON in UTF-8", 400)
    code = HTTPStatus(error.status_code).name.lower()
    detail = f"there is no {request.method} at this path; /docs lists the routes"
    return RefusedError(code, detail, error.status_code)
