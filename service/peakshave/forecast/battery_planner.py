"""Adds the battery to a plan: the limits that it can hold, and what it must keep to hold them."""

from collections.abc import Callable
from dataclasses import replace
from math import inf

import numpy as np

from peakshave.billing.ledger import Floats
from peakshave.forecast.battery_limits import ComingHours, battery_limits
from peakshave.forecast.battery_tuning import BATTERY_TUNING as TUNING
from peakshave.forecast.day_ahead import DayAhead, PastLoad, day_ahead
from peakshave.forecast.later_peaks import LaterPeaks, later_peaks
from peakshave.forecast.rest_of_cycle import RestOfCycle
from peakshave.policy.battery import BatteryPlan, is_full, may_sell, spare_kwh
from peakshave.policy.rule import Plan, Situation, connection_limit
from peakshave.settings.battery import Battery
from peakshave.site_time import DAY, HOUR

Price = Callable[[int, Floats], Floats]  # what a charge bills at each of these peaks


def still_stands(now: Situation, battery: Battery, plan: Plan) -> bool:
    """Whether a new plan would do much the same in this interval.

    That needs a demand below the peaks that are all but certain. While the battery is recharging
    or could sell, it also needs a recent plan.
    """
    if not (ahead := plan.battery):
        return False
    for number, _, layers in now.in_force():
        if now.entry.demand_kw > max(layers.paid_kw, ahead.recharge_limits_kw[number]):
            return False
    at_rest = is_full(battery, now.state.battery_soc_percent) and not may_sell(
        battery, now.entry, ahead
    )
    age = now.entry.start + now.site.step - ahead.since
    return age < (DAY if at_rest else TUNING.plan_life_hours * HOUR)


def with_battery(rest: RestOfCycle, battery: Battery, plan: Plan, price: Price | None) -> Plan:
    """The plan with its limits raised to what the charge can hold, unless `price` is None."""
    now = rest.now
    past = PastLoad.of(rest, np.append(rest.past.demand_kw, now.entry.demand_kw))
    ahead = day_ahead(rest, past)
    paid_kw = [layers.paid_kw for layers in now.state.layers]
    limits_kw = sure_kw = np.maximum(plan.limits_kw, paid_kw)
    if price and ahead:
        limits_kw, sure_kw = _held_limits(now, battery, past, ahead, limits_kw, price)
    elif price and not now.site.has_generator:
        limits_kw, sure_kw = np.full(len(paid_kw), inf), np.array(paid_kw)
    sure_kw = np.where(sure_kw < inf, sure_kw, paid_kw)

    # With nothing to go by, the load is taken to stay as it is, and no energy is sold.
    count = min(round(TUNING.horizon_hours / now.site.hours), len(rest.starts) + 1)
    worst_kw = ahead.demand_kw.max(axis=0) if ahead else np.full(count, now.entry.demand_kw)
    excess_kw = (worst_kw - _in_force_kw(now, limits_kw, len(worst_kw)))[1:]
    room_kw = (_in_force_kw(now, sure_kw, len(worst_kw)) - worst_kw)[1:]
    excess_kw = np.where(excess_kw > 0, excess_kw, -room_kw.clip(0, battery.most_charge_kw))
    known = len(excess_kw) if ahead else 0
    coming = BatteryPlan(
        since=now.entry.start + now.site.step,
        excess_kw=tuple(excess_kw[:known].round(3).tolist()),
        prices=tuple(rest.first_tier_prices[:known].round(9).tolist()),
        keep_kwh=_keep_kwh(now, battery, excess_kw[: count - 1]),
        recharge_limits_kw=tuple(sure_kw.tolist()),
    )
    held_kw = tuple(limits_kw.tolist()) if price else plan.limits_kw
    return replace(plan, limits_kw=held_kw, battery=coming)


def _held_limits(
    now: Situation,
    battery: Battery,
    past: PastLoad,
    ahead: DayAhead,
    floors_kw: Floats,
    price: Price,
) -> tuple[Floats, Floats]:
    """For each charge, the limit to hold, and a peak that the cycle is all but certain to reach."""
    site, entry, charges = now.site, now.entry, now.cycle.charges
    later = [later_peaks(now, battery, past, number) for number in range(len(charges))]
    limits_kw = np.maximum(floors_kw, [_certain_kw(peaks) for peaks in later])
    demand_kw = ahead.demand_kw[:, : round(TUNING.horizon_hours / site.hours)]
    first, count = now.cycle.index(entry.start), demand_kw.shape[1]
    applies = np.array([charge.applies[first : first + count] for charge in charges])
    at_stake = [
        number
        for number, charge in enumerate(charges)
        if applies[number].any() and not charge.is_credit and limits_kw[number] < inf
    ]
    sure_kw = limits_kw.copy()
    if not at_stake:
        return limits_kw, sure_kw

    def layer_worth(place: int, levels_kw: Floats) -> Floats:
        number, middles_kw = at_stake[place], (levels_kw[1:] + levels_kw[:-1]) / 2
        return np.diff(price(number, levels_kw)) * later[number].chance_below(middles_kw)

    loss = max(0.0, entry.price_per_kwh) * (1 / battery.round_trip_efficiency - 1)
    coming = ComingHours(
        demand_kw - _generator_kw(now, count),
        ahead.weights,
        applies[at_stake],
        limits_kw[at_stake],
        site.hours,
        max(spare_kwh(battery, now.state.battery_soc_percent), 0.0),
        entry.battery_available_kw,
        battery.cost_per_kwh + loss,
    )
    limits_kw[at_stake], sure_kw[at_stake] = battery_limits(coming, battery, layer_worth)
    return limits_kw, sure_kw


def _certain_kw(later: LaterPeaks) -> float:
    """The highest level that some later day is all but certain to pass."""
    peaks_kw = later.peaks_kw[later.peaks_kw > -inf]
    if not len(peaks_kw):
        return 0.0
    levels_kw = np.linspace(peaks_kw.min(), peaks_kw.max(), 32)
    return float(np.interp(TUNING.certain, later.chance_below(levels_kw), levels_kw, left=0.0))


def _in_force_kw(now: Situation, limits_kw: Floats, count: int) -> Floats:
    """The lowest limit in each of `count` intervals, from the current one on."""
    lowest_kw, first = np.full(count, connection_limit(now.site)), now.cycle.index(now.entry.start)
    for charge, limit_kw in zip(now.cycle.charges, limits_kw, strict=True):
        if not charge.is_credit:
            applies = charge.applies[first : first + count]
            np.minimum(lowest_kw, limit_kw, out=lowest_kw, where=applies)
    return lowest_kw


def _generator_kw(now: Situation, count: int) -> Floats:
    """The most that the generator can give in each of `count` intervals, from the current one."""
    site, engine, generator = now.site, now.engine, now.site.generator
    ends = np.arange(1, count + 1) * site.hours
    most_kw = np.full(count, now.entry.capacity_kw)
    if generator.ramp_kw_per_hour:
        ramped_kw = engine.output_kw + generator.ramp_kw_per_hour * ends
        most_kw = np.minimum(most_kw, ramped_kw.clip(generator.lowest_kw))
    if generator.max_hours_per_year is not None:
        left_minutes = generator.max_hours_per_year * 60 - engine.year_minutes
        if left_minutes < generator.shortest_run(site.interval_minutes) * site.interval_minutes:
            most_kw[:] = 0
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
