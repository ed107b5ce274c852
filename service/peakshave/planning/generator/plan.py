"""Chooses the limits that a generator is to hold for the rest of the cycle."""

from dataclasses import replace

import numpy as np

from peakshave.billing.ledger import Floats
from peakshave.billing.peak import Stake, highest_kw
from peakshave.forecast.load.rest_of_cycle import RestOfCycle
from peakshave.forecast.load.scenarios import scenarios
from peakshave.forecast.tuning import TUNING, WEATHER_TUNING
from peakshave.planning import billing_floors
from peakshave.planning.generator import permitted_hours
from peakshave.planning.generator.floor_check import floors_are_best
from peakshave.planning.generator.holding_costs import expected_holding_costs
from peakshave.planning.generator.limit_search import best_limits
from peakshave.planning.peak_prices import PeakPrices
from peakshave.policy.rule import PeakWorth, Plan
from peakshave.site_time import DAY, HOUR


def generator_plan(rest: RestOfCycle) -> Plan:
    """The limits that minimise the weighted demand charges plus the expected cost of holding."""
    now, charges = rest.now, rest.now.cycle.charges
    prices = PeakPrices(rest)
    floors = _floors_kw(rest, prices)
    factors = billing_floors.ratchet_factors(rest)
    worths = tuple(
        PeakWorth(factors.get(c.name, 1.0), prices.energy_per_kw(floor) if c.sizes_tiers else 0.0)
        for c, floor in zip(charges, floors, strict=True)
    )
    hour_value = permitted_hours.hour_value(rest, sum(worth.energy_per_kw for worth in worths))
    plan = Plan((), worths=worths, hour_value=hour_value, expected=rest.expected)
    # With limits on its runs, holding a limit a little too long can cost an engine a whole run.
    may_last = not rest.caller_series and not now.site.generator.counts_runs
    if now.site.policy.traits.limit == "least_cost" and may_last:
        until = now.entry.start + round(TUNING.plan_life_hours * HOUR)
        below_kw = now.entry.demand_kw + TUNING.surprise * now.entry.capacity_kw
        plan = replace(plan, fresh_until=until, fresh_below_kw=below_kw)
    if not charges:
        return plan
    families = list(scenarios(rest))
    bars = [_bar(rest, stake) for stake in rest.stakes]
    weighted = [bar * charge.per_kw for bar, charge in zip(bars, charges, strict=True)]
    plain = now.cycle.has_plain_prices
    if plain and floors_are_best(now.site, families, floors, weighted, hour_value):
        return replace(plan, limits_kw=tuple(floors.tolist()))
    price_at = billing_floors.peak_cost(prices, bars)

    def price(number: int, limits_kw: Floats) -> Floats:
        return price_at(number, np.maximum(limits_kw, floors[number]))

    at_stake = [
        max(0.0, *(per_kw + worth.energy_per_kw for _, _, per_kw in charge.tiers_above(floor)))
        * max(factors.values(), default=1.0)
        for charge, worth, floor in zip(charges, worths, floors, strict=True)
    ]
    holding = expected_holding_costs(now.site, families, floors, at_stake, hour_value)
    limits = best_limits(holding, floors, price, prices.corners_kw)
    return replace(plan, limits_kw=tuple(limits.tolist()))


def _floors_kw(rest: RestOfCycle, prices: PeakPrices) -> Floats:
    """For each charge, the peak that is paid for or that the generator is too small to prevent."""
    site, entry = rest.now.site, rest.now.entry
    most_kw = entry.capacity_kw + (entry.battery_available_kw if site.drives_battery else 0.0)
    unservable_kw = np.full(1 + len(rest.starts), -np.inf)
    unservable_kw[0] = entry.demand_kw - most_kw
    unservable_kw[1:][rest.known] = rest.known_kw - site.generator.capacity_kw
    free_kw = billing_floors.free_kw(rest, prices)
    return np.array(
        [
            highest_kw(unservable_kw, stake.hours, max(stake.paid_kw, free_kw))
            for stake in rest.stakes
        ]
    )


def _bar(rest: RestOfCycle, stake: Stake) -> float:
    """The share of its demand charge that a layer must cost in fuel before it goes to the grid.

    A month before the peak is settled that is above 1, as raising the limit is for good and waiting
    is cheap. It falls in a straight line to below 1 at the end. There is nothing to wait for in
    what the caller has forecast, so it is drawn towards 1 by the share that the caller covers.
    """
    count = len(rest.starts)
    seconds_left = stake.until - rest.now.entry.start - rest.now.site.step
    share_of_month_left = min(seconds_left / (30 * DAY), 1.0)
    share_unknown = (count - len(rest.known_kw)) / max(count, 1)
    last_bar = WEATHER_TUNING.last_bar if rest.weather else TUNING.last_bar
    bar = last_bar + (TUNING.first_bar - last_bar) * share_of_month_left
    return float(1 + (bar - 1) * share_unknown)
