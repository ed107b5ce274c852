"""The `peakshave` command."""

import sys
from io import TextIOWrapper
from typing import Annotated

import typer

from peakshave.cli import backtest, bridge, database, demo, serve
from peakshave.cli.flags import expand_models
from peakshave.errors import RefusedError

app = typer.Typer(
    help="Dispatches a site's generator and battery to cut the demand charge on its bill.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,  # they would print local variables, keys among them
)
app.command()(serve.serve)
app.command()(bridge.bridge)
app.command()(demo.demo)
for offline in (backtest.backtest, backtest.size, backtest.experiments):
    app.command()(expand_models(offline))
for upkeep in (database.migrate, database.backup, database.restore):
    app.command()(upkeep)


@app.callback(invoke_without_command=True)
def _version(show: Annotated[bool, typer.Option("--version", help="Print it.")] = False) -> None:
    if show:
        from importlib.metadata import version

        print(f"peakshave {version('peakshave')}")
        raise typer.Exit


def main() -> None:
    if isinstance(sys.stdout, TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a console that lacks λ still gets the figures
    try:
        app()
    except RefusedError as refusal:
        causes = "".join(f" ({note})" for note in getattr(refusal, "__notes__", []))
        sys.exit(f"error: {refusal.detail}{causes}")
    except OSError as error:
        sys.exit(f"error: {error.filename or 'system'}: {error.strerror or error}")
