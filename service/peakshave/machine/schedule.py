"""The limits for the days to come, for a controller that may be cut off.

A limit lasts only while its peak is at stake. What the last cycle paid for says nothing of the
next, so the peaks that have yet to begin are planned from the site's past alone.
"""

from math import inf, isnan
from typing import NamedTuple

import numpy as np

from peakshave.billing.ledger import Entry, Floats
from peakshave.billing.reading_checks import price_of
from peakshave.forecast.inputs import ForecastInputs
from peakshave.forecast.load.day_ahead import RecentLoad
from peakshave.forecast.load.rest_of_cycle import RestOfCycle
from peakshave.machine.state import Records, SiteState, unbegun
from peakshave.planning.battery.usual_day import usual_tops_kw, usually_held_kw
from peakshave.planning.planner import plan_for
from peakshave.policy.rule import Situation, connection_limit, is_free
from peakshave.site_time import WEEK, Instants

Limits = dict[str, float]  # kW, by the charge's name


class Schedule(NamedTuple):
    """For each interval."""

    hold_kw: Floats
    recharge_kw: Floats  # a draw that the load by itself is sure to be billed for


def schedule(
    records: Records,
    state: SiteState | None,
    now: Situation | None,
    limits_kw: Limits,
    starts: Instants,
    inputs: ForecastInputs,
) -> Schedule:
    """`limits_kw` are those that stand at `now`, which is None for a site with no reading."""
    site = records.site
    hold_kw = np.full(len(starts), connection_limit(site))
    recharge_kw = np.full(len(starts), site.max_demand_kw)
    first = 0
    while first < len(starts) and site.policy.traits.limit != "none":
        if not now or starts[first] >= _until(now):
            now = _opening(records, state, int(starts[first]), inputs)
            limits_kw = _opening_limits(now, limits_kw, inputs)
        span = slice(first, int(starts.searchsorted(_until(now))))
        within = starts[span].clip(now.cycle.start)  # a wrong clock may ask of an earlier cycle
        for charge, sure_kw in zip(now.cycle.charges, _sure_kw(now, inputs), strict=True):
            if not charge.is_credit:
                counts = charge.peak.counts(within)
                np.minimum(hold_kw[span], limits_kw[charge.name], out=hold_kw[span], where=counts)
                np.minimum(recharge_kw[span], sure_kw, out=recharge_kw[span], where=counts)
        first = span.stop
    hold_kw = hold_kw.clip(site.generator.min_import_kw)
    return Schedule(hold_kw, np.minimum(recharge_kw, hold_kw))


def _until(now: Situation) -> int:
    return min((stake.until for stake in now.stakes()), default=now.cycle.end)


def _opening(
    records: Records, state: SiteState | None, start: int, inputs: ForecastInputs
) -> Situation:
    """Where the site would stand at `start`, with the load of a week before. Nothing is stored."""
    site, cycle = records.site, records.cycle(records.cycle_at(start))
    is_open = state and state.cycle.start == cycle.start
    before = state.after if state and is_open else unbegun(records, state, cycle)
    then = inputs.past_load(start - WEEK, start - WEEK + site.step)
    price = price_of(site, start, None)
    if isnan(price) and state:
        price = state.latest.price_per_kwh
    entry = Entry.of(site, start, float(then.demand_kw.sum()), price)
    return Situation.of(site, cycle, before, entry)


def _opening_limits(now: Situation, earlier_kw: Limits, inputs: ForecastInputs) -> Limits:
    """Where nothing can be planned, a charge keeps its earlier limit, or else the highest."""
    site, inputs = now.site, inputs._replace(sigma_hat=None)  # σ̂ ends with its cycle
    plan = plan_for(inputs, now, None)
    planned_kw = np.array(plan.limits_kw if plan else [inf] * len(now.cycle.charges))
    if plan and not plan.given and site.battery and site.drives_battery:
        rest = RestOfCycle.of(now, inputs)  # its plan is for the next hours alone
        planned_kw = np.maximum(
            planned_kw, usually_held_kw(rest, site.battery, RecentLoad.of(rest))
        )
    highest_kw = max(earlier_kw.values(), default=inf)
    limits_kw = {}
    for charge, stake, kw in zip(now.cycle.charges, now.stakes(), planned_kw.tolist(), strict=True):
        known_kw = kw if kw < inf else earlier_kw.get(charge.name, highest_kw)
        if not charge.is_credit:
            limits_kw[charge.name] = inf if is_free(site, charge) else max(known_kw, stake.paid_kw)
    return limits_kw


def _sure_kw(now: Situation, inputs: ForecastInputs) -> list[float]:
    """For each charge, the peak that is paid for, or that the load reaches on most days."""
    if not now.site.drives_battery:
        return [inf] * len(now.cycle.charges)
    usual_kw = usual_tops_kw(now, RecentLoad.of(RestOfCycle.of(now, inputs)))
    return [
        inf if is_free(now.site, charge) else max(stake.paid_kw, kw)
        for charge, stake, kw in zip(now.cycle.charges, now.stakes(), usual_kw, strict=True)
    ]
