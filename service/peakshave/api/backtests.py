"""Routes that replay a meter export. None of them stores anything."""

from functools import partial
from pathlib import Path
from typing import Annotated, Any, Literal

from fastapi import APIRouter, Depends, Query, Request
from pydantic import BaseModel

from peakshave.api.backtest_requests import (
    EXACT,
    BacktestRequest,
    PriceOption,
    SigmaHatOption,
    SiteAndFiles,
    SizingRequest,
    check_length,
    with_price,
)
from peakshave.api.bodies import FILE_BODY, json_body_of
from peakshave.api.leaving import unless_caller_leaves
from peakshave.api.problems import Problem
from peakshave.api.service import SITE_ID, AsAdmin, SiteId
from peakshave.api.streamed_jobs import Progress, ProgressFile, StreamedJob, alone_in
from peakshave.api.worker_processes import in_worker_process
from peakshave.backtest import candidates, sizing
from peakshave.backtest.compare import Conditions, compare, policies_to_run
from peakshave.backtest.inputs import Inputs, combine
from peakshave.backtest.report import comparison as report
from peakshave.backtest.report import sizes as sizing_report
from peakshave.backtest.report.document import Section, as_html
from peakshave.backtest.report.policy_words import verdicts
from peakshave.files import MAX_FILE_BYTES, LoadOptions, read_load
from peakshave.settings.fields import Strict, about
from peakshave.settings.policy import POLICY_NAMES, TRAITS
from peakshave.settings.site import Site
from peakshave.store import sites

MAX_BODY_BYTES = 128 * 2**20
READING = "Reading the files"
router = APIRouter(tags=["overview"])


class BacktestQuery(LoadOptions, Strict):
    energy_price_per_kwh: PriceOption = None
    sigma_hat: SigmaHatOption = None
    exact: bool = about(EXACT, False, default=False)


class Backtest(report.Numbers):
    """What each policy would have cost."""

    verdicts: list[str] = about("The findings in words.", ["auto saves 9,120.50 USD."])
    notes: list[str] = about("How the file was read.", [])


class LoadUsed(BaseModel):
    interval_minutes: int = about("The site's, or else the file's own.", 15)
    peak_kw: float = about("The highest demand, kW.", 912.4)


class Findings(BaseModel):
    title: str = about("Of the report.", "Backtest of Plant 7")
    sections: list[Section] = about("What the terminal and the report show, answer first.", [])
    load: LoadUsed = about("As it was read.", None)
    report_html: str | None = about("One page that works offline, if asked for.", None)

    @classmethod
    def written(
        cls, inputs: Inputs, title: str, sections: list[Section], asked: SiteAndFiles
    ) -> "Findings":
        page = as_html(title, sections) if asked.report else None
        sections = [section.for_audience(asked.audience) for section in sections]
        peak_kw = float(inputs.load.demand_kw.max())
        load = LoadUsed(interval_minutes=inputs.site.interval_minutes, peak_kw=peak_kw)
        return Findings(load=load, title=title, sections=sections, report_html=page)


class BacktestFindings(report.Numbers, Findings):
    """A backtest in words and in numbers."""


class SizingFindings(sizing_report.Numbers, Findings):
    """A sizing in words and in numbers."""


class FileProblem(Problem):
    file: Literal["load", "prices", "weather"] | None = about(
        "The file at fault, if one is.", "load", default=None
    )


class Line(BaseModel):
    progress: Progress | None = about("In each line but the last.", None, default=None)
    problem: FileProblem | None = about("In the last line, unless `result` is.", None, default=None)


class BacktestLine(Line):
    """One line of the answer. It has exactly one of these fields."""

    result: BacktestFindings | None = about("In the last line.", None, default=None)


class SizingLine(Line):
    """One line of the answer. It has exactly one of these fields."""

    result: SizingFindings | None = about("In the last line.", None, default=None)


async def _stored_site(
    service: AsAdmin,
    site_id: Annotated[
        str | None,
        Query(pattern=SITE_ID, description="Use this site's settings.", examples=["plant-7"]),
    ] = None,
) -> Site | None:
    return await service.read(sites.settings_of, site_id) if site_id else None


StoredSite = Annotated[Site | None, Depends(_stored_site)]


def _streamed(asked: type[BaseModel], line: type[BaseModel]) -> dict[str, Any]:
    return {
        "response_class": StreamedJob,
        "responses": {200: {"model": line, "description": "Lines of JSON, each like this."}},
        "openapi_extra": json_body_of(asked),
    }


@router.post(
    "/v1/backtests", summary="Backtest, with progress", **_streamed(BacktestRequest, BacktestLine)
)
async def run_backtest(stored: StoredSite, service: AsAdmin) -> StreamedJob:
    """Show what a generator or battery would have saved. No site need be stored.

    Close the connection to cancel. A fault in the body comes as the last line's `problem`.
    """
    return StreamedJob(partial(_backtest, stored), service.lanes.backtests, MAX_BODY_BYTES)


def _backtest(stored: Site | None, body: Path, progress: ProgressFile) -> BacktestFindings:
    progress.advance(READING, 0)
    asked = BacktestRequest.from_file(body)
    progress.audience = asked.audience
    inputs = asked.inputs(asked.settings(stored))
    conditions = Conditions(asked.forecast, asked.sigma_hat, inputs.weather, exact=asked.exact)
    names = policies_to_run(inputs.site, asked.policies, conditions)
    progress.total = len(inputs.load.starts) * (len(names) + 1)
    comparison = compare(inputs.site, inputs.load, names, conditions, progress.advance)
    sections = report.sections(inputs, comparison, asked.capital_cost)
    return BacktestFindings(
        **dict(Findings.written(inputs, report.title(inputs), sections, asked)),
        **dict(report.Numbers.of(inputs, comparison, asked.capital_cost)),
    )


@router.post(
    "/v1/sizings", summary="Compare sizes, with progress", **_streamed(SizingRequest, SizingLine)
)
async def run_sizing(stored: StoredSite, service: AsAdmin) -> StreamedJob:
    """Show the yearly saving and payback of several generators or batteries.

    It answers, and is cancelled, as `POST /v1/backtests` is.
    """
    return StreamedJob(partial(_sizing, stored), service.lanes.backtests, MAX_BODY_BYTES)


def _sizing(stored: Site | None, body: Path, progress: ProgressFile) -> SizingFindings:
    progress.advance(READING, 0)
    asked = SizingRequest.from_file(body)
    settings = asked.settings(stored)
    question = candidates.question(settings, asked.equipment, asked.battery_hours, asked.limits)
    inputs = asked.inputs(question.settings)
    study = candidates.plan(inputs, question, asked.sizes_kw)
    inputs = sizing.with_warnings(inputs, study, asked)
    progress.total = len(inputs.load.starts) * study.passes
    found = sizing.run(inputs, study, asked, progress.advance)
    sections = sizing_report.sections(inputs, found, asked)
    findings = Findings.written(inputs, sizing_report.title(inputs), sections, asked)
    return SizingFindings(**dict(findings), **dict(sizing_report.Numbers.of(inputs, found)))


@router.post(
    "/v1/sites/{site_id}/backtest", openapi_extra=FILE_BODY, summary="Backtest a meter export"
)
async def post_backtest(
    site_id: SiteId, query: Annotated[BacktestQuery, Query()], request: Request, service: AsAdmin
) -> Backtest:
    """Replay a meter export under each policy with the site's settings. Nothing is stored."""
    site = await service.read(sites.settings_of, site_id)
    async with alone_in(service.lanes.backtests, request, MAX_FILE_BYTES) as file:
        work = in_worker_process(_every_policy, site, file, query)
        return await unless_caller_leaves(work)


def _every_policy(site: Site, file: Path, query: BacktestQuery) -> Backtest:
    load = read_load(file.read_bytes(), site.timezone, site.interval_minutes, query)
    check_length(load)
    inputs = combine(with_price(site, query.energy_price_per_kwh), "", load)
    names = [
        name
        for name in POLICY_NAMES
        if TRAITS[name].limit != "set" or site.policy.limit_kw is not None
    ]
    conditions = Conditions("built-in", query.sigma_hat, exact=query.exact)
    comparison = compare(inputs.site, inputs.load, names, conditions)
    numbers = report.Numbers.of(inputs, comparison)
    return Backtest(**dict(numbers), verdicts=list(verdicts(comparison)), notes=inputs.notes)
