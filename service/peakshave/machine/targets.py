"""Tells a closed-loop controller what to aim for, now and for as long as it may be cut off.

A decision fits its setpoint to the posted demand and to an engine that is counted in whole
intervals. A controller that keeps the engine's clocks in seconds needs what the policy wanted
before that, and the limits of the hours to come.
"""

from functools import partial
from math import inf, isnan
from typing import NamedTuple

import numpy as np

from peakshave.billing.ledger import Entry
from peakshave.forecast.inputs import ForecastInputs
from peakshave.guidance import BatteryTargets, EngineRecord, Equipment, Target, Targets
from peakshave.machine.schedule import Limits, Schedule, schedule
from peakshave.machine.state import Records, SiteState, paid_kw
from peakshave.planning.planner import plan_for, plan_for_guess
from peakshave.policy import rule
from peakshave.policy.battery import BatteryBand, battery_band
from peakshave.policy.engine_state import EngineState
from peakshave.policy.rule import Plan, Situation, connection_limit
from peakshave.policy.thresholds import MEDIAN_DRAW, thresholds
from peakshave.settings.site import Site
from peakshave.site_time import DAY, WEEK, Instants, local


class Standing(NamedTuple):
    """What the latest interval has left in force."""

    now: Situation
    plan: Plan | None
    limits_kw: Limits


def targets(
    records: Records,
    state: SiteState | None,
    start: int,
    last_decided: int | None,
    inputs: ForecastInputs,
) -> Targets:
    """From the interval at `start` on. `last_decided` is the start of the latest decided one."""
    site = records.site
    cycle_end = records.cycle_at(start).end
    until = (cycle_end if cycle_end < start + WEEK else start) + WEEK
    starts = np.arange(start, until, site.step)
    is_decided = state is not None and state.latest.start == start == last_decided
    standing = _standing(records, state, is_decided, inputs) if state else None
    now, plan, limits_kw = standing or (None, None, {})
    hold_kw, recharge_kw = schedule(records, state, now, limits_kw, starts, inputs)

    if now and is_decided:
        band = rule.band_of_battery(now, hold_kw[0], plan)
    else:  # with no reading to go by, the battery recharges as far as the schedule allows
        soc_percent = state.after.battery_soc_percent if state else site.full_percent
        band = battery_band(site, Entry.of(site, 0, 0.0, 0.0), soc_percent, None, recharge_kw[0])
    battery = _battery_targets(site, state, band, hold_kw[0])
    start_above_kw = 0.0
    if now and site.policy.traits.limit != "none":
        if is_decided and _runs_for_cheap_fuel(now, plan):
            hold_kw[0] = site.generator.min_import_kw
        else:
            start_above_kw = _start_above_kw(now, plan)
    return Targets(
        timezone=site.timezone,
        interval_minutes=site.interval_minutes,
        targets=_listed(site, starts, Schedule(hold_kw, recharge_kw)),
        until=local(until, site.zone),
        caution=_caution(site, state, start),
        start_above_kw=min(start_above_kw, connection_limit(site), site.max_demand_kw),
        paid_kw=paid_kw(records, state, Entry.of(site, start, 0.0, 0.0)),
        equipment=Equipment(
            **dict(site.generator),
            noise_kw=site.generator.noise_kw,
            max_demand_kw=site.max_demand_kw,
            max_import_kw=site.max_import_kw if connection_limit(site) < inf else None,
            battery_power_kw=site.battery.power_kw if site.battery else 0.0,
        ),
        engine=_engine_record(site, state, start),
        battery=battery,
    )


def _standing(
    records: Records, state: SiteState, is_decided: bool, inputs: ForecastInputs
) -> Standing:
    now = state.situation(records)
    if is_decided or state.is_guess:  # its grid draw is only a guess, so it raises no limit
        now = Situation.of(now.site, now.cycle, state.before, state.latest)
    planner = partial(plan_for_guess, inputs, None) if state.is_guess else partial(plan_for, inputs)
    plan = state.plan or planner(now, None)
    pair = thresholds(now.site.policy, plan is not None, state.cycle.draw or MEDIAN_DRAW)
    limits_kw = {
        charge.name: rule.charge_limit(now, number, pair, plan)
        for number, charge in enumerate(now.cycle.charges)
        if not charge.is_credit
    }
    return Standing(now, plan, limits_kw)


def _runs_for_cheap_fuel(now: Situation, plan: Plan | None) -> bool:
    if not rule.fuel_is_cheaper(now.at_last_tier(plan), plan):
        return False
    flat_out_kw = min(now.entry.demand_kw, now.entry.capacity_kw)
    return bool(now.engine.output_kw) or rule.start_pays(now, flat_out_kw, plan)


def _listed(site: Site, starts: Instants, limits: Schedule) -> list[Target]:
    """One target for each change."""
    both_kw = np.array(limits if site.drives_battery else limits[:1]).round(9)
    changes = np.flatnonzero(np.r_[True, (both_kw[:, 1:] != both_kw[:, :-1]).any(axis=0)])
    return [
        Target(
            since=local(int(starts[place]), site.zone),
            grid_kw=both_kw[0, place] if both_kw[0, place] < inf else None,
            recharge_kw=both_kw[1, place] if site.drives_battery else None,
        )
        for place in changes
    ]


def _battery_targets(
    site: Site, state: SiteState | None, band: BatteryBand, limit_kw: float
) -> BatteryTargets | None:
    if not site.battery or not site.drives_battery:
        return None
    return BatteryTargets(
        **band._asdict(),
        **dict(site.battery) | {"charge_kw": site.battery.most_charge_kw},
        limit_kw=round(max(limit_kw, site.generator.min_import_kw), 9) if limit_kw < inf else None,
        soc_was_measured=state is not None and not isnan(state.latest.battery_soc_percent),
    )


def _start_above_kw(now: Situation, plan: Plan | None) -> float:
    """The lowest demand at which `start_pays`, found by halving the range."""

    def pays(demand_kw: float) -> bool:
        entry = now.entry._replace(demand_kw=demand_kw, capacity_kw=now.site.generator.capacity_kw)
        return rule.start_pays(now._replace(entry=entry), 0.0, plan)

    if rule.plan_counts_starts(now.site, plan) or not any(now.in_force()) or pays(0.0):
        return 0.0
    low_kw, high_kw = 0.0, now.site.max_demand_kw
    for _ in range(24):
        middle_kw = (low_kw + high_kw) / 2
        low_kw, high_kw = (low_kw, middle_kw) if pays(middle_kw) else (middle_kw, high_kw)
    return round(low_kw, 3)


def _caution(site: Site, state: SiteState | None, start: int) -> float:
    """auto's limit lies where a kW more saves about as much fuel as it costs, if it comes early."""
    if (
        site.policy.traits.limit != "least_cost"
        or not state
        or not state.cycle.start <= start < state.cycle.end
    ):
        return 1.0
    return round((start - state.cycle.start) / (state.cycle.end - state.cycle.start), 3)


def _engine_record(site: Site, state: SiteState | None, start: int) -> EngineRecord:
    engine = state.after.engine if state else EngineState()
    entry = Entry.of(site, start, 0.0, 0.0)
    if state and state.latest.start == start:
        engine, entry = state.before.engine, state.latest
    unrecorded = min(max(start - engine.until, 0), DAY) if engine.until else 0
    if engine.until <= start:
        engine = engine.at(site, entry)
    hours = site.generator.max_hours_per_year
    return EngineRecord(
        running=engine.output_kw > 0,
        minutes_in_state=engine.minutes_in_state,
        asked_to_run=entry.generator_kw > 0,
        unrecorded_minutes=unrecorded / 60,
        permitted_minutes_left=None if hours is None else max(hours * 60 - engine.year_minutes, 0),
    )
