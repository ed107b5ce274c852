"""Turns whatever forecast a policy has into a plan."""

from typing import NamedTuple

from peakshave.engine.cycle import Cycle
from peakshave.engine.ledger import Entry
from peakshave.engine.rule import Plan
from peakshave.engine.site import Policy, Site
from peakshave.engine.state import Run, State
from peakshave.forecast.advice import SigmaHat, Sources, needed_up_to_kw


class Situation(NamedTuple):
    site: Site
    cycle: Cycle
    state: State  # has seen the entry's demand
    run: Run
    entry: Entry


def unused_because(policy: Policy, sigma_hat: SigmaHat) -> str | None:
    if not policy.takes_forecast:
        return f"{policy.name} uses no forecast"
    if policy.name == "auto" and not isinstance(sigma_hat, tuple):
        return "one sigma_hat for all layers suits only a flat load; give auto a curve or a series"
    return None


def plan_for(now: Situation, standing: Plan | None, sources: Sources) -> Plan | None:
    """None where the policy has no forecast."""
    policy, charges = now.site.policy, len(now.cycle.charges)
    if policy.name == "fixed-limit":
        return Plan((policy.limit_kw or 0.0,) * charges)
    if sources.sigma_hat is not None and not unused_because(policy, sources.sigma_hat):
        return Plan((needed_up_to_kw(sources.sigma_hat),) * charges)
    return None
