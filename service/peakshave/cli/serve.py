"""Runs the service."""

import gc
import os
import signal
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from peakshave.cli import logs
from peakshave.cli.database import DEFAULT_URL, Url, prepare
from peakshave.errors import RefusedError
from peakshave.network import is_loopback

if TYPE_CHECKING:
    from fastapi import FastAPI

DEFAULT_PORT = 8000


def _port(given: str | int) -> int:
    """Kubernetes sets PEAKSHAVE_PORT=tcp://... by itself beside a service named peakshave."""
    text = str(given).strip()
    if text.startswith("tcp://"):
        return DEFAULT_PORT  # the address is the service's, and says nothing of this process
    if not text.isdecimal() or int(text) > 65535:
        raise typer.BadParameter("give a number from 0 to 65535")
    return int(text)


Port = Annotated[
    int, typer.Option(envvar="PEAKSHAVE_PORT", parser=_port, metavar="PORT", help="To listen on.")
]
LogLevel = Literal["debug", "info", "warning", "error"]


def serve(
    host: Annotated[
        str, typer.Option(envvar="PEAKSHAVE_HOST", help="Beyond loopback needs an admin key.")
    ] = "127.0.0.1",
    port: Port = DEFAULT_PORT,
    database: Url = DEFAULT_URL,
    workers: Annotated[int, typer.Option(envvar="PEAKSHAVE_WORKERS", min=1, help="Processes.")] = 1,
    admin_key_file: Annotated[
        Path | None,
        typer.Option(
            envvar="PEAKSHAVE_ADMIN_KEY_FILE",
            help="Holds the key, in place of PEAKSHAVE_ADMIN_KEY.",
        ),
    ] = None,
    log_level: Annotated[
        LogLevel, typer.Option(envvar="PEAKSHAVE_LOG_LEVEL", help="info logs each request.")
    ] = "info",
) -> None:
    """Serve the API and the dashboard."""
    admin_key = _admin_key(admin_key_file)
    # SIGTERM unwinds like any exit. uvicorn raises it again once requests have drained.
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(0))
    with ExitStack() as stack:
        if workers > 1:  # prometheus-client looks for this as it is imported
            folder = stack.enter_context(TemporaryDirectory(prefix="peakshave-metrics-"))
            os.environ["PROMETHEUS_MULTIPROC_DIR"] = folder
        import uvicorn

        if not admin_key and not is_loopback(host):
            raise RefusedError(
                "no_admin_key",
                f"will not listen on '{host}' without a key, as anyone could start the generator. "
                "Set one: export PEAKSHAVE_ADMIN_KEY=$(openssl rand -hex 32)",
            )
        prepare(database)
        os.environ |= {"PEAKSHAVE_DATABASE": database, "PEAKSHAVE_ADMIN_KEY": admin_key}
        uvicorn.run(
            f"{__name__}:worker",
            factory=True,
            host=host,
            port=port,
            workers=workers,
            log_config=logs.configuration(log_level),
            access_log=False,
            ws="none",
            timeout_graceful_shutdown=8,
        )


def _admin_key(file: Path | None) -> str:
    if file is None:
        key = os.environ.get("PEAKSHAVE_ADMIN_KEY", "").strip()
    elif not (key := file.read_text("utf-8-sig", "replace").strip()):
        raise RefusedError("no_admin_key", f"the admin key file {file} is empty")
    if not (key.isascii() and key.isprintable()):
        raise RefusedError("invalid_admin_key", "the admin key must be one line of plain ASCII")
    return key


def worker() -> "FastAPI":
    """Builds one process's app. `serve` passes its settings down in the environment."""
    from peakshave import web
    from peakshave.api.app import create_app
    from peakshave.api.service import Service
    from peakshave.store.database import Database

    database = Database(os.environ["PEAKSHAVE_DATABASE"])
    app = create_app(Service(database, os.environ["PEAKSHAVE_ADMIN_KEY"] or None), web.router)
    gc.freeze()  # or each full collection rescans every library, and stalls a decision
    sys.setswitchinterval(0.001)  # a decision waits this long for a busy thread, dozens of times
    return app
