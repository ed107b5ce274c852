"""Which forecast a policy goes by."""

from typing import Literal

from peakshave.forecast.caller_forecast import SigmaHat
from peakshave.settings.policy import Policy, called
from peakshave.text import say

Source = Literal["none", "fixed", "sigma_hat", "series", "built-in"]
ONE_FIGURE = say(
    "one {sigma_hat} for all layers suits only a flat load; give {policy} a curve or a series",
    policy=called("auto"),
)


def unused_because(policy: Policy, sigma_hat: SigmaHat) -> str | None:
    """Why the policy ignores this σ̂, in words. None if it follows it."""
    if not policy.traits.takes_forecast:
        return called(policy.name) + " uses no forecast"
    if not policy.traits.takes_any_sigma_hat and not isinstance(sigma_hat, tuple):
        return ONE_FIGURE
    return None


def in_force(policy: Policy, standing: SigmaHat | None, new: SigmaHat | None) -> SigmaHat | None:
    """The σ̂ to go by: the new one, unless the policy ignores it and follows the standing one."""
    followed = standing is not None and not unused_because(policy, standing)
    return standing if new is None or (followed and unused_because(policy, new)) else new


def source_of(policy: Policy, sigma_hat: SigmaHat | None, has_series: bool) -> Source:
    """Where the policy's planned limits come from."""
    if not policy.traits.takes_forecast:
        return "fixed" if policy.traits.limit == "set" else "none"
    if sigma_hat is not None and not unused_because(policy, sigma_hat):
        return "sigma_hat"
    if has_series:
        return "series"
    return "built-in" if policy.traits.limit == "least_cost" or policy.built_in_forecast else "none"
