"""One decision. The service and the backtest both call this, and nothing else decides."""

from peakshave.engine.cycle import Cycle
from peakshave.engine.ledger import Entry
from peakshave.engine.rule import Outcome, Plan, decide
from peakshave.engine.site import Site
from peakshave.engine.state import State
from peakshave.engine.thresholds import Draw, thresholds
from peakshave.forecast.advice import Sources
from peakshave.forecast.planner import plan_for
from peakshave.forecast.situation import Situation


def step(
    site: Site,
    cycle: Cycle,
    state: State,
    standing: Plan | None,
    drawn: Draw | None,
    entry: Entry,
    sources: Sources,
    measured_kw: float | None = None,
) -> tuple[Outcome, State, Plan | None]:
    """Decides the entry's interval. The state and plan returned go into the next call."""
    run = state.run.at(site, entry.start, measured_kw)
    state = state.seeing(cycle, entry)
    plan = plan_for(Situation(site, cycle, state, run, entry), standing, sources)
    limits = thresholds(site.policy, plan is not None, drawn)
    outcome = decide(site, cycle, state, run, entry, limits, plan)
    return outcome, state.settled(site, cycle, outcome.entry), plan
