"""One cycle under the paper's settings, and what each algorithm pays on it."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import exp, inf, log1p

import numpy as np

from peakshave.backtest.replay import by_cycle
from peakshave.billing.bill import Period, bill
from peakshave.billing.ledger import Entry, Ledger, LoadSeries, ledger_of
from peakshave.optimum.closed_form import best_limit_kw
from peakshave.optimum.hindsight import optimum
from peakshave.policy.engine_state import EngineState
from peakshave.policy.rule import Plan, Situation, decide
from peakshave.policy.state import CycleState
from peakshave.policy.thresholds import Draw, thresholds
from peakshave.settings.policy import Policy
from peakshave.settings.site import Site

ALGORITHMS = "bed", "lambda-bed", "red", "lambda-red", "naive"
DRAWS = 12  # evenly spread, so their mean stands for the expectation


def naive_threshold(reach: float, floor_ratio: float, uniform: float) -> float:
    """RED's distribution stretched over [0, reach], without the stray λ in the paper's f2*."""
    if reach == inf:
        return inf
    weight = uniform * (exp(reach) - 1 + floor_ratio)
    return log1p(weight) if weight < exp(reach) - 1 else inf


def threshold_pairs(
    name: str, distrust: float, floor_ratio: float, draws: int
) -> list[tuple[float, float]]:
    """(early, late) for each equally likely draw."""
    uniforms = ((np.arange(draws) + 0.5) / draws).tolist()
    if name == "naive":
        reaches = distrust, 1 / distrust if distrust else inf
        pairs = ([naive_threshold(reach, floor_ratio, u) for reach in reaches] for u in uniforms)
        return [(min(pair), pair[1]) for pair in pairs]  # the rule needs early <= late
    policy = Policy.model_validate({"name": name, "lambda": distrust})
    return [
        thresholds(policy, True, Draw(u, floor_ratio))
        for u in uniforms[: draws if policy.traits.randomised else 1]
    ]


@dataclass(frozen=True)
class Instance:
    load: LoadSeries
    timezone: str
    highest_kw: float  # of the whole file
    capacity_share: float = 0.6
    peak_price_factor: float = 1.0
    ramp_share: float | None = None

    @cached_property
    def site(self) -> Site:
        fuel = float(self.load.price_per_kwh.max())
        capacity = self.capacity_share * self.highest_kw
        ramp = self.ramp_share and self.ramp_share * capacity
        return Site.model_validate(
            {
                "timezone": self.timezone,
                "max_demand_kw": self.highest_kw,
                "tariff": {"demand_charge_per_kw": 100 * fuel * self.peak_price_factor},
                "generator": {
                    "capacity_kw": capacity,
                    "cost_per_kwh": fuel,
                    "ramp_kw_per_hour": ramp,
                },
            }
        )

    @cached_property
    def period(self) -> Period:
        return by_cycle(self.site, self.load)[0]

    @cached_property
    def grid_only(self) -> float:
        return bill(self.period).total

    @cached_property
    def optimal(self) -> float:
        return optimum(self.site.generator, [self.period])[0].bill.total

    @property
    def floor_ratio(self) -> float:
        return max(float(self.load.price_per_kwh.min()), 0.0) / self.site.generator.cost_per_kwh

    @property
    def perfect_kw(self) -> float:
        return best_limit_kw(self.site.generator, self.period)

    @property
    def noisy_kw(self) -> float:
        """The paper's forecast: each hour is off by a normal error of half the highest value."""
        ledger, dice = self.period.ledger.copy(), np.random.default_rng(self.period.cycle.start)
        for column in ("demand_kw", "price_per_kwh"):
            ledger[column] += dice.normal(0, abs(ledger[column].max()) / 2, len(ledger))
        ledger["grid_kw"] = ledger["demand_kw"]
        return best_limit_kw(self.site.generator, replace(self.period, ledger=ledger))

    def schedule(self, pair: tuple[float, float], predicted_kw: float) -> Ledger:
        """The bare rule under thresholds that need be no policy's, and one fixed prediction."""
        cycle, entries = self.period.cycle, []
        state = CycleState.of(cycle, ledger_of([]), {}, EngineState())
        for entry in map(Entry._make, self.period.ledger.tolist()):
            now = Situation.of(self.site, cycle, state, entry)
            entries.append(decide(now, pair, Plan((predicted_kw,), given=True)).entry)
            state = now.settled(entries[-1])
        return ledger_of(entries)

    def cost(self, name: str, predicted_kw: float, distrust: float = 0.5) -> float:
        pairs = threshold_pairs(name, distrust, self.floor_ratio, DRAWS)
        costs = {
            p: bill(replace(self.period, ledger=self.schedule(p, predicted_kw))).total
            for p in set(pairs)
        }
        return sum(costs[pair] for pair in pairs) / len(pairs)
