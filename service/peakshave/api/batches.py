"""The route that decides many readings, in commits so short that other controllers hardly wait."""

import asyncio
import json
import time
from collections import deque
from collections.abc import Iterable
from itertools import islice
from typing import Any

from fastapi import APIRouter, Request, Response
from pydantic import BaseModel, Field, SkipValidation, ValidationError
from sqlalchemy import Connection

from peakshave.api.problems import Problem, log_cause, problem_of
from peakshave.api.readings import counted
from peakshave.api.service import SITE_ID, AsController, Service, caller_of
from peakshave.dispatch import readings
from peakshave.dispatch.access_keys import Caller
from peakshave.errors import RefusedError
from peakshave.messages import WHEN, Decision, Reading, example
from peakshave.settings.fields import Strict, about, invalid
from peakshave.store import sites
from peakshave.store.database import PATIENCE_SECONDS, LockedError, UnavailableError

MAX_BATCH = 10_000
MOST_PER_COMMIT = 200
SECONDS_PER_COMMIT = 0.04  # a reading that needs a new plan takes many times as long as others
RETRY_SECONDS = 0.01
Answer = tuple[bool, str] | RefusedError
router = APIRouter(prefix="/v1", tags=["readings"])


class SiteReading(Reading):
    """A reading that names its site."""

    model_config = example(site_id="plant-7", timestamp=WHEN, demand_kw=812.4, price_per_kwh=0.061)

    site_id: str = about("The site.", "plant-7", pattern=SITE_ID)


class Batch(Strict):
    readings: list[SkipValidation[SiteReading]] = Field(
        description="For any sites, decided in order.",
        examples=[[{"site_id": "plant-7", "demand_kw": 812.4, "price_per_kwh": 0.061}]],
        max_length=MAX_BATCH,
    )


class Result(BaseModel):
    status: int = about("What the reading would have got by itself.", 201)
    decision: Decision | None = about("With 200 or 201.", None, default=None)
    problem: Problem | None = about("With any other status.", None, default=None)


class Results(BaseModel):
    results: list[Result] = about("One for each reading, in order.", [])


@router.post("/readings", response_model=Results, summary="Post readings for many sites")
async def post_batch(batch: Batch, request: Request, service: AsController) -> Response:
    """Decide many readings at once. One that is refused stops no other."""
    items = await service.compute(_checked, batch.readings, caller_of(request))
    valid = {n: item for n, item in enumerate(items) if isinstance(item, SiteReading)}
    decided: dict[int, Answer] = {}
    undecided: RefusedError = LockedError.because("another transaction holds the site")
    try:
        await _decide_all(service, valid, decided)
    except UnavailableError as outage:
        if not decided:
            raise
        undecided = outage  # what was committed must still be reported
    if len(decided) < len(valid):
        log_cause(undecided)
    answers = (
        item if isinstance(item, RefusedError) else decided.get(n, undecided)
        for n, item in enumerate(items)
    )
    return Response(await service.compute(_results, answers), media_type="application/json")


def _checked(items: list[Any], caller: Caller) -> list[SiteReading | RefusedError]:
    checked: list[SiteReading | RefusedError] = []
    for item in items:
        try:
            reading = SiteReading.model_validate(item)
            caller.require("controller", reading.site_id)
            checked.append(reading)
        except ValidationError as error:
            checked.append(invalid(error))
        except RefusedError as refusal:
            checked.append(refusal.with_traceback(None))
    return checked


async def _decide_all(
    service: Service, items: dict[int, SiteReading], decided: dict[int, Answer]
) -> None:
    """Adds answers to `decided` as they are committed, by their place in the batch.

    A site that someone else has locked is passed over, with all its later readings, and tried
    again once the others are done. It is given up when nothing has been decided for a while.
    """
    progressed = time.monotonic()
    while True:
        queue = deque(n for n in items if n not in decided)
        locked = set[str]()
        while queue:
            piece = {n: items[n] for n in islice(queue, MOST_PER_COMMIT)}
            answers, locked = await service.write(
                _decide_some, piece, locked, service.now(), bulk=True
            )
            if answers:
                decided.update(answers)
                progressed = time.monotonic()
            while queue and (queue[0] in decided or items[queue[0]].site_id in locked):
                queue.popleft()
        if len(decided) == len(items) or time.monotonic() - progressed > PATIENCE_SECONDS:
            return
        await asyncio.sleep(RETRY_SECONDS)


def _decide_some(
    connection: Connection, piece: dict[int, SiteReading], locked: set[str], now: float
) -> tuple[dict[int, Answer], set[str]]:
    """The answers that one commit has time for, and the sites now known to be locked."""
    wanted = {reading.site_id for reading in piece.values()} - locked
    locked = locked | sites.lock_those_free(connection, wanted)
    answers: dict[int, Answer] = {}
    deadline = time.monotonic() + SECONDS_PER_COMMIT
    for place, reading in piece.items():
        if reading.site_id in locked:
            continue
        try:
            answers[place] = readings.decide(connection, reading.site_id, reading, now)
        except RefusedError as refusal:
            answers[place] = refusal.with_traceback(None)  # which holds the site's whole state
        if time.monotonic() > deadline:
            break
    return answers, locked


def _results(answers: Iterable[Answer]) -> str:
    return f'{{"results":[{",".join(map(_result, answers))}]}}'


def _result(answer: Answer) -> str:
    if isinstance(answer, RefusedError):
        return json.dumps({"status": answer.status, "problem": problem_of(answer)})
    return f'{{"status":{counted(answer[0])},"decision":{answer[1]}}}'
