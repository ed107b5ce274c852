"""Says when a plan is due, and which method makes it."""

from collections.abc import Callable
from dataclasses import replace
from math import inf, isnan

from peakshave.billing.ledger import NEGLIGIBLE_KW, Entry
from peakshave.forecast.caller_forecast import needed_up_to_kw
from peakshave.forecast.inputs import ForecastInputs
from peakshave.forecast.load.rest_of_cycle import RestOfCycle
from peakshave.planning.battery.plan import battery_plan, for_given_limits, still_stands
from peakshave.planning.generator.plan import generator_plan
from peakshave.planning.sources import source_of
from peakshave.policy.rule import Plan, Situation
from peakshave.site_time import DAY, WEEK

# Given the standing plan, the plan for an interval. None where the policy has no forecast.
Planner = Callable[[Situation, Plan | None], Plan | None]


def plan_for(inputs: ForecastInputs, now: Situation, standing: Plan | None) -> Plan | None:
    """The usual `Planner`, once it is given its inputs."""
    given = _given_plan(now, inputs)
    if given and not now.site.drives_battery:
        return given
    if standing and _stands(now, standing, given):
        return standing
    rest = RestOfCycle.of(now, inputs)
    if source_of(now.site.policy, inputs.sigma_hat, bool(rest.caller_series)) == "none":
        return None
    if given:
        plan = for_given_limits(rest, given)
    else:
        plan = battery_plan(rest) if now.site.drives_battery else generator_plan(rest)
    until = min([now.entry.start + DAY, *(stake.until for stake in rest.stakes)])
    return replace(plan, until=until)


def plan_for_guess(
    inputs: ForecastInputs, previous: Entry | None, now: Situation, standing: Plan | None
) -> Plan | None:
    """`plan_for`, where the reading is provisional and a controller will hold the limit.

    A limit that is raised gives the peak away, and one that cannot be held costs an interval's
    fuel. So equipment counts as derated only once two readings in a row say so. A load that no
    metered interval leads up to counts as no more than the last week's highest.
    """
    site, entry = now.site, now.entry
    if not previous or previous.start != entry.start - site.step:
        previous = Entry.of(site, 0, 0.0, 0.0)
    demand_kw = entry.demand_kw
    if isnan(previous.run_minutes):  # which every report sets
        week = inputs.past_load(entry.start - WEEK, entry.start)
        demand_kw = min(demand_kw, max(week.demand_kw.tolist(), default=inf))
    believed = entry._replace(
        demand_kw=demand_kw,
        capacity_kw=max(entry.capacity_kw, min(previous.capacity_kw, site.generator.capacity_kw)),
        battery_available_kw=max(entry.battery_available_kw, previous.battery_available_kw),
    )
    return plan_for(inputs, now._replace(entry=believed), standing)


def plan_after_metering(metered: Situation, decided: Entry, standing: Plan | None) -> Plan | None:
    """The plan that still stands once an interval has been metered. `decided` was its guess.

    A battery's plan that was made from too high a guess may take a peak that never came for
    certain, and recharge up to it.
    """
    if not standing or not standing.battery:
        return None if standing and _is_due(metered, standing) else standing
    made_from_guess = standing.battery.since > metered.entry.start
    too_high = metered.entry.demand_kw < decided.demand_kw - NEGLIGIBLE_KW
    return None if made_from_guess and too_high else standing


def _given_plan(now: Situation, inputs: ForecastInputs) -> Plan | None:
    """The plan where the user or the caller has set the limit."""
    source = source_of(now.site.policy, inputs.sigma_hat, has_series=False)
    if source == "fixed":
        limit_kw = now.site.policy.limit_kw or 0.0
    elif source == "sigma_hat":
        limit_kw = needed_up_to_kw(inputs.sigma_hat or 0.0)
    else:
        return None
    return Plan((limit_kw,) * len(now.cycle.charges), now.cycle.end, given=True)


def _stands(now: Situation, standing: Plan, given: Plan | None) -> bool:
    """Whether a new plan would do much the same in this interval."""
    same_source = standing.limits_kw == given.limits_kw if given else not standing.given
    if not same_source or now.entry.start >= standing.until:
        return False
    if now.site.drives_battery:
        return still_stands(now, standing) and not _hours_at_stake(now, standing)
    return not _is_due(now, standing)


def _is_due(now: Situation, standing: Plan) -> bool:
    """Whether a new plan for a generator is worth making in this interval.

    Holding a limit for a few hours too long costs a little fuel, so a fresh plan is trusted for
    that. Raising a peak is for good, so it is always decided anew.
    """
    paid_kw = {number: layers.paid_kw for number, _, layers in now.in_force()}
    draw_kw = now.entry.demand_kw
    if now.entry.start < standing.fresh_until and draw_kw <= standing.fresh_below_kw:
        for number, kw in paid_kw.items():
            draw_kw = min(draw_kw, max(kw, standing.limits_kw[number]))
    elif _hours_at_stake(now, standing):
        return True
    return draw_kw > min(paid_kw.values(), default=inf)


def _hours_at_stake(now: Situation, standing: Plan) -> bool:
    """Whether fuel is cheaper than the grid, but a permit limits the hours that it may be burnt."""
    if not now.site.generator.max_hours_per_year:
        return False
    return now.at_last_tier(standing).price_per_kwh > now.entry.fuel_per_kwh
