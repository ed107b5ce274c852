"""One site's records, opened within a transaction."""

import json
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime
from functools import cached_property, partial

import numpy as np
from pydantic import ConfigDict, TypeAdapter, ValidationError, with_config
from sqlalchemy import Connection

from peakshave.billing.bill import Period
from peakshave.billing.cycle import Cycle
from peakshave.billing.ledger import Entry
from peakshave.billing.ratchets import Peaks, add_peaks, peaks_after
from peakshave.dispatch import stored_weather
from peakshave.errors import RefusedError
from peakshave.forecast.caller_forecast import SigmaHat
from peakshave.forecast.inputs import ForecastInputs
from peakshave.machine.holders import CLOCK_SLACK_SECONDS
from peakshave.machine.state import SiteState, StoredCycle
from peakshave.policy.engine_state import EngineState, permit_minutes
from peakshave.policy.rule import Plan
from peakshave.policy.state import CycleState
from peakshave.policy.thresholds import Draw, draw
from peakshave.settings.site import Site
from peakshave.site_time import DAY, Instants, instant_of, interval_start, local, midnight
from peakshave.store import packed_series, readings, sites
from peakshave.text import at_field, say

_SIGMA_HAT: TypeAdapter[SigmaHat] = TypeAdapter(SigmaHat)


@with_config(ConfigDict(ser_json_inf_nan="constants"))
@dataclass(frozen=True)
class _Cached:
    """A `SiteState` as it is kept on the site's row, without what is quicker to work out again."""

    cycle: StoredCycle
    before: CycleState
    latest: Entry
    plan: Plan | None
    is_guess: bool


_CACHED = TypeAdapter(_Cached)


def sigma_hat_columns(
    sigma_hat: SigmaHat | None, until: int | None, sent: int | None = None
) -> dict[str, object]:
    stored = None if sigma_hat is None else _SIGMA_HAT.dump_json(sigma_hat).decode()
    return {"sigma_hat": stored, "sigma_hat_until": until, "sigma_hat_sent": sent}


class SiteRecords:
    """The state machine's `Records`, in SQL. With `lock`, nobody else changes them meanwhile."""

    def __init__(self, connection: Connection, site_id: str, lock: bool = False) -> None:
        self.connection, self.site_id = connection, site_id
        self.record = sites.get(connection, site_id, lock)
        self.locked = lock
        self.site = sites.parse(self.record.settings)
        self._built: dict[StoredCycle, Cycle] = {}  # each remembers what it has worked out
        self._peaks: dict[tuple[str, int], tuple[Peaks, Peaks]] = {}  # by tariff and cycle

    def settings(self, version: int) -> Site:
        return sites.at_version(self.connection, self.record, version)

    def interval(self, moment: datetime | None, now: float) -> int:
        """The start of the interval that holds `moment`, which must not lie in the future."""
        zone = self.site.zone
        instant = int(now) if moment is None else instant_of(moment, zone)
        if instant > now + CLOCK_SLACK_SECONDS:
            cause = say(
                "{time} is more than five minutes ahead of the server's clock, {now}; check the "
                "sender's clock and offset",
                time=local(instant, zone),
                now=local(int(now), zone),
            )
            raise RefusedError("future_timestamp", at_field("timestamp", cause))
        return interval_start(instant, zone, self.site.step)

    def require_clock_of(self, earlier: Site) -> None:
        """Refuses a series that was put on the intervals of settings that have since changed."""
        if (self.site.timezone, self.site.step) != (earlier.timezone, earlier.step):
            detail = "the site changed during the upload; send it again"
            raise RefusedError("site_changed", detail, 409)

    def iso_time(self, instant: int) -> str:
        return local(instant, self.site.zone).isoformat()

    @cached_property
    def cycles(self) -> list[StoredCycle]:
        return [
            StoredCycle(
                c.start, c.until, c.version, None if c.draw is None else Draw(c.draw, c.floor_ratio)
            )
            for c in readings.cycles_of(self.connection, self.site_id)
        ]

    def cycle(self, stored: StoredCycle) -> Cycle:
        if stored not in self._built:
            others = () if stored.version == self.record.version else (self.site,)
            site = self.settings(stored.version)
            self._built[stored] = Cycle(site, stored.start, stored.end, others)
        return self._built[stored]

    def cycle_at(self, instant: int, version: int | None = None) -> StoredCycle:
        """`version` chooses the settings for a cycle that is not stored yet."""
        place = bisect_right(self.cycles, instant, key=lambda cycle: cycle.start)
        after = self.cycles[place - 1].end if place else 0
        if instant < after:
            return self.cycles[place - 1]
        later = self.cycles[place] if place < len(self.cycles) else None
        before = later.start if later else readings.END_OF_TIME
        if not version and later and place:
            # A cycle that was skipped takes the charges that were waiting for it, unless it
            # continues history that was imported under newer ones.
            version = max(later.version, self.cycles[place - 1].version)
        version = version or self.record.version
        fresh = Cycle.around(self.settings(version), instant, after, before)
        if fresh.end - fresh.start < DAY / 2:
            # Cycles are whole days, so new zone rules have moved midnight since its neighbour was
            # stored. The odd hour joins the cycle before, and pays no demand charge of its own.
            return self.cycle_at(fresh.start - 1)._replace(end=fresh.end)
        return StoredCycle(fresh.start, fresh.end, version)

    def open_cycle(self, instant: int) -> StoredCycle:
        return self.open_cycles(np.array([instant]))[0]

    def open_cycles(self, starts: Instants) -> list[StoredCycle]:
        """The cycles that hold these intervals. Storing one fixes its dates and charges."""
        found = []
        while len(starts):
            found.append(stored := self.cycle_at(int(starts[0])))
            if stored not in self.cycles:
                self._store_cycle(stored)
            starts = starts[np.searchsorted(starts, stored.end) :]
        return found

    def recut(self, old: Sequence[StoredCycle]) -> list[StoredCycle]:
        """Replaces these cycles with ones of today's dates and charges, which it returns."""
        span, new = (self.connection, self.site_id), []
        self._drop_cycles(old)
        since = 0
        for cycle in old:
            while first := readings.rows(*span, max(since, cycle.start), cycle.end, limit=1):
                new.append(self.cycle_at(first[0].start, self.record.version))
                self._store_cycle(new[-1])
                since = new[-1].end
        return new

    def remove(self, starts: Sequence[int]) -> None:
        """Removes these intervals, and any cycle that they leave empty. The state is then stale."""
        span, first, last = (self.connection, self.site_id), starts[0], starts[-1]
        readings.delete(*span, starts)
        touched = [cycle for cycle in self.cycles if first < cycle.end and cycle.start <= last]
        self._drop_cycles([c for c in touched if not readings.rows(*span, c.start, c.end, limit=1)])
        packed_series.note_removal(*span, first, last)

    def _drop_cycles(self, dropped: Sequence[StoredCycle]) -> None:
        for cycle in dropped:
            readings.delete_cycle(self.connection, self.site_id, cycle.start)
        self.cycles = [cycle for cycle in self.cycles if cycle not in dropped]
        self._peaks.clear()

    def _store_cycle(self, stored: StoredCycle) -> None:
        """Adds the cycle, or lengthens the one that has its start."""
        others = [cycle for cycle in self.cycles if cycle.start != stored.start]
        if len(others) < len(self.cycles):
            readings.set_cycle_end(self.connection, self.site_id, stored.start, stored.end)
        else:
            values = {"start": stored.start, "until": stored.end, "version": stored.version}
            readings.add_cycle(self.connection, self.site_id, **values)
        self.cycles = sorted([*others, stored])

    def versions_in_force(self, starts: Instants) -> Instants:
        """The settings version for each interval: in a gap that of the row before, else today's."""
        span = self.connection, self.site_id
        latest = readings.last_row(*span)
        earlier = readings.last_row(*span, int(starts[0]))
        since = earlier.start if earlier else int(starts[0])
        known = [(0, self.record.version), *readings.versions(*span, since, int(starts[-1]))]
        known_starts, versions = np.array([tuple(row) for row in known]).T
        in_force: Instants = versions[np.searchsorted(known_starts, starts, "right") - 1]
        in_force[starts >= (latest.start if latest else 0)] = self.record.version
        return in_force

    def earlier_peaks(self, cycle: Cycle, grid_only: bool = False) -> Peaks:
        """The peaks that ratchets count, as far back as they look and at least a year."""
        peaks, ratchets = Peaks(), cycle.site.tariff.charges.ratchets
        if not ratchets:
            return peaks
        months = max(12, *(ratchet.lookback_months for ratchet in ratchets.values()))
        tariff = cycle.site.tariff.model_dump_json()
        for stored in self.cycles:
            if cycle.start - (months + 2) * 31 * DAY <= stored.start < cycle.start:
                key = tariff, stored.start
                if key not in self._peaks:
                    self._peaks[key] = self._own_peaks(Cycle(cycle.site, stored.start, stored.end))
                add_peaks(peaks, self._peaks[key][grid_only])
        return peaks

    def _own_peaks(self, cycle: Cycle) -> tuple[Peaks, Peaks]:
        """One cycle's peaks: of its grid draw, and of its demand."""
        span = self.connection, self.site_id, cycle.start, cycle.end
        grid_kw, demand_kw, outside_kw = readings.highest(*span)
        if grid_kw is None:
            return {}, {}
        # The highest draw of a cycle stands for all its rows, if every ratchet counts just that.
        quick = all(
            peak.is_highest_interval and (peak.stated.always or not peak.stated.ratchet)
            for peak in cycle.ratcheted_peaks
        )
        rows = [(cycle.start, grid_kw, demand_kw)] if quick else readings.draws(*span)
        starts, grid, demand = map(np.array, zip(*rows, strict=True))
        drawn, idle = (peaks_after({}, cycle, starts, kw, outside_kw) for kw in (grid, demand))
        return drawn, idle

    def period(self, stored: StoredCycle) -> Period:
        cycle = self.cycle(stored)
        if self.record.version > 1:  # other settings' tiers may have priced some intervals
            found = readings.circumstances(self.connection, self.site_id, cycle.start, cycle.end)
            versions = sorted({row.version for row in found} - {stored.version})
            cycle = replace(cycle, other_settings=tuple(map(self.settings, versions)))
        entries = readings.entries(self.connection, self.site_id, cycle.start, cycle.end)
        first = int(entries["start"][0]) if len(entries) else cycle.start
        before = readings.row(self.connection, self.site_id, first - self.site.step)
        output_kw = before.generator_kw if before else None
        if before and not readings.entry_of(before).ends_running(self.site.interval_minutes):
            output_kw = 0.0
        return Period(cycle, entries, self.earlier_peaks(cycle), output_kw)

    def draw(self, stored: StoredCycle, price_per_kwh: float) -> Draw:
        span, lowest = (self.connection, self.site_id), None
        if len(self.cycles) > 1:
            lowest = readings.lowest_price(*span, self.cycles[-2].start, self.cycles[-2].end)
        drawn = draw(self.site, stored.start, price_per_kwh if lowest is None else lowest)
        readings.set_draw(*span, stored.start, drawn.uniform, drawn.floor_ratio)
        return drawn

    def cut_back(self, guess: Entry) -> None:
        readings.amend(self.connection, self.site_id, guess, as_decided=False)
        self._peaks.clear()

    def state(self) -> SiteState | None:
        """The cached state, rebuilt if it cannot be used. None before the first reading."""
        try:
            cached = _CACHED.validate_json(self.record.cache or "")
        except ValidationError:  # absent, or written by another release
            return self.rebuild()
        state = SiteState.of(self, cached.cycle, cached.before, cached.latest)
        return replace(state, plan=cached.plan, is_guess=cached.is_guess)

    def rebuild(self) -> SiteState | None:
        """The state from the ledger alone. It has no plan, so the next reading makes a new one."""
        if not self.cycles:
            return None
        period = self.period(self.cycles[-1])
        latest = Entry(*period.ledger[-1].item())
        equipment = self._engine_before(latest.start), self._soc_before(latest.start)
        before = CycleState.of(period.cycle, period.ledger[:-1], period.earlier_peaks, *equipment)
        row = readings.row(self.connection, self.site_id, latest.start)
        is_guess = row and not row.metered and json.loads(row.asked or "{}").get("provisional")
        return replace(SiteState.of(self, self.cycles[-1], before, latest), is_guess=bool(is_guess))

    def save(self, state: SiteState | None, **others: object) -> None:
        """With None, the next request rebuilds the state."""
        cache = None
        if state:
            kept = _Cached(state.cycle, state.before, state.latest, state.plan, state.is_guess)
            cache = _CACHED.dump_json(kept).decode()
        sites.update(self.connection, self.site_id, cache=cache, **others)

    def note_change(self, first: int, last: int) -> SiteState | None:
        """The state to save after those intervals were written. It also packs their days anew."""
        packed_series.note_change(self.connection, self.site_id, first, last)
        self._peaks.clear()
        return self.rebuild()

    def note_appended(self, old: SiteState | None, start: int) -> None:
        """Packs the day that is over, if this new latest interval is the first of another."""
        if not old or start // DAY > (old.after.engine.until - 1) // DAY:
            packed_series.note_change(self.connection, self.site_id, start, start)

    def sigma_hat(self, start: int) -> SigmaHat | None:
        """The caller's σ̂ in force. A fresh one counts even if its cycle ended in an outage."""
        record = self.record
        current = start < (record.sigma_hat_until or readings.END_OF_TIME)
        fresh = abs(start - (record.sigma_hat_sent or 0)) < DAY
        return (
            _SIGMA_HAT.validate_json(record.sigma_hat)
            if record.sigma_hat and (current or fresh)
            else None
        )

    def forecast_inputs(self, sigma_hat: SigmaHat | None) -> ForecastInputs:
        return ForecastInputs(
            lambda start, end: packed_series.past(self.connection, self.site_id, start, end),
            lambda: packed_series.forecast(self.connection, self.site_id),
            sigma_hat,
            partial(stored_weather.known, self.connection, self.site_id, self.site, self.locked),
        )

    def _soc_before(self, start: int) -> float:
        """The battery's charge as the last interval before `start` left it."""
        soc, battery = self.site.full_percent, self.site.battery
        if battery:
            for measured, kw in readings.battery_use(self.connection, self.site_id, start):
                soc = battery.soc_after(soc if measured is None else measured, kw, self.site.hours)
        return soc

    def _engine_before(self, start: int) -> EngineState:
        """The engine as the last interval before `start` left it."""
        site = self.site
        engine = EngineState()
        span = (self.connection, self.site_id)
        if not (last := readings.last_row(*span, start)):
            return engine
        for entry in readings.entries(*span, last.start - DAY, start).tolist():
            engine = engine.after(site, Entry._make(entry))
        if site.generator.max_hours_per_year is None:
            return engine
        new_year = midnight(date(local(last.start, site.zone).year, 1, 1), site.zone)
        totals = readings.running_totals(*span, new_year, start, site.interval_minutes)
        return replace(engine, year_minutes=permit_minutes(site, *totals))
