"""Puts the routes, the guard and the error handling together."""

from collections.abc import AsyncIterator
from contextlib import asynccontextmanager
from importlib.metadata import version
from typing import Any

from fastapi import APIRouter, FastAPI
from fastapi.exceptions import RequestValidationError
from fastapi_offline import FastAPIOffline
from starlette.exceptions import HTTPException

from peakshave.api import (
    batches,
    bills,
    cycles,
    fleet,
    health,
    metering,
    problems,
    rates,
    readings,
    site_files,
    sites,
    uploads,
    weather,
)
from peakshave.api.bodies import MAX_JSON_BYTES, MAX_NESTING
from peakshave.api.guard import NEEDS_KEY, Guard
from peakshave.api.service import Service
from peakshave.errors import RefusedError

DESCRIPTION = f"""
Each interval, post a site's demand and get setpoints for its generator, its battery and the grid.

Units are in the field names, and money is in the site's currency. Numbers may be sent as strings.
Unknown fields are refused. A refused request changes nothing. A JSON body may hold
{MAX_JSON_BYTES >> 20} MiB, nested {MAX_NESTING} deep.
"""


def create_app(service: Service, *more: APIRouter) -> FastAPI:
    @asynccontextmanager
    async def lifespan(_: FastAPI) -> AsyncIterator[None]:
        yield
        service.database.close()

    app = FastAPIOffline(
        title="peakshave",
        version=version("peakshave"),
        description=DESCRIPTION,
        lifespan=lifespan,
        responses=problems.RESPONSES,
        redoc_url=None,
        swagger_ui_parameters={"validatorUrl": None},  # it would call out to a public validator
        separate_input_output_schemas=False,
        generate_unique_id_function=lambda route: route.name,
    )
    app.state.service = service
    for router in (
        readings.router,
        batches.router,
        sites.router,
        site_files.router,
        metering.router,
        uploads.router,
        cycles.router,
        bills.router,
        weather.router,
        fleet.router,
        rates.router,
        health.router,
        *more,
    ):
        app.include_router(router)
    for kind in (RefusedError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, problems.handle)
    app.add_middleware(Guard)
    generated = app.openapi
    app.openapi = lambda: _with_keys(generated())  # type: ignore[method-assign]
    return app


def _with_keys(spec: dict[str, Any]) -> dict[str, Any]:
    """The guard checks keys before any route is chosen, so FastAPI cannot know of them."""
    when = "Needed when PEAKSHAVE_ADMIN_KEY is set."
    scheme = {"type": "http", "scheme": "bearer", "description": when}
    spec["components"]["securitySchemes"] = {"key": scheme}
    for path, operations in spec["paths"].items():
        for operation in operations.values():
            operation["security"] = [{"key": []}] if path.startswith(NEEDS_KEY) else []
    return spec
