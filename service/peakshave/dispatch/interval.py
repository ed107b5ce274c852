"""One interval of a site's ledger, opened so that it can be metered, corrected or removed."""

import json
from dataclasses import dataclass
from math import nan
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, PlainSerializer, TypeAdapter

from peakshave.billing.ledger import NEGLIGIBLE_KW, Entry
from peakshave.billing.reading_checks import check_power, price_of
from peakshave.dispatch.site_records import SiteRecords
from peakshave.machine import metered_entry
from peakshave.machine import state as machine
from peakshave.machine.alarms import Watch
from peakshave.machine.state import SiteState
from peakshave.messages import Decision, Metered
from peakshave.policy.engine_state import EngineState
from peakshave.store import readings


def _with_nans(stored: dict[str, Any]) -> dict[str, Any]:
    return {name: nan if value is None else value for name, value in stored.items()}


# By its fields' names, so that a later release can add to them.
StoredEntry = Annotated[Entry, PlainSerializer(Entry._asdict), BeforeValidator(_with_nans)]


@dataclass(frozen=True)
class Figures:
    """What the ledger says of an interval. A gap has no entry, and a mere decision no report."""

    entry: StoredEntry | None = None
    report: Metered | None = None


@dataclass(frozen=True)
class Uncorrected:
    """What lies beneath an interval's corrections. Applied to it in order, they give its row."""

    figures: Figures
    version: int  # of the settings that priced it
    corrections: tuple[Metered, ...] = ()
    cut_guess: StoredEntry | None = None  # what a guess becomes if it passes unreported

    @classmethod
    def parse(cls, stored: str | None) -> "Uncorrected | None":
        return _UNCORRECTED.validate_json(stored) if stored else None

    def stored(self) -> str:
        return _UNCORRECTED.dump_json(self, exclude_none=True).decode()


_UNCORRECTED = TypeAdapter(Uncorrected)


class Interval:
    """The row at `start` as it was found, with the site's state and alarms. The site is locked."""

    def __init__(self, records: SiteRecords, start: int) -> None:
        self.records, self.start = records, start
        self.state = records.state()
        self.watch = Watch.parse(records.record.watch)
        row = readings.row(records.connection, records.site_id, start)
        self.version = row.version if row else int(records.versions_in_force(np.array([start]))[0])
        self.site = records.settings(self.version)
        self.asked: dict[str, Any] = json.loads(row.asked) if row and row.asked else {}
        self.answer = Decision.model_validate_json(row.answered) if row and row.answered else None
        report = Metered.model_validate_json(row.metered) if row and row.metered else None
        self.figures = Figures(readings.entry_of(row) if row else None, report)
        self.uncorrected = Uncorrected.parse(row.uncorrected if row else None)

    def in_full(self, old: Entry | None, report: Metered) -> Entry:
        """The entry that this report gives, before any doubted draw is left out."""
        engine = self._engine_before()
        entry = metered_entry.corrected(self.site, self.start, old, self.answer, report, engine)
        check_power(self.records.site, "grid_kw + generator_kw", entry.demand_kw)
        return entry

    def counted(self, entry: Entry, doubted_kw: float | None) -> Entry:
        return machine.without_new_peak(self.records, self.state, entry, doubted_kw or 0.0)

    def write(self, figures: Figures, uncorrected: Uncorrected | None) -> None:
        """Adds or replaces the row. What was asked and answered stays as it is."""
        connection, site_id = self.records.connection, self.records.site_id
        entry, report = figures.entry, figures.report
        assert entry
        columns: dict[str, Any] = {
            "version": self.version,
            "metered": report.model_dump_json(exclude_none=True) if report else None,
            "uncorrected": uncorrected.stored() if uncorrected else None,
        }
        if self.figures.entry:
            as_decided = self._is_as_decided(entry)
            readings.amend(connection, site_id, entry, as_decided=as_decided, **columns)
        else:
            self.records.open_cycle(self.start)
            readings.add(connection, site_id, [entry], **columns)

    def state_with(self, entry: Entry) -> SiteState | None:
        """The state once the entry is written. A change before the latest interval rebuilds it."""
        records, state = self.records, self.state
        if not state or self.start < state.latest.start:
            return records.note_change(self.start, self.start)
        new = machine.metered(records, state, entry)
        if self.start > state.latest.start:
            records.note_appended(state, self.start)
        return new

    def save(self, state: SiteState | None) -> None:
        """Keeps this state, and the alarms as they now stand."""
        record, watch = self.records.record, self.watch
        self.records.save(
            state,
            watch=watch.stored(),
            shaving=record.shaving and not watch.has_failure,
            warned=record.warned or bool(watch.alarms),
        )

    def _engine_before(self) -> EngineState:
        """The engine as the interval before this one left it."""
        records, state = self.records, self.state
        if state and self.start >= state.latest.start:
            return state.engine_before(self.start)
        row = readings.row(records.connection, records.site_id, self.start - records.site.step)
        return EngineState().after(records.site, readings.entry_of(row)) if row else EngineState()

    def _is_as_decided(self, entry: Entry) -> bool:
        if not self.answer:
            return False
        pairs = (
            (self.asked["demand_kw"], entry.demand_kw),
            (self.answer.generator_kw, entry.generator_kw),
            (self.answer.battery_kw or 0.0, entry.battery_kw),
            (price_of(self.site, self.start, self.asked.get("price_per_kwh")), entry.price_per_kwh),
            (self.asked.get("utility_peak_kw", 0.0), entry.utility_peak_kw),
        )
        return all(abs(old - new) <= NEGLIGIBLE_KW for old, new in pairs)
