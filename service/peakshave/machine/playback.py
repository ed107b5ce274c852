"""Runs the state machine over a load that is known beforehand, as a backtest's or a projection's.

Each decision still sees only its own interval, and what the planner is given.
"""

from dataclasses import replace
from math import inf
from typing import NamedTuple

import numpy as np

from peakshave.billing.ledger import Entry, Floats, Ledger, ledger_of
from peakshave.machine.state import Records, SiteState, decide, metered
from peakshave.planning.planner import Planner
from peakshave.policy.battery import is_full, selling_price
from peakshave.policy.rule import charge_limit, connection_limit
from peakshave.policy.thresholds import thresholds


class Played(NamedTuple):
    state: SiteState | None
    ledger: Ledger
    limit_kw: Floats  # for each interval; infinite where there was none


def play(
    records: Records,
    state: SiteState | None,
    idle: Ledger,
    planner: Planner,
    held: bool = False,
    skip_quiet: bool = False,
) -> Played:
    """Decides each interval of `idle`, which lie within one cycle and have the equipment idle.

    With `held`, each is decided on the demand of the one before, and its limit is then held on the
    real demand, which is reported as metered. A live controller does the same.

    `skip_quiet` is quicker and changes nothing, if no new forecast reaches the planner meanwhile.
    """
    rows = idle.tolist()
    decided: dict[int, Entry] = {}
    limits_kw: list[float] = []
    while (place := len(limits_kw)) < len(idle):
        real = Entry._make(rows[place])
        posted = real._replace(demand_kw=state.latest.demand_kw) if held and state else real
        state, outcome = decide(records, state, posted, planner)
        if held:
            state = metered(records, state, outcome.followed(records.site, real))
        decided[place] = state.latest
        limits_kw.append(outcome.band.limit_kw)
        if skip_quiet and not held and outcome.reason in ("below_limit", "grid_only"):
            # The last interval is always decided, so that the state ends up whole.
            state, quiet_limits_kw = _skip_quiet(records, state, idle[place + 1 : -1])
            limits_kw += quiet_limits_kw
    ledger = idle.copy()
    ledger[list(decided)] = ledger_of(decided.values())
    return Played(state, ledger, np.array(limits_kw))


def _skip_quiet(
    records: Records, state: SiteState, coming: Ledger
) -> tuple[SiteState, list[float]]:
    """Passes over the intervals in which the grid serves the load and nothing new is at stake.

    Returns their limits, and a state that is good for deciding the interval after them. To the
    engine they are a gap, through which it rests.
    """
    site = records.site
    now = state.situation(records)
    if now.engine.output_kw or now.cycle.has_energy_tiers:
        return state, []
    dear = now.entry.fuel_per_kwh if site.has_generator else inf  # above this, equipment may run
    if site.battery and state.plan and state.plan.battery:
        dear = min(dear, selling_price(site.battery, state.plan.battery))
        if now.entry.price_per_kwh > dear or not is_full(
            site.battery, now.state.battery_soc_percent
        ):
            return state, []
    stakes = now.stakes()
    until = min([state.plan.until if state.plan else now.cycle.end, *(s.until for s in stakes)])
    coming = coming[: coming["start"].searchsorted(until)]
    demand_kw = coming["demand_kw"]
    places = (coming["start"] - now.entry.start) // site.step
    limits_kw = np.full(len(coming), connection_limit(site))
    loud = (demand_kw > limits_kw) | (coming["price_per_kwh"] > dear)
    pair = thresholds(site.policy, state.plan is not None, state.cycle.draw)
    for number, stake in enumerate(stakes):
        counts = stake.hours[places]
        loud |= counts & (demand_kw > stake.paid_kw)
        if not now.cycle.charges[number].is_credit:
            limit_kw = charge_limit(now, number, pair, state.plan)
            np.minimum(limits_kw, limit_kw, out=limits_kw, where=counts)
    quiet = coming[: np.append(loud, True).argmax()]
    peak_kw = float(quiet["grid_kw"].max(initial=now.state.peak_kw))
    after = replace(
        now.state, peak_kw=peak_kw, energy=now.state.energy.after_all(quiet, site.hours)
    )
    limits_kw = limits_kw[: len(quiet)].clip(site.generator.min_import_kw)
    return replace(state, after=after), limits_kw.tolist()
