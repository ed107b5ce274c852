"""One site's service with no server or database, for a real `Controller` to run against."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime
from typing import Any

import numpy as np

from peakshave.backtest.replay import by_cycle
from peakshave.billing.ledger import Entry, LoadSeries, ledger_of
from peakshave.client import ProblemError
from peakshave.errors import RefusedError
from peakshave.forecast.inputs import ForecastInputs
from peakshave.guidance import Claim, Hold, Targets
from peakshave.machine import metered_entry
from peakshave.machine.alarms import Watch
from peakshave.machine.answers import answer
from peakshave.machine.memory import MemoryRecords
from peakshave.machine.state import SiteState, metered, without_new_peak
from peakshave.machine.targets import targets
from peakshave.messages import Decision, Metered, Reading
from peakshave.policy.engine_state import EngineState
from peakshave.settings.site import Site
from peakshave.site_time import interval_start


class LocalService:
    """Stands in for a `Client`. It takes a report one interval late, but no correction."""

    site_id = "local"

    def __init__(self, site: Site, history: LoadSeries | None = None) -> None:
        self.records = MemoryRecords(site)
        self.watch = Watch()
        self._state: SiteState | None = None
        self._state_before: SiteState | None = None  # as it was before the latest decision
        self._decisions: dict[int, Decision] = {}
        self._inputs = ForecastInputs(self._past_load)
        for period in by_cycle(site, history) if history else []:
            for entry in map(Entry._make, period.ledger.tolist()):
                self._state = metered(self.records, self._state, entry)
            self.records.add(period.ledger)

    def decide(self, demand_kw: float, timestamp: datetime, **fields: Any) -> Decision:
        reading, before = Reading(demand_kw=demand_kw, **fields), self._state
        with self._interval(timestamp, earliest=before.latest.start + 1 if before else 0) as start:
            self._state, self._decisions[start] = answer(
                self.records, before, self.watch, start, reading, self._inputs
            )
        self._state_before = before
        self.records.add(ledger_of([self._state.latest]))
        return self._decisions[start]

    def report(self, timestamp: datetime, **fields: Any) -> None:
        latest, before = self._state, self._state_before
        is_late = latest and self._start(timestamp) < latest.latest.start
        state = before if is_late and before else latest
        site, report = self.records.site, Metered(**fields)
        with self._interval(timestamp, earliest=state.latest.start if state else 0) as start:
            metered_entry.check(site, site, report)
            old = state.latest if state and state.latest.start == start else None
            engine = state.engine_before(start) if state else EngineState()
            decision = self._decisions.get(start)
            in_full = metered_entry.corrected(site, start, old, decision, report, engine)
        entry = without_new_peak(self.records, state, in_full, report.doubted_kw or 0.0)
        self.watch.see_peak(site, in_full, entry, self.records.cycle_at(start).end)
        self.watch.see_metered(site, entry, decision, report)
        self._state, self._state_before = metered(self.records, state, entry), None
        self.records.add(ledger_of([entry]))
        if latest and is_late:  # the latest interval now follows from this one, and has no plan
            again = metered(self.records, self._state.without_plan(), latest.latest)
            self._state = replace(again, is_guess=latest.is_guess)
            self.records.add(ledger_of([latest.latest]))

    def claim(self, claim: Claim) -> Hold:
        instant = int(claim.timestamp.timestamp())
        latest = self._state.latest.start if self._state else 0
        now = max(instant, latest)  # it has no clock, but knows that time does not run backwards
        return self.watch.see_claim(self.records.site, claim, instant, latest, now)

    def targets(self, at: datetime) -> Targets:
        last_decided = next(reversed(self._decisions), None)
        return targets(self.records, self._state, self._start(at), last_decided, self._inputs)

    def _start(self, moment: datetime) -> int:
        site = self.records.site
        return interval_start(int(moment.timestamp()), site.zone, site.step)

    @contextmanager
    def _interval(self, moment: datetime, earliest: int) -> Iterator[int]:
        """Yields its start, and turns a refusal into the error that a client would raise."""
        start = self._start(moment)
        try:
            if start < earliest:
                raise RefusedError("out_of_order", "the ledger has moved on", 409)
            yield start
        except RefusedError as refusal:
            raise ProblemError(refusal.status, vars(refusal)) from None

    def _past_load(self, start: int, end: int) -> LoadSeries:
        ledgers = [ledger_of([]), *self.records.ledgers.values()]
        names = "start", "demand_kw", "price_per_kwh"
        columns = (np.concatenate([ledger[name] for ledger in ledgers]) for name in names)
        return LoadSeries(*columns).between(start, end)
