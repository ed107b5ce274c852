"""Adds the battery to a plan: the limits that it can hold, and what it must keep to hold them."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from math import inf
from typing import NamedTuple

import numpy as np

from peakshave.billing.ledger import Floats, LoadSeries
from peakshave.forecast.load.day_ahead import DayAhead, RecentLoad, day_ahead
from peakshave.forecast.load.rest_of_cycle import RestOfCycle
from peakshave.forecast.tuning import BATTERY_TUNING as TUNING
from peakshave.planning.battery.ladder import ChargedLoads
from peakshave.planning.battery.later_peaks import later_peaks
from peakshave.planning.battery.limits import ComingHours, battery_limits
from peakshave.planning.battery.reach import Reach, left_to_generator
from peakshave.planning.battery.usual_day import last_weeks_tops_kw, usual_tops_kw
from peakshave.planning.billing_floors import PeakCost, free_kw, peak_cost
from peakshave.planning.generator.plan import generator_plan
from peakshave.planning.peak_prices import PeakPrices
from peakshave.policy.battery import BatteryPlan, is_full, most_charge_kw, selling_price, spare_kwh
from peakshave.policy.rule import Plan, Situation, connection_limit, is_free
from peakshave.settings.battery import Battery
from peakshave.site_time import DAY, HOUR

JUST_ABOVE_KW = 0.001  # an excess that marks an interval as a peak, and needs next to no energy


class Limits(NamedTuple):
    """Each has an element for each charge."""

    hold_kw: Floats  # the limit to hold
    sure_kw: Floats  # a peak that is all but certain to be billed, so recharging may reach it


def still_stands(now: Situation, plan: Plan) -> bool:
    """Whether a new plan would do much the same in this interval.

    That is so within the hour if the load is as expected. It is so for longer while no peak is at
    risk, and for a day if the battery is also at rest.
    """
    entry, battery, own = now.entry, now.site.battery, plan.battery
    if not battery or not own or own.available_kw != entry.battery_available_kw + entry.capacity_kw:
        return False
    place = (entry.start - own.since) // now.site.step
    if 0 <= place < len(own.expected_kw):
        surprise_kw = abs(entry.demand_kw - own.expected_kw[place])
        if surprise_kw <= TUNING.surprise * own.available_kw:
            return True
    is_young = (place + 1) * now.site.step < TUNING.plan_life_hours * HOUR
    for number, _, layers in now.in_force():
        if entry.demand_kw > max(layers.paid_kw, own.recharge_limits_kw[number]):
            return is_young and _holds_with_ease(
                now, battery, plan.limits_kw, own.excess_kw[place:]
            )
    may_sell = entry.price_per_kwh > selling_price(battery, own)
    return is_young or (is_full(battery, now.state.battery_soc_percent) and not may_sell)


def _holds_with_ease(
    now: Situation, battery: Battery, limits_kw: Sequence[float], excess_kw: Sequence[float]
) -> bool:
    """Whether the limits are down to the peaks that are paid for, and the charge is ample for that.

    `excess_kw` is the worst scenario's, from this interval on, and the load must be within it.
    """
    paid_kw = {number: layers.paid_kw for number, _, layers in now.in_force()}
    if not excess_kw or any(limits_kw[number] > kw for number, kw in paid_kw.items()):
        return False
    coming_kw = excess_kw[: round(TUNING.horizon_hours / now.site.hours)]
    needed_kwh = sum(kw for kw in coming_kw if kw > 0) * now.site.hours
    return (
        now.entry.demand_kw - min(paid_kw.values()) <= coming_kw[0]
        and max(coming_kw) <= now.entry.battery_available_kw
        and needed_kwh < TUNING.ease * spare_kwh(battery, now.state.battery_soc_percent)
    )


def _after_battery(rest: RestOfCycle, battery: Battery) -> RestOfCycle:
    """The rest of the cycle as the generator sees it: without the tops that the battery takes."""
    now, past_load, series = rest.now, rest.inputs.past_load, rest.caller_series
    if not now.entry.battery_available_kw:
        return rest
    left = partial(left_to_generator, battery=battery, now=now.entry.start, step=now.site.step)

    def past_left(start: int, end: int) -> LoadSeries:
        return left(past_load(start, end))

    # The current interval too, or the plan would pay for its peak to spare the engine a run.
    end = now.entry.start + now.site.step
    last_day = left(rest.history.between(end - DAY, end), now=end)
    now = now._replace(entry=now.entry._replace(demand_kw=float(last_day.demand_kw[-1])))
    return RestOfCycle(now, rest.inputs._replace(past_load=past_left), series and left(series))


def battery_plan(rest: RestOfCycle) -> Plan:
    """Any generator's plan, with its limits raised to what the battery can hold."""
    now, battery = rest.now, rest.now.site.battery
    assert battery
    prices = PeakPrices(rest)
    has_engine = now.site.has_generator and not now.hours_are_spent
    if has_engine:
        left = _after_battery(rest, battery)
        plan = generator_plan(left)
        per_kwh = left.first_tier_prices
    else:
        plan = Plan((free_kw(rest, prices),) * len(rest.stakes))
        per_kwh = rest.first_tier_prices

    past = RecentLoad.of(rest)
    ahead = day_ahead(rest, past)
    floors_kw = np.maximum(plan.limits_kw, _paid_kw(rest))
    if ahead:
        limits = _held_limits(rest, battery, past, ahead, floors_kw, peak_cost(prices))
    elif has_engine:
        limits = Limits(floors_kw, floors_kw)
    else:  # with no days to go by, it sets no limit
        limits = Limits(np.full(len(floors_kw), inf), _paid_kw(rest))
    # However high the forecast, recharging sets no peak that the load has not had.
    sure_kw = np.minimum(_or_paid_kw(rest, limits.sure_kw), last_weeks_tops_kw(now, past))
    coming = _coming_hours(rest, battery, ahead, Limits(limits.hold_kw, sure_kw), per_kwh)
    return replace(plan, limits_kw=tuple(limits.hold_kw.tolist()), battery=coming)


def for_given_limits(rest: RestOfCycle, given: Plan) -> Plan:
    """The plan with what the battery must do to hold its limits, which stay as they are."""
    battery = rest.now.site.battery
    assert battery
    past = RecentLoad.of(rest)
    ahead = day_ahead(rest, past)
    hold_kw = np.maximum(given.limits_kw, _paid_kw(rest))
    # The limit may be above anything that the load would reach by itself.
    limits = Limits(hold_kw, np.minimum(_or_paid_kw(rest, hold_kw), usual_tops_kw(rest.now, past)))
    return replace(
        given, battery=_coming_hours(rest, battery, ahead, limits, rest.first_tier_prices)
    )


def _paid_kw(rest: RestOfCycle) -> Floats:
    return np.array([stake.paid_kw for stake in rest.stakes])


def _or_paid_kw(rest: RestOfCycle, peaks_kw: Floats) -> Floats:
    """The peaks, with the one that is paid for in place of any that is unlimited."""
    return np.where(peaks_kw < inf, peaks_kw, _paid_kw(rest))


def _coming_hours(
    rest: RestOfCycle, battery: Battery, ahead: DayAhead | None, limits: Limits, per_kwh: Floats
) -> BatteryPlan:
    """What these limits will ask of the battery. `per_kwh` is each later interval's price."""
    now = rest.now
    free = np.array([is_free(now.site, charge) for charge in now.cycle.charges], dtype=bool)
    hold_kw = np.where(free, inf, limits.hold_kw)
    recharge_kw = np.where(free, inf, limits.sure_kw)
    count = min(round(TUNING.horizon_hours / now.site.hours), len(rest.starts) + 1)
    # With nothing to go by, the load is taken to stay as it is, and no energy is moved.
    worst_kw = ahead.demand_kw.max(axis=0) if ahead else np.full(count, now.entry.demand_kw)
    excess_kw = _excess_kw(
        rest, battery, worst_kw, hold_kw, np.maximum(recharge_kw, _paid_kw(rest))
    )
    return BatteryPlan(
        now.entry.start + now.site.step,
        *(_excess_and_prices(now, ahead, excess_kw, per_kwh) if ahead else ((), ())),
        keep_kwh=_keep_kwh(now, battery, excess_kw[: count - 1]),
        recharge_limits_kw=tuple(recharge_kw.tolist()),
        expected_kw=tuple(ahead.mean_kw[1 : HOUR // now.site.step].tolist()) if ahead else (),
        available_kw=now.entry.battery_available_kw + now.entry.capacity_kw,
    )


def _excess_kw(
    rest: RestOfCycle, battery: Battery, demand_kw: Floats, limits_kw: Floats, sure_kw: Floats
) -> Floats:
    """`BatteryPlan.excess_kw`, for demands that start with the current interval's.

    The interval that comes nearest to the limit always counts as above it, so that the battery is
    full by then.
    """
    excess_kw = (demand_kw - _in_force_kw(rest, limits_kw, len(demand_kw)))[1:]
    room_kw = (_in_force_kw(rest, sure_kw, len(demand_kw)) - demand_kw)[1:]
    if -inf < (nearest_kw := excess_kw.max(initial=-inf)) < JUST_ABOVE_KW:
        excess_kw[np.flatnonzero(excess_kw == nearest_kw)[-1]] = JUST_ABOVE_KW
    return np.where(excess_kw > 0, excess_kw, -room_kw.clip(0, battery.most_charge_kw))


def _excess_and_prices(
    now: Situation, ahead: DayAhead, excess_kw: Floats, per_kwh: Floats
) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """`BatteryPlan.excess_kw` and `prices`. Power that is usually exported costs its credit."""
    usual_kw = ahead.mean_kw[1:]
    per_kwh = per_kwh[: len(excess_kw)]
    exports = (usual_kw < 0) & (excess_kw <= 0)
    per_kwh = np.where(exports, np.minimum(now.entry.export_price_per_kwh, per_kwh), per_kwh)
    excess_kw = np.where(exports, usual_kw, excess_kw)
    return tuple(excess_kw.round(3).tolist()), tuple(per_kwh.round(9).tolist())


def _held_limits(
    rest: RestOfCycle,
    battery: Battery,
    past: RecentLoad,
    ahead: DayAhead,
    floors_kw: Floats,
    cost: PeakCost,
) -> Limits:
    now = rest.now
    site, entry, charges = now.site, now.entry, now.cycle.charges
    demand_kw = ahead.demand_kw[:, : round(TUNING.horizon_hours / site.hours)]
    count = demand_kw.shape[1]
    applies = np.array([stake.hours[:count] for stake in rest.stakes])
    at_stake = [
        number
        for number, charge in enumerate(charges)
        if applies[number].any() and floors_kw[number] < inf
        if not charge.is_credit and not is_free(site, charge)
    ]
    limits = Limits(floors_kw.copy(), floors_kw.copy())
    if not at_stake:
        return limits

    def layer_worth(levels_kw: Floats) -> Floats:
        """Each layer's cost, times the chance that no later day takes it in anyway."""
        later = later_peaks(rest, battery, past)
        middles_kw = (levels_kw[1:] + levels_kw[:-1]) / 2
        return np.array(
            [np.diff(cost(k, levels_kw)) * later[k].chance_below(middles_kw) for k in at_stake]
        )

    spare = max(spare_kwh(battery, now.state.battery_soc_percent), 0.0)
    per_kw = [charges[number].per_kw for number in at_stake]
    # The share of the demand prices that lies outside the dearest charge.
    others_share = 1 - max(per_kw) / sum(per_kw) if sum(per_kw) > 0 else 0.0
    loss = max(0.0, entry.price_per_kwh) * (1 / battery.round_trip_efficiency - 1)
    left_kw = demand_kw - _generator_kw(now, count)
    coming = ComingHours(
        ChargedLoads(left_kw, ahead.weights, applies[None, at_stake], connection_limit(site)),
        floors_kw[at_stake],
        Reach(
            battery, site.hours, spare, entry.battery_available_kw, most_charge_kw(battery, entry)
        ),
        TUNING.overshoot + TUNING.shared_overshoot * others_share,
        battery.cost_per_kwh + loss,
    )
    limits.hold_kw[at_stake], limits.sure_kw[at_stake] = battery_limits(coming, layer_worth)
    return limits


def _in_force_kw(rest: RestOfCycle, limits_kw: Floats, count: int) -> Floats:
    """The lowest limit in each of `count` intervals, from the current one on."""
    lowest_kw = np.full(count, connection_limit(rest.now.site))
    for charge, stake, limit_kw in zip(rest.now.cycle.charges, rest.stakes, limits_kw, strict=True):
        if not charge.is_credit:
            np.minimum(lowest_kw, limit_kw, out=lowest_kw, where=stake.hours[:count])
    return lowest_kw


def _generator_kw(now: Situation, count: int) -> Floats:
    """The most that the generator can give in each of `count` intervals, from the current one."""
    site, engine, generator = now.site, now.engine, now.site.generator
    ends = np.arange(1, count + 1) * site.hours
    most_kw = np.full(count, 0.0 if now.hours_are_spent else now.entry.capacity_kw)
    if generator.ramp_kw_per_hour:
        ramped_kw = engine.output_kw + generator.ramp_kw_per_hour * ends
        most_kw = np.minimum(most_kw, ramped_kw.clip(generator.lowest_kw))
    return most_kw


def _keep_kwh(now: Situation, battery: Battery, excess_kw: Floats) -> float:
    """The energy for the load that the generator cannot take, and for the time it takes to start.

    A slow engine is taken to start in the next interval, as the battery may carry this one.
    """
    site = now.site
    if not site.has_generator:
        return 0.0
    beyond_kw = np.minimum(excess_kw - _generator_kw(now, len(excess_kw)), battery.power_kw)
    starting_kw = min(float(excess_kw.max(initial=0.0)), battery.power_kw)
    starting_kwh = (
        0.0 if now.engine.output_kw else starting_kw * site.generator.start_seconds / HOUR
    )
    return float(beyond_kw.clip(0).sum() * site.hours + starting_kwh)
