"""Tells a closed-loop controller what to aim for, now and for as long as it may be cut off.

A decision fits its setpoint to the posted demand and to an engine that is counted in whole
intervals. A controller that keeps the engine's clocks in seconds needs what the policy wanted
before that, and the limits of the hours to come.
"""

from math import inf

import numpy as np

from peakshave.billing.ledger import Entry, Floats
from peakshave.forecast.inputs import ForecastInputs
from peakshave.machine.state import Records, SiteState
from peakshave.messages import BatteryTargets, EngineRecord, Equipment, Target, Targets
from peakshave.planning.planner import plan_for
from peakshave.policy import rule
from peakshave.policy.battery import BatteryBand, battery_band
from peakshave.policy.engine_state import EngineState
from peakshave.policy.rule import Plan, Situation, connection_limit
from peakshave.policy.state import FULL
from peakshave.policy.thresholds import MEDIAN_DRAW, thresholds
from peakshave.settings.site import Site
from peakshave.site_time import DAY, WEEK, Instants, local


def targets(
    records: Records,
    state: SiteState | None,
    start: int,
    last_decided: int | None,
    inputs: ForecastInputs,
) -> Targets:
    """From the interval at `start` on. `last_decided` is the start of the latest decided one."""
    site = records.site
    starts = np.arange(start, start + WEEK, site.step)
    targets_kw, start_above_kw, battery = _targets_kw(records, state, starts, last_decided, inputs)
    targets_kw = targets_kw.clip(site.generator.min_import_kw)
    changes = np.flatnonzero(np.r_[True, targets_kw[1:] != targets_kw[:-1]])
    return Targets(
        timezone=site.timezone,
        interval_minutes=site.interval_minutes,
        targets=[
            Target(since=local(since, site.zone), grid_kw=round(kw, 9) if kw < inf else None)
            for since, kw in zip(
                starts[changes].tolist(), targets_kw[changes].tolist(), strict=True
            )
        ],
        caution=_caution(site, state, start),
        start_above_kw=min(start_above_kw, connection_limit(site), site.max_demand_kw),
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


def _targets_kw(
    records: Records,
    state: SiteState | None,
    starts: Instants,
    last_decided: int | None,
    inputs: ForecastInputs,
) -> tuple[Floats, float, BatteryTargets | None]:
    """Each interval's target, the mean draw above which a start pays, and the battery's orders."""
    site = records.site
    if site.policy.traits.limit == "none" or not state:
        targets_kw = _scheduled_kw(records, state, {}, starts)
        band = _undecided_band(site, FULL, targets_kw)
        return targets_kw, 0.0, _battery_targets(site, band, targets_kw[0])
    now = state.situation(records)
    latest = state.latest
    # A decided interval's own grid draw is only a guess, so it must not raise that one's limits.
    if decided := latest.start == starts[0] == last_decided:
        now = Situation.of(site, now.cycle, state.before, latest)
    plan = state.plan or plan_for(inputs, now, None)
    pair = thresholds(site.policy, plan is not None, state.cycle.draw or MEDIAN_DRAW)
    limits_kw = {
        charge.name: rule.charge_limit(now, number, pair, plan)
        for number, charge in enumerate(now.cycle.charges)
        if not charge.is_credit
    }
    targets_kw = _scheduled_kw(records, state, limits_kw, starts)
    if decided:
        band = rule.band_of_battery(now, targets_kw[0], plan)
    else:
        band = _undecided_band(site, now.state.battery_soc_percent, targets_kw)
    battery = _battery_targets(site, band, targets_kw[0])
    if decided and rule.fuel_is_cheaper(now.at_last_tier(plan), plan):
        flat_out_kw = min(latest.demand_kw, latest.capacity_kw)
        if now.engine.output_kw or rule.start_pays(now, flat_out_kw, plan):
            targets_kw[0] = 0.0
            return targets_kw, 0.0, battery
    return targets_kw, _start_above_kw(now, plan), battery


def _undecided_band(site: Site, soc_percent: float, targets_kw: Floats) -> BatteryBand:
    """With no reading to go by, the battery holds the week's targets and recharges under them."""
    recharge_limit_kw = float(targets_kw[0]) if (targets_kw < inf).any() else 0.0
    return battery_band(site, Entry.of(site, 0, 0.0, 0.0), soc_percent, None, recharge_limit_kw)


def _battery_targets(site: Site, band: BatteryBand, limit_kw: float) -> BatteryTargets | None:
    if not site.battery or not site.drives_battery:
        return None
    return BatteryTargets(
        **band._asdict(),
        **dict(site.battery) | {"charge_kw": site.battery.most_charge_kw},
        limit_kw=round(max(limit_kw, site.generator.min_import_kw), 9) if limit_kw < inf else None,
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


def _scheduled_kw(
    records: Records, state: SiteState | None, limits_kw: dict[str, float], starts: Instants
) -> Floats:
    """The lowest limit in force in each interval, given the latest cycle's limits by charge.

    A later cycle has no limits of its own yet. It gets `fixed-limit`'s, or else keeps the latest.
    A charge that is new with the season keeps the highest of them.
    """
    policy = records.site.policy
    targets_kw = np.full(len(starts), connection_limit(records.site))
    first = 0
    while first < len(starts):
        at = int(starts[first])
        latest = state is not None and state.cycle.start <= at < state.cycle.end
        cycle = records.cycle(state.cycle if state and latest else records.cycle_at(at))
        span = slice(first, int(starts.searchsorted(cycle.end)))
        for charge in cycle.charges:
            if charge.is_credit:
                continue
            limit_kw = limits_kw.get(charge.name, max(limits_kw.values(), default=inf))
            if policy.traits.limit == "set" and not latest:
                limit_kw = policy.limit_kw or 0.0
            counted = charge.peak.counts(starts[span])
            np.minimum(targets_kw[span], limit_kw, out=targets_kw[span], where=counted)
        first = span.stop
    return targets_kw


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
