"""The two thresholds that tell the policies apart.

A layer of demand moves to the grid once its fuel premium reaches `early` demand charges, if the
forecast says that the layer will be needed, and `late` demand charges in any case.
"""

from dataclasses import dataclass
from math import e, inf, log1p

import numpy as np

from peakshave.settings.policy import Policy
from peakshave.settings.site import Site

Thresholds = tuple[float, float]  # early, late


@dataclass(frozen=True, slots=True)
class Draw:
    """A randomised policy's one draw for a cycle, and the β = floor / fuel cost that it uses."""

    uniform: float
    floor_ratio: float


MEDIAN_DRAW = Draw(0.5, 0.0)  # stands in, outside decisions, for a draw not yet made


@dataclass(frozen=True)
class Distribution:
    """Algorithm 2's thresholds: a mass at -1, `density` * e^s on [0, 1], the rest at infinity."""

    at_once: float
    density: float

    @classmethod
    def of(cls, distrust: float, floor_ratio: float, needed: bool) -> "Distribution":
        """f1* for a layer forecast to be needed, else f2*. With λ = 1 both are RED's Eq. 2."""
        density = distrust / (e - 1 + floor_ratio)
        masses = 1 - density * (e - 1)
        return cls(masses * (1 - distrust) if needed else 0.0, density)

    @property
    def never(self) -> float:
        """The probability of an infinite threshold, which never gives a layer to the grid."""
        return max(1 - self.at_once - self.density * (e - 1), 0.0)

    def quantile(self, uniform: float) -> float:
        """The threshold that a uniform draw from 0 to 1 stands for."""
        if uniform < self.at_once:
            return -1.0
        if uniform < self.at_once + self.density * (e - 1):
            return log1p((uniform - self.at_once) / self.density)
        return inf


def draw(site: Site, cycle_start: int, lowest_price: float) -> Draw:
    """A cycle's draw, unpredictable without a seed. `lowest_price` is the default price floor."""
    seed, floor = site.policy.seed, site.policy.price_floor_per_kwh
    uniform = np.random.default_rng(None if seed is None else [seed, cycle_start]).random()
    ratio = (lowest_price if floor is None else floor) / site.generator.cost_per_kwh
    return Draw(uniform, min(max(ratio, 0.0), 1.0))


def thresholds(policy: Policy, forecast: bool, drawn: Draw | None) -> Thresholds:
    """The policy's `early` and `late`, in demand charges. `forecast` is whether it has one."""
    distrust = policy.distrust_with(forecast)
    late = 1 / distrust if distrust else inf
    if policy.traits.limit == "none":
        return 0.0, 0.0
    if policy.traits.limit == "set":
        return 0.0, inf
    if policy.traits.limit == "least_cost":
        return 0.0, late
    if policy.traits.randomised:
        assert drawn, "a randomised policy draws before it decides"
        needed, rare = (Distribution.of(distrust, drawn.floor_ratio, n) for n in (True, False))
        return needed.quantile(drawn.uniform), rare.quantile(drawn.uniform)
    return distrust, late
