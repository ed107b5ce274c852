"""Commands that work on a load file."""

import json
import signal
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from datetime import datetime
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer
from pydantic import TypeAdapter, ValidationError
from rich.console import Console

from peakshave.backtest import candidates, sizing
from peakshave.backtest.compare import (
    OPTIMAL,
    TAKE_SIGMA_HAT,
    Conditions,
    ForecastKind,
    compare,
    policies_to_run,
)
from peakshave.backtest.experiments import study
from peakshave.backtest.inputs import Inputs
from peakshave.backtest.paper_forecasts import SigmaHatChoice
from peakshave.backtest.prices import priced
from peakshave.backtest.report import comparison as report
from peakshave.backtest.report import document
from peakshave.backtest.report import sizes as sizing_report
from peakshave.backtest.report.policy_words import verdicts
from peakshave.backtest.report.schedule import write_schedule
from peakshave.billing.ledger import LoadSeries
from peakshave.cli.inputs import Files, SiteFlags, gather, load_file, price_file
from peakshave.cli.outputs import check_targets, progress_bar, replacing, tell
from peakshave.errors import RefusedError
from peakshave.files import LoadOptions, PriceOptions, WeatherOptions
from peakshave.settings.fields import LARGEST
from peakshave.settings.policy import POLICY_NAMES

PolicyChoice = StrEnum("PolicyChoice", {name: name for name in (*POLICY_NAMES, OPTIMAL)})  # type: ignore[misc]
LoadPath = Annotated[
    Path, typer.Argument(metavar="LOAD", help="A meter export: CSV, XLSX or Green Button.")
]
PricePath = Annotated[Path | None, typer.Option(help="Prices, unless LOAD or the tariff has them.")]
WeatherPath = Annotated[
    Path | None,
    typer.Option(help="Measured outdoor temperature. auto is shown a forecast made from it."),
]
BillsPath = Annotated[
    Path | None, typer.Option(help="A table of the utility's own bills, to check the rate against.")
]
PagePath = Annotated[
    Path | None, typer.Option("--report", help="Write an HTML page with charts, fit to print.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, and nothing else.")]


def _day(flag: str, meaning: str) -> Any:
    return typer.Option(flag, formats=["%Y-%m-%d"], metavar="DATE", help=meaning)


def _sigma_hat(text: str | None) -> SigmaHatChoice | None:
    try:
        return TypeAdapter[SigmaHatChoice | None](SigmaHatChoice | None).validate_python(text)
    except ValidationError:
        detail = "--sigma-hat must be a number that is 0 or more, perfect or wrong"
        raise RefusedError("invalid_field", detail) from None


def _tell_before_the_work(inputs: Inputs, as_json: bool) -> None:
    """The document holds all this, so without JSON only what may be worth stopping for is told."""
    slips = [warning for warning in inputs.warnings if warning.code != "not_modelled"]
    tell([*inputs.notes, *inputs.warnings] if as_json else slips)


@contextmanager
def _stopped_by_ctrl_c() -> Iterator[None]:
    """Lets Ctrl+C end the process outright. Python's own handler would wait for the solver."""
    Console(stderr=True).show_cursor()  # which a progress bar hides, and could not then put back
    handler = signal.getsignal(signal.SIGINT)
    if handler is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, handler)


def backtest(
    load: LoadPath,
    flags: SiteFlags,
    load_options: LoadOptions,
    price_options: PriceOptions,
    weather_options: WeatherOptions,
    prices: PricePath = None,
    weather: WeatherPath = None,
    bills: BillsPath = None,
    policy: Annotated[
        list[PolicyChoice] | None,
        typer.Option(
            metavar="NAME", help=f"Repeatable: {', '.join(POLICY_NAMES)}. Default: the site's."
        ),
    ] = None,
    distrust: Annotated[
        float | None, typer.Option("--lambda", min=0, max=1, help="Default: the site's.")
    ] = None,
    forecast: Annotated[
        ForecastKind, typer.Option(help="For the lambda policies; perfect is for auto too.")
    ] = "none",
    sigma_hat: Annotated[
        str | None,
        typer.Option(
            metavar="VALUE|perfect|wrong", help="The forecast for lambda-bed and lambda-red."
        ),
    ] = None,
    exact: Annotated[
        bool, typer.Option("--exact", help="Prove the optimum, even where that takes minutes.")
    ] = False,
    capital_cost: Annotated[
        float | None,
        typer.Option(min=0, max=LARGEST, help="What the equipment costs, for a simple payback."),
    ] = None,
    held: Annotated[
        bool, typer.Option("--held", help="Set each limit before the interval's demand is known.")
    ] = False,
    since: Annotated[datetime | None, _day("--from", "The first day to use.")] = None,
    until: Annotated[datetime | None, _day("--to", "The first day to leave out.")] = None,
    as_json: AsJson = False,
    schedule: Annotated[
        Path | None, typer.Option(help="Write every interval to this CSV file.")
    ] = None,
    page: PagePath = None,
) -> None:
    """Show what a generator or battery would have saved on past load."""
    files = Files(load, load_options, prices, price_options, weather, weather_options, bills)
    check_targets([schedule, page], [*files.paths, flags.site, flags.urdb])
    site = flags.checked(flags.body())
    site = site if distrust is None else site.changed(policy={"lambda": distrust})
    conditions = Conditions(forecast, _sigma_hat(sigma_hat), held=held, exact=exact)
    names = policies_to_run(site, map(str, policy or ()), conditions)
    inputs = gather(site, flags, files, since, until)
    _tell_before_the_work(inputs, as_json)
    conditions = replace(conditions, weather=inputs.weather)
    steps = len(inputs.load.starts) * (len(names) + 1)
    with progress_bar(steps) as progress, _stopped_by_ctrl_c() if exact else nullcontext():
        comparison = compare(inputs.site, inputs.load, names, conditions, progress)

    sections = report.sections(inputs, comparison, capital_cost)
    # Files come first, as printing ends the command where the output's reader has gone.
    if schedule:
        with replacing(schedule) as file:
            write_schedule(comparison, file)
    if page:
        with replacing(page) as file:
            file.write(document.as_html(report.title(inputs), sections))
    if as_json:
        tell([line for line in verdicts(comparison) if line not in inputs.notes])
        numbers = report.Numbers.of(inputs, comparison, capital_cost)
        print(json.dumps(numbers.model_dump(mode="json")))
    else:
        document.show(sections)
    if comparison.figures()[OPTIMAL].is_bound and not exact:
        tell(["The optimum is a bound. --exact seeks a proof, which can take many minutes."])
    if conditions.sigma_hat is None and forecast == "none" and set(names) & set(TAKE_SIGMA_HAT):
        tell(["To give the lambda policies a forecast, add --sigma-hat or --forecast."])


def size(
    load: LoadPath,
    flags: SiteFlags,
    costs: sizing.CapitalCosts,
    load_options: LoadOptions,
    price_options: PriceOptions,
    weather_options: WeatherOptions,
    prices: PricePath = None,
    weather: WeatherPath = None,
    bills: BillsPath = None,
    equipment: Annotated[
        candidates.EquipmentKind | None,
        typer.Option(help="What to size. Default: the battery, if the site has one."),
    ] = None,
    size_kw: Annotated[
        list[float] | None,
        typer.Option(min=0.001, max=LARGEST, help="Repeatable. Default: shares of the peak."),
    ] = None,
    battery_hours: Annotated[
        list[float] | None,
        typer.Option(min=0.01, max=1000, help="At full power. Repeatable. Default: 1, 2 and 4."),
    ] = None,
    limits: Annotated[
        candidates.Limits | None,
        typer.Option(
            help="Whether the minimum load, ramp, start cost and fastest charge follow the size. "
            "Default: scaled if the site states a size."
        ),
    ] = None,
    as_json: AsJson = False,
    page: PagePath = None,
) -> None:
    """Show the yearly saving and payback for generators or batteries of different sizes."""
    files = Files(load, load_options, prices, price_options, weather, weather_options, bills)
    check_targets([page], [*files.paths, flags.site, flags.urdb])
    question = candidates.question(flags.body(), equipment, battery_hours or (), limits)
    inputs = gather(flags.checked(question.settings), flags, files)
    planned = candidates.plan(inputs, question, size_kw or ())
    inputs = sizing.with_warnings(inputs, planned, costs)
    _tell_before_the_work(inputs, as_json)
    with progress_bar(len(inputs.load.starts) * planned.passes) as progress:
        found = sizing.run(inputs, planned, costs, progress)

    sections = sizing_report.sections(inputs, found, costs)
    if page:
        with replacing(page) as file:
            file.write(document.as_html(sizing_report.title(inputs), sections))
    if as_json:
        tell(list(sizing_report.warnings(found)))
        print(json.dumps(sizing_report.Numbers.of(inputs, found).model_dump(mode="json")))
    else:
        document.show(sections)


def experiments(
    load: LoadPath,
    load_options: LoadOptions,
    price_options: PriceOptions,
    prices: PricePath = None,
    timezone: Annotated[
        str, typer.Option(help="Of the months, and of times with no offset.")
    ] = "UTC",
    page: Annotated[Path, typer.Option("--report", help="The HTML page of figures.")] = Path(
        "experiments.html"
    ),
) -> None:
    """Run the experiments of the paper behind the lambda policies, and draw its figures."""
    check_targets([page], [load, prices])
    # Each month sets its own costs, so these serve only to lay out the calendar.
    flags = SiteFlags(
        timezone=timezone, demand_charge_per_kw=0, capacity_kw=0, cost_per_kwh=LARGEST
    )
    site = flags.checked(flags.body())
    read = load_file(load, timezone, 60, load_options)
    price = read.price_per_kwh
    notes = read.understood.lines()
    if prices:
        quoted = price_file(prices, timezone, price_options)
        price = quoted.at(read.starts, 60)
        notes = notes + quoted.understood.lines()
        if np.isnan(price).mean() > 0.5:
            first = int(quoted.understood.start.timestamp())
            price = study.borrowed_prices(read.starts, first, lambda starts: quoted.at(starts, 60))
            notes.append("The prices were moved by whole 52-week years to the load's dates.")
    series, assumed = priced(site, LoadSeries(read.starts, read.demand_kw, price))
    tell(notes + assumed)
    sections = []
    with progress_bar(study.STEPS) as progress:
        for section in study.study(study.instances(site, series)):
            sections.append(section)
            progress("Experimenting", 1)
    with replacing(page) as file:
        whole = [*sections, document.Section("What was read", notes + assumed)]
        file.write(document.as_html(f"The paper's experiments on {load.name}", whole))
    document.show(sections)
