"""One decision. The service and the backtest both call this."""

from peakshave.forecast.inputs import ForecastInputs
from peakshave.planning.planner import plan_for
from peakshave.policy.rule import Outcome, Plan, Situation, decide
from peakshave.policy.thresholds import Draw, thresholds


def step(
    now: Situation, standing: Plan | None, drawn: Draw | None, inputs: ForecastInputs
) -> tuple[Outcome, Plan | None]:
    """The interval's outcome, and the plan to pass as `standing` in the next call."""
    plan = plan_for(now, standing, inputs)
    return decide(now, thresholds(now.site.policy, plan is not None, drawn), plan), plan
