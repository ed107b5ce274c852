"""A site's control loop. Implement `Plant` for your meter and generator, and call `tick` every
few seconds. Run it from its own thread: at an interval's start it may wait on the network."""

import logging
from collections import defaultdict
from datetime import UTC, datetime
from statistics import fmean
from typing import Protocol

from peakshave.client import Client, Decision, ProblemError, UnavailableError

log = logging.getLogger("controller")


class Plant(Protocol):
    def grid_kw(self) -> float: ...
    def generator_kw(self) -> float: ...
    def set_generator(self, kw: float) -> None: ...


class Controller:
    def __init__(self, client: Client, plant: Plant, interval_minutes: int) -> None:
        self.client, self.plant, self.minutes = client, plant, interval_minutes
        self.decision: Decision | None = None
        self.set_kw = 0.0  # under this decision
        self.samples: dict[datetime, list[tuple[float, float]]] = defaultdict(list)

    def tick(self, now: datetime) -> None:
        """`now` is in the site's zone, with its offset."""
        grid_kw, output_kw = self.plant.grid_kw(), self.plant.generator_kw()
        load_kw = grid_kw + output_kw  # the meter alone would hide what the generator is serving
        minute = now.minute - now.minute % self.minutes
        start = now.replace(minute=minute, second=0, microsecond=0).astimezone(UTC)
        if start not in self.samples:
            self._ask(start, load_kw, output_kw)
            self.set_kw = 0.0
        self.samples[start].append((grid_kw, output_kw))
        if self.decision:  # with no new answer, the last limit still protects the peak
            expired = start >= self.decision.valid_until
            self.set_kw = self.decision.follow(load_kw, expired, running=self.set_kw > 0)
            self.plant.set_generator(self.set_kw)

    def _ask(self, start: datetime, load_kw: float, output_kw: float) -> None:
        try:
            for past in sorted(self.samples):  # oldest first, with any that an outage held up
                self._report(past)
            self.decision = self.client.decide(load_kw, start, generator_output_kw=output_kw)
        except ProblemError as problem:
            log.error("refused: %s", problem)
            self.decision = problem.decision or self.decision  # after a restart, one may stand
        except UnavailableError as error:
            log.warning("keeping the last limit: %s", error)

    def _report(self, start: datetime) -> None:
        grid_kw, output_kw = map(fmean, zip(*self.samples[start], strict=True))
        try:
            self.client.report(start, grid_kw=grid_kw, generator_kw=max(output_kw, 0))
        except ProblemError as problem:
            log.error("refused: %s", problem)
        del self.samples[start]
