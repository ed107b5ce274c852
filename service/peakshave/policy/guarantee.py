"""How far above the optimum a cycle's cost can be. docs/guarantees.md has the derivations."""

from collections.abc import Iterator
from math import e, inf

import numpy as np
from pydantic import BaseModel

from peakshave.billing.bill import Period, bill
from peakshave.billing.ledger import billed_prices, premiums
from peakshave.optimum.closed_form import best_limit_kw
from peakshave.policy.thresholds import Distribution, Draw
from peakshave.settings.fields import about
from peakshave.settings.site import Site


class Guarantee(BaseModel):
    """What the policy promises for the readings so far. Null: infinite, or does not apply."""

    holds: bool = about("False when there is no promise; `notes` says why.", True)
    robustness: float | None = about("Most cost / optimum, for any forecast.", 2.6, default=None)
    consistency: float | None = about("The same, for a right forecast.", 1.5, default=None)
    max_cost: float | None = about("The most that the cycle can cost so far.", 333.07, default=None)
    notes: list[str] = about("What voids or qualifies it.", [], default=[])


def voided_by(site: Site, period: Period, drawn: Draw | None) -> Iterator[str]:
    """Each assumption that the settings or the ledger break."""
    ledger, cycle, generator = period.ledger, period.cycle, site.generator
    lowest = billed_prices(ledger).min(initial=inf)
    floor = (
        drawn.floor_ratio * generator.cost_per_kwh
        if drawn and site.policy.traits.randomised
        else 0.0
    )
    timed = not cycle.has_one_peak or not cycle.charges[0].peak.hours.all()
    exported = (ledger["demand_kw"] < 0) & (ledger["export_price_per_kwh"] != 0)
    promised = site.policy.traits.limit in ("least_cost", "break_even")
    limited = generator.counts_runs or generator.min_import_kw
    broken = {
        "the policy has no guarantee": not promised,
        "a price was negative": lowest < 0,
        "a price fell below the floor that the draw assumed": 0 <= lowest < floor * (1 - 1e-9),
        "export earned a credit": exported.any(),
        "the tariff is not one demand charge over all hours": timed,
        "the tariff has a minimum charge": cycle.minimum_charge,
        "the tariff has a ratchet": cycle.site.tariff.charges.ratchets,
        "the tariff has tiers or a demand credit": not cycle.has_plain_prices,
        "the site has a battery": site.battery or ledger["battery_kw"].any(),
        "the connection has a limit": site.max_import_kw,
        "the generator has a ramp limit": generator.ramp_kw_per_hour,
        "the generator has limits on its load, runs, starts or hours": limited,
        "the generator's capacity was reduced": any(ledger["capacity_kw"] < generator.capacity_kw),
        "intervals are missing": any(np.diff(ledger["start"]) > site.step),
    }
    return (cause for cause, happened in broken.items() if happened)


def guarantee(
    site: Site,
    period: Period,
    drawn: Draw | None,
    forecast: bool,
    grid_only_cost: float,
    optimal_cost: float,
) -> Guarantee:
    """The promise for a cycle that nothing voids. `forecast` is whether a decision had one."""
    policy, ledger = site.policy, period.ledger
    if policy.traits.limit == "least_cost":
        return _for_auto(site, period, grid_only_cost, optimal_cost)
    per_kw = period.cycle.charges[0].per_kw
    premium = premiums(ledger, site.hours)
    distrust = policy.distrust_with(forecast)
    if not len(ledger):
        return Guarantee(holds=True, notes=["the ratios depend on prices, and there are none yet"])

    if policy.traits.randomised:
        assert drawn
        # Capacity or an outside peak can force a layer on to the grid after it has burnt fuel.
        forced = (ledger["demand_kw"] > ledger["capacity_kw"]) | (ledger["utility_peak_kw"] > 0)
        burnt = _ratio(premium.sum(), per_kw) if forced.any() else 0.0
        one_interval = _ratio(per_kw, site.generator.cost_per_kwh * site.hours)
        robust, consistent = expected_ratios(distrust, drawn.floor_ratio, one_interval, burnt)
        most, notes = inf, ["the ratios hold on average over draws, so no one cycle has a max_cost"]
    else:
        floor_ratio = min(float(billed_prices(ledger).min()) / site.generator.cost_per_kwh, 1.0)
        robust = 1 + _ratio(1 - floor_ratio, distrust)
        consistent = 1 + distrust
        most = robust * optimal_cost if robust < inf else inf
        notes = []
    advised = forecast and policy.traits.takes_forecast
    return Guarantee(
        holds=True,
        robustness=_finite(robust, 9),
        consistency=_finite(consistent, 9) if advised else None,
        max_cost=_finite(most, 2),
        notes=notes,
    )


def _for_auto(site: Site, period: Period, grid_only_cost: float, optimal_cost: float) -> Guarantee:
    per_kw = period.cycle.charges[0].per_kw
    best_kw = best_limit_kw(site.generator, period)
    regret_kw = _ratio(best_kw, site.policy.distrust) + max(bill(period).peak_kw - best_kw, 0.0)
    spent = float(premiums(period.ledger, site.hours) @ period.ledger["generator_kw"])
    most = min(optimal_cost + (per_kw and per_kw * regret_kw), grid_only_cost + spent)
    note = "max_cost is the lower of a bound from the optimum and grid-only + fuel premium"
    return Guarantee(holds=True, max_cost=round(most, 2), notes=[note])


def expected_ratios(
    distrust: float, floor_ratio: float, one_interval: float, burnt: float
) -> tuple[float, float]:
    """λRED's robustness and consistency; at λ = 1, RED's ratio twice.

    `one_interval` is p_m / (p_g h). `burnt` is the most premium, in demand charges, that a layer
    can have run up before it was forced on to the grid.
    """
    needed, rare = (Distribution.of(distrust, floor_ratio, flag) for flag in (True, False))
    margin = 1 - floor_ratio

    def forced(odds: Distribution) -> float:
        mean = odds.density + odds.never  # of min(threshold, 1)
        energy = _ratio(mean, 1 - odds.at_once) * floor_ratio
        return min(burnt, max(_ratio(mean * margin, margin + energy), never(odds)))

    def never(odds: Distribution) -> float:
        return _ratio(round(odds.never, 12) * margin, floor_ratio)

    theorem_3 = rare.density * margin + _ratio(
        rare.density * margin * (1 - distrust) * (e - 1), floor_ratio
    )
    consistency = 1 + max(theorem_3, forced(needed))
    if distrust == 1:
        return consistency, consistency
    too_soon = needed.at_once * one_interval + rare.density * (e - 1) * margin
    return 1 + max(too_soon, never(rare), forced(rare)), consistency


def _ratio(amount: float, divisor: float) -> float:
    """Division in which nothing over nothing is nothing."""
    return amount / divisor if divisor else inf if amount else 0.0


def _finite(value: float, digits: int) -> float | None:
    return round(value, digits) if value < inf else None
