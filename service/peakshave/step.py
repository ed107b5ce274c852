"""One decision. The service and the backtest both call this."""

from peakshave.engine.rule import Outcome, Plan, Situation, decide
from peakshave.engine.thresholds import Draw, thresholds
from peakshave.forecast.advice import Sources
from peakshave.forecast.planner import plan_for


def step(
    now: Situation, standing: Plan | None, drawn: Draw | None, sources: Sources
) -> tuple[Outcome, Plan | None]:
    """The plan that it returns is the next call's standing one."""
    plan = plan_for(now, standing, sources)
    return decide(now, thresholds(now.site.policy, plan is not None, drawn), plan), plan
