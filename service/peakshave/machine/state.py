"""Where a site stands, and how a decision or a metered interval moves it on."""

from dataclasses import dataclass, field, replace
from math import inf
from typing import NamedTuple, Protocol

from peakshave.billing.cycle import Cycle
from peakshave.billing.ledger import NEGLIGIBLE_KW, Entry, ledger_of
from peakshave.billing.ratchets import Peaks
from peakshave.planning.planner import Planner, plan_after_metering
from peakshave.policy import rule
from peakshave.policy.engine_state import EngineState
from peakshave.policy.rule import Outcome, Plan, Situation
from peakshave.policy.state import CycleState
from peakshave.policy.thresholds import Draw, thresholds
from peakshave.settings.site import Site


class StoredCycle(NamedTuple):
    start: int
    end: int
    version: int  # of the settings whose charges govern it
    draw: Draw | None = None


class Records(Protocol):
    """A site's settings and its past."""

    site: Site

    def cycle(self, stored: StoredCycle) -> Cycle: ...

    def cycle_at(self, instant: int) -> StoredCycle:
        """The stored cycle that holds `instant`, else the one that would."""

    def open_cycle(self, instant: int) -> StoredCycle:
        """As `cycle_at`, and its dates and charges are then fixed."""

    def earlier_peaks(self, cycle: Cycle) -> Peaks: ...

    def draw(self, stored: StoredCycle, price_per_kwh: float) -> Draw:
        """The cycle's one draw. Its default floor is the last cycle's lowest price, else this."""

    def cut_back(self, guess: Entry) -> None:
        """Replaces the latest entry, which was a guess."""


@dataclass(frozen=True, slots=True)
class SiteState:
    """Where the latest interval left the site. All but the plan follows from the ledger."""

    cycle: StoredCycle
    before: CycleState  # as that interval began, so that it can be settled again when metered
    latest: Entry = field(compare=False)  # it holds NaN, which equals nothing
    after: CycleState
    plan: Plan | None = None
    is_guess: bool = False  # whether `latest` is a provisional reading that has no report yet

    @classmethod
    def of(
        cls, records: Records, stored: StoredCycle, before: CycleState, latest: Entry
    ) -> "SiteState":
        now = Situation.of(records.site, records.cycle(stored), before, latest)
        return cls(stored, before, latest, now.settled(latest))

    def situation(self, records: Records) -> Situation:
        """For looking ahead from the latest interval, with its grid draw settled."""
        cycle = records.cycle(self.cycle)
        return Situation(records.site, cycle, self.after, self.after.engine, self.latest)

    def engine_before(self, start: int) -> EngineState:
        """As the interval before `start` left it. `start` is the latest interval's, or later."""
        return (self.before if start == self.latest.start else self.after).engine

    def without_plan(self) -> "SiteState":
        """For when a new forecast has come, of the load or of the weather."""
        return replace(self, plan=None)


def decide(
    records: Records,
    state: SiteState | None,
    entry: Entry,
    planner: Planner,
    provisional: bool = False,
) -> tuple[SiteState, Outcome]:
    """Decides an interval that is later than the latest. A new site has no state."""
    site = records.site
    stored, before, standing = _opening(records, state, entry.start)
    if site.policy.traits.randomised and not stored.draw:
        stored = stored._replace(draw=records.draw(stored, entry.price_per_kwh))
    now = Situation.of(site, records.cycle(stored), before, entry)
    plan = planner(now, standing)
    pair = thresholds(site.policy, plan is not None, stored.draw)
    outcome = rule.decide(now, pair, plan)
    after = now.settled(outcome.entry)
    return SiteState(stored, before, outcome.entry, after, plan, provisional), outcome


def metered(records: Records, state: SiteState | None, entry: Entry) -> SiteState:
    """Takes in what really happened in the latest interval, or in a later one."""
    if state and entry.start == state.latest.start:
        stored, before, standing, decided = state.cycle, state.before, state.plan, state.latest
    else:
        stored, before, standing, decided = *_opening(records, state, entry.start), entry
    now = Situation.of(records.site, records.cycle(stored), before, entry)
    plan = plan_after_metering(now, decided, standing)
    return SiteState(stored, before, entry, now.settled(entry), plan)


def _opening(
    records: Records, state: SiteState | None, start: int
) -> tuple[StoredCycle, CycleState, Plan | None]:
    """The cycle, its state and the standing plan, as an interval later than the latest begins."""
    state = state and _without_guessed_peak(records, state)
    if state and start < state.cycle.end:
        return state.cycle, state.after, state.plan
    stored = records.open_cycle(start)
    if state and stored.start == state.cycle.start:  # lengthened, so its plan falls short
        return stored, state.after, None
    return stored, unbegun(records, state, records.cycle(stored)), None


def unbegun(records: Records, state: SiteState | None, cycle: Cycle) -> CycleState:
    """The state of a cycle that has no interval yet, with the equipment as `state` left it."""
    engine = state.after.engine if state else EngineState()
    soc_percent = state.after.battery_soc_percent if state else records.site.full_percent
    return CycleState.of(cycle, ledger_of([]), records.earlier_peaks(cycle), engine, soc_percent)


def paid_kw(records: Records, state: SiteState | None, entry: Entry) -> float:
    """The draw up to which this interval raises no peak, by what the others have confirmed."""
    if not state or not state.cycle.start <= entry.start < state.cycle.end:
        return 0.0
    known = state.before if state.is_guess or entry.start <= state.latest.start else state.after
    now = Situation.of(records.site, records.cycle(state.cycle), known, entry)
    return min((layers.paid_kw for _, _, layers in now.in_force()), default=known.peak_kw)


def without_new_peak(
    records: Records, state: SiteState | None, entry: Entry, doubted_kw: float
) -> Entry:
    """The entry, less as much of its doubted draw as would raise a peak.

    A peak that is missing from the ledger wastes a little fuel. One that never happened gives away
    the month's saving, since the limit rises to it.
    """
    if not doubted_kw:
        return entry
    cut_kw = min(doubted_kw, entry.grid_kw - paid_kw(records, state, entry))
    if cut_kw <= NEGLIGIBLE_KW:
        return entry
    demand_kw, grid_kw = (round(kw - cut_kw, 9) for kw in (entry.demand_kw, entry.grid_kw))
    return entry._replace(demand_kw=demand_kw, grid_kw=grid_kw)


def _without_guessed_peak(records: Records, state: SiteState) -> SiteState:
    """The state once a provisional guess has passed unreported."""
    if not state.is_guess:
        return state
    entry = without_new_peak(records, state, state.latest, doubted_kw=inf)
    if entry is state.latest:
        return state
    records.cut_back(entry)
    return SiteState.of(records, state.cycle, state.before, entry)
