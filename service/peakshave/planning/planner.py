"""Turns whatever forecast a policy has into a plan."""

from functools import partial
from math import inf
from typing import Literal

import numpy as np

from peakshave.billing.ledger import Floats, LoadSeries
from peakshave.forecast.caller_forecast import SigmaHat, needed_up_to_kw
from peakshave.forecast.inputs import ForecastInputs
from peakshave.forecast.load.rest_of_cycle import RestOfCycle
from peakshave.forecast.load.scenarios import scenarios
from peakshave.forecast.tuning import TUNING, WEATHER_TUNING
from peakshave.planning import billing_floors
from peakshave.planning.battery.plan import PeakCost, after_battery, still_stands, with_battery
from peakshave.planning.generator import permitted_hours
from peakshave.planning.generator.floor_check import floors_are_best
from peakshave.planning.generator.holding_costs import expected_holding_costs
from peakshave.planning.generator.limit_search import best_limits
from peakshave.planning.peak_prices import PeakPrices
from peakshave.policy.rule import PeakWorth, Plan, Situation
from peakshave.settings.policy import Policy
from peakshave.site_time import DAY

Source = Literal["none", "fixed", "sigma_hat", "series", "built-in"]
PLAN_LIFE = DAY


def unused_because(policy: Policy, sigma_hat: SigmaHat) -> str | None:
    """Why the policy ignores this σ̂, in words. None if it follows it."""
    if not policy.takes_forecast:
        return f"{policy.name} uses no forecast"
    if policy.name == "auto" and not isinstance(sigma_hat, tuple):
        return "one sigma_hat for all layers suits only a flat load; give auto a curve or a series"
    return None


def in_force(policy: Policy, standing: SigmaHat | None, new: SigmaHat | None) -> SigmaHat | None:
    """The σ̂ to go by: the new one, unless the policy ignores it and follows the standing one."""
    followed = standing is not None and not unused_because(policy, standing)
    return standing if new is None or (followed and unused_because(policy, new)) else new


def source_of(policy: Policy, sigma_hat: SigmaHat | None, has_series: bool) -> Source:
    """Where the policy's planned limits come from."""
    if not policy.takes_forecast:
        return "fixed" if policy.name == "fixed-limit" else "none"
    if sigma_hat is not None and not unused_because(policy, sigma_hat):
        return "sigma_hat"
    if has_series:
        return "series"
    return "built-in" if policy.name == "auto" or policy.built_in_forecast else "none"


def series_for(now: Situation, inputs: ForecastInputs) -> LoadSeries | None:
    """The caller's series, if it says anything of this cycle."""
    series = inputs.caller_series() if now.site.policy.takes_forecast else None
    return series if series and len(series.between(now.cycle.start, now.cycle.end).starts) else None


def plan_for(now: Situation, standing: Plan | None, inputs: ForecastInputs) -> Plan | None:
    """The plan for this interval, or None where the policy has no forecast.

    While demand stays within the peaks already paid for, no plan could change the setpoint, so
    the standing one is kept for a day. Whenever it matters, the plan is new.
    """
    source = source_of(now.site.policy, inputs.sigma_hat, has_series=False)
    given = _given_plan(now, source, inputs.sigma_hat)
    if now.site.drives_battery:
        return _battery_plan(now, standing, inputs, given)
    if given:
        return given
    if standing and now.entry.start < standing.made_at + PLAN_LIFE and not _matters(now, standing):
        return standing
    series = series_for(now, inputs)
    return None if source == "none" and not series else _plan(RestOfCycle(now, inputs, series))


def plan_after_metering(metered: Situation, standing: Plan | None) -> Plan | None:
    """The plan that still stands once the latest interval has been metered, if any does."""
    return None if _matters(metered, standing) and not metered.site.drives_battery else standing


def _given_plan(now: Situation, source: Source, sigma_hat: SigmaHat | None) -> Plan | None:
    """The plan where the user or the caller has set the limit."""
    if source == "fixed":
        return Plan((now.site.policy.limit_kw or 0.0,) * len(now.cycle.charges))
    if source == "sigma_hat":
        return Plan((needed_up_to_kw(sigma_hat or 0.0),) * len(now.cycle.charges))
    return None


def _battery_plan(
    now: Situation, standing: Plan | None, inputs: ForecastInputs, given: Plan | None
) -> Plan:
    """As `plan_for`, for a site whose battery is driven. `given` has any limit that was set."""
    battery, entry = now.site.battery, now.entry
    assert battery
    if standing and still_stands(now, battery, standing):
        was_given = not standing.made_at
        same_source = standing.limits_kw == given.limits_kw if given else not was_given
        if same_source and not _hours_at_stake(now, standing):
            return standing
    rest = RestOfCycle(now, inputs, series_for(now, inputs))
    if given:
        return with_battery(rest, battery, given, None, rest.first_tier_prices)
    prices = PeakPrices(rest)
    if now.site.has_generator and not permitted_hours.hours_are_spent(now):
        left = after_battery(rest, battery)
        plan, per_kwh = _plan(left), left.first_tier_prices
    else:
        plan = Plan((billing_floors.free_kw(rest, prices),) * len(now.cycle.charges), entry.start)
        per_kwh = rest.first_tier_prices
    return with_battery(rest, battery, plan, _price(now, prices, 1.0), per_kwh)


def _price(now: Situation, prices: PeakPrices, bar: float) -> PeakCost:
    """What a charge adds to this bill, weighted by `bar`, and to later bills through a ratchet."""

    def price(number: int, limits_kw: Floats) -> Floats:
        charge, cost = now.cycle.charges[number], partial(prices.cost, number)
        later = (
            billing_floors.ratchet_cost(now, charge.name, limits_kw, cost) if charge.ratchet else 0
        )
        # A higher limit cannot earn anything, since the load need not rise to it.
        return np.maximum.accumulate(bar * cost(limits_kw) + later)

    return price


def _matters(now: Situation, standing: Plan | None) -> bool:
    """Whether a new plan could change this interval's setpoint."""
    above_paid = (now.entry.demand_kw > layers.paid_kw for _, _, layers in now.in_force())
    return any(above_paid) or _hours_at_stake(now, standing)


def _hours_at_stake(now: Situation, standing: Plan | None) -> bool:
    """Whether fuel is cheaper than the grid, but a permit limits the hours that it may be burnt."""
    if not now.site.generator.max_hours_per_year:
        return False
    return now.at_last_tier(standing).price_per_kwh > now.entry.fuel_per_kwh


def _plan(rest: RestOfCycle) -> Plan:
    """The limits that minimise the weighted demand charges plus the expected cost of holding."""
    now, charges, prices = rest.now, rest.now.cycle.charges, PeakPrices(rest)
    floors, factors = _floors_kw(rest, prices), billing_floors.ratchet_factors(rest)
    worths = tuple(
        PeakWorth(factors.get(c.name, 1.0), prices.energy_per_kw(floor) if c.sizes_tiers else 0.0)
        for c, floor in zip(charges, floors, strict=True)
    )
    hour_value = permitted_hours.hour_value(rest, sum(worth.energy_per_kw for worth in worths))
    if not charges:
        return Plan((), now.entry.start, worths, hour_value, rest.expected)
    families, bar = list(scenarios(rest)), _bar(rest)
    weighted, plain = [bar * charge.per_kw for charge in charges], now.cycle.has_plain_prices
    if plain and floors_are_best(now.site, families, floors, weighted, hour_value):
        return Plan(tuple(floors.tolist()), now.entry.start, worths, hour_value, rest.expected)
    price_at = _price(now, prices, bar)

    def price(number: int, limits_kw: Floats) -> Floats:
        return price_at(number, np.maximum(limits_kw, floors[number]))

    at_stake = [
        max(0.0, *(per_kw + worth.energy_per_kw for _, _, per_kw in charge.tiers_above(floor)))
        * max(factors.values(), default=1.0)
        for charge, worth, floor in zip(charges, worths, floors, strict=True)
    ]
    holding = expected_holding_costs(now.site, families, floors, at_stake, hour_value)
    limits = best_limits(holding, floors, price, prices.corners_kw)
    return Plan(tuple(limits.tolist()), now.entry.start, worths, hour_value, rest.expected)


def _floors_kw(rest: RestOfCycle, prices: PeakPrices) -> Floats:
    """For each charge, the peak that is paid for or that the generator is too small to prevent."""
    site, cycle, state, _, entry = rest.now
    later = rest.known_kw - site.generator.capacity_kw
    most_kw = entry.capacity_kw + (entry.battery_available_kw if site.drives_battery else 0.0)
    unservable_kw = np.concatenate([[entry.demand_kw - most_kw], later])
    index, free = cycle.index(entry.start), billing_floors.free_kw(rest, prices)
    floors = []
    for charge, layers in zip(cycle.charges, state.layers, strict=True):
        floor = max(layers.paid_kw, free, unservable_kw[0] if charge.applies[index] else -inf)
        if len(later):
            applies = charge.applies[index + 1 :][rest.known]
            floor = unservable_kw[1:].max(where=applies, initial=floor)
        floors.append(floor)
    return np.array(floors, dtype=float)


def _bar(rest: RestOfCycle) -> float:
    """The share of its demand charge that a layer must cost in fuel before it goes to the grid.

    Early in the cycle that is above 1, as raising the limit is for good and waiting is cheap. It
    falls in a straight line to below 1 at the end. There is nothing to wait for in what the caller
    has forecast, so it is drawn towards 1 by the share of the cycle that the caller covers.
    """
    count = len(rest.starts)
    share_of_month_left = min(count * rest.now.site.hours / (30 * 24), 1.0)
    share_unknown = (count - len(rest.known_kw)) / max(count, 1)
    last_bar = WEATHER_TUNING.last_bar if rest.weather else TUNING.last_bar
    bar = last_bar + (TUNING.first_bar - last_bar) * share_of_month_left
    return float(1 + (bar - 1) * share_unknown)
