"""Several policies on one load, beside the grid alone and the optimum."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Literal, cast

import numpy as np
from pydantic import BaseModel

from peakshave.backtest.paper_forecasts import SigmaHatChoice, sigma_hat_forecaster
from peakshave.backtest.replay import Forecaster, by_cycle, replay
from peakshave.billing.bill import Bill, Period, bill, cents
from peakshave.billing.cycle import Cycle
from peakshave.billing.ledger import Floats, Ledger, LoadSeries
from peakshave.errors import RefusedError
from peakshave.forecast.weather.temperatures import Temperatures
from peakshave.optimum.hindsight import optimum
from peakshave.settings.fields import SiteTime, about
from peakshave.settings.policy import POLICY_NAMES, TRAITS, PolicyName, called
from peakshave.settings.site import Site
from peakshave.site_time import local
from peakshave.text import say

ForecastKind = Literal["none", "built-in", "perfect"]
Progress = Callable[[str, int], object]  # what is being done, and how many more intervals are done
GRID_ONLY, OPTIMAL = "grid-only", "optimal"
TAKE_SIGMA_HAT = tuple(name for name in POLICY_NAMES if TRAITS[name].takes_any_sigma_hat)


@dataclass(frozen=True)
class Conditions:
    """What the policies are told, and how hard the optimum is sought."""

    forecast: ForecastKind = "none"
    sigma_hat: SigmaHatChoice | None = None  # for the λ policies, it takes the place of `forecast`
    weather: Temperatures | None = None
    held: bool = False  # each limit is set before its interval's demand is known
    exact: bool = False  # the optimum is proven however long that takes


USUAL = Conditions()


class Figures(BaseModel):
    total: float = about("The bill, money.", 14546.02)
    energy: float = about("Grid energy, money.", 512.3)
    demand: float = about("Demand charges, money.", 14000.0)
    generator: float = about("Fuel and starts, money.", 33.72)
    battery: float = about("The battery's wear, money.", 0.0)
    fixed: float = about("Fixed charges, money.", 0.0)
    peak_kw: float = about("Highest grid draw, kW.", 700.0)
    saving: float = about("Against grid-only, money; negative is a loss.", 2221.14)
    share: float | None = about("Of the optimum's saving; null where that is 0.", 0.56)
    ratio: float | None = about("The bill over the optimum's; null unless that is above 0.", 1.14)
    generator_hours: float = about("Hours run.", 31.0)
    generator_starts: int = about("Starts.", 9)
    battery_kwh: float = about("Energy that the battery delivered, kWh.", 0.0)


class CycleFigures(Figures):
    start: SiteTime = about("The cycle's first instant.", "2026-07-01T00:00:00-04:00")


class PolicyFigures(Figures):
    is_bound: bool = about("True where `optimal` is only a lower bound.", False)
    cycles: list[CycleFigures] = about("Oldest first.", [])


@dataclass(frozen=True)
class Result:
    ledger: Ledger
    bills: list[Bill]
    limit_kw: Floats
    exact: bool = True

    @classmethod
    def of(cls, periods: list[Period], limit_kw: Floats) -> "Result":
        ledger = np.concatenate([period.ledger for period in periods])
        return cls(ledger, [bill(period) for period in periods], limit_kw)


@dataclass(frozen=True)
class Comparison:
    site: Site
    cycles: list[Cycle]
    results: dict[str, Result]  # grid-only, then each policy, then the optimum
    conditions: Conditions

    @property
    def leading(self) -> str:
        """The policy whose figures are the answer: the site's, else the first that was run."""
        run = [name for name in self.results if name != GRID_ONLY]
        return self.site.policy.name if self.site.policy.name in run else run[0]

    def figures(self) -> dict[str, PolicyFigures]:
        return self._figures_by_policy

    @cached_property
    def _figures_by_policy(self) -> dict[str, PolicyFigures]:
        return {name: self._policy(result) for name, result in self.results.items()}

    def _policy(self, result: Result) -> PolicyFigures:
        three = result.bills, self.results[GRID_ONLY].bills, self.results[OPTIMAL].bills
        cycles = [
            CycleFigures(
                start=local(cycle.start, self.site.zone),
                **dict(_figures([own], [idle], [best])),
            )
            for cycle, own, idle, best in zip(self.cycles, *three, strict=True)
        ]
        return PolicyFigures(is_bound=not result.exact, cycles=cycles, **dict(_figures(*three)))


def _figures(bills: list[Bill], grid_only: list[Bill], best: list[Bill]) -> Figures:
    cost, most, least = (sum(one.total for one in group) for group in (bills, grid_only, best))
    parts = ("total", "energy", "demand", "generator", "battery", "fixed")
    return Figures(
        **{part: cents(sum(getattr(one, part) for one in bills)) for part in parts},
        peak_kw=round(max(one.peak_kw for one in bills), 6),
        saving=cents(most - cost),
        share=round((most - cost) / (most - least), 4) + 0.0 if cents(most - least) > 0 else None,
        ratio=round(cost / least, 4) if least > 0 else None,
        generator_hours=round(sum(one.generator_hours for one in bills), 4),
        generator_starts=sum(one.generator_starts for one in bills),
        battery_kwh=round(sum(one.battery_kwh for one in bills), 3),
    )


def policies_to_run(site: Site, asked: Iterable[str], conditions: Conditions) -> list[PolicyName]:
    """Those asked for. By default the site's, and with a σ̂ the two that take one."""
    usual = [site.policy.name, *(TAKE_SIGMA_HAT if conditions.sigma_hat is not None else ())]
    chosen = [n for n in dict.fromkeys(list(asked) or usual) if n not in (GRID_ONLY, OPTIMAL)]
    for name in chosen:
        if TRAITS[name].limit == "set" and site.policy.limit_kw is None:
            raise RefusedError(
                "invalid_site",
                called(name)
                + say(" needs --limit-kw ({policy.limit_kw})", page=" needs {policy.limit_kw}"),
            )
    return cast(list[PolicyName], chosen)


def compare(
    site: Site,
    load: LoadSeries,
    policies: Iterable[PolicyName],
    conditions: Conditions = USUAL,
    progress: Progress = lambda *_: None,
) -> Comparison:
    """`progress` is told of each interval once for each policy, and once for the optimum."""
    idle = by_cycle(site, load)
    results = {GRID_ONLY: Result.of(idle, np.full(len(load.starts), np.inf))}
    for name in dict.fromkeys(name for name in policies if name != GRID_ONLY):
        advance = partial(progress, "Replaying " + called(name))
        advance(0)
        policy = {
            "name": name,
            "seed": site.policy.seed or 0,  # so that a backtest can be repeated
            "built_in_forecast": site.policy.built_in_forecast or conditions.forecast == "built-in",
        }
        forecaster = _forecaster(name, conditions, idle, load)
        run = replay(
            site.changed(policy=policy),
            load,
            forecaster,
            conditions.held,
            advance,
            weather=conditions.weather,
        )
        results[name] = Result.of(run.periods, run.limit_kw)
    advance = partial(progress, "Finding the best possible")
    advance(0)
    results[OPTIMAL] = _optimal(site, idle, conditions.exact, advance)
    return Comparison(site, [period.cycle for period in idle], results, conditions)


def _forecaster(
    name: PolicyName, conditions: Conditions, idle: list[Period], load: LoadSeries
) -> Forecaster | None:
    if name in TAKE_SIGMA_HAT and conditions.sigma_hat is not None:
        return sigma_hat_forecaster(conditions.sigma_hat, idle)
    return (lambda *_: load) if conditions.forecast == "perfect" else None


def _optimal(
    site: Site, idle: list[Period], exact: bool, advance: Callable[[int], object]
) -> Result:
    best = optimum(site.generator, idle, advance, battery=site.battery, exact=exact)
    return Result(
        np.concatenate([one.ledger for one in best]),
        [one.bill for one in best],
        np.concatenate([one.limits_kw(p.cycle) for p, one in zip(idle, best, strict=True)]),
        all(one.exact for one in best),
    )
