"""Plays the rest of a cycle on one plausible load, for projecting the bill."""

from dataclasses import replace

import numpy as np

from peakshave.billing.ledger import Ledger, LoadSeries, idle_ledger
from peakshave.forecast.load.rest_of_cycle import HISTORY, RestOfCycle
from peakshave.forecast.weather.load import YEAR
from peakshave.machine.playback import play
from peakshave.machine.state import Records, SiteState
from peakshave.planning.planner import Planner, plan_for
from peakshave.policy.rule import Plan, Situation
from peakshave.policy.thresholds import MEDIAN_DRAW
from peakshave.site_time import HOUR


def likely_ledger(records: Records, state: SiteState, rest: RestOfCycle) -> Ledger:
    """The rest of the cycle as it may go. A policy that has yet to draw is taken at its median."""
    site = records.site
    likely = rest.likely()
    if site.battery:  # `likely` caps prices at the cost of fuel, which a battery does not burn
        likely = likely._replace(price_per_kwh=rest.first_tier_prices)
    drawn = state.cycle._replace(draw=state.cycle.draw or MEDIAN_DRAW)
    state = replace(state, cycle=drawn, is_guess=False)  # so that nothing is stored
    # A generator's plan lasts as long as its peaks are at stake, but a battery's only hours.
    lasts = not site.drives_battery and all(s.until >= state.cycle.end for s in rest.stakes)
    planner = (lambda _, standing: standing) if lasts else _replanner(rest, likely)
    return play(records, state, idle_ledger(site, likely), planner, skip_quiet=True).ledger


def _replanner(rest: RestOfCycle, likely: LoadSeries) -> Planner:
    """Plans as if the likely load had become the past, with no further forecast."""
    latest = rest.now.entry.start
    past = rest.inputs.past_load(latest - YEAR - HISTORY, latest + rest.now.site.step)
    load = LoadSeries(*(np.concatenate(pair) for pair in zip(past, likely, strict=True)))
    inputs = rest.inputs._replace(
        past_load=load.between,
        caller_series=lambda: rest.caller_series,
        weather=lambda _: rest.weather,
    )
    # The work of a battery's plan doubles with each charge, so with many they are made less often.
    life = HOUR * (2 ** len(rest.stakes) // 8) if rest.now.site.drives_battery else 0
    made_at = latest

    def planner(now: Situation, standing: Plan | None) -> Plan | None:
        nonlocal made_at
        if standing and now.entry.start < made_at + life:
            return standing
        if (plan := plan_for(inputs, now, standing)) is not standing:
            made_at = now.entry.start
        return plan

    return planner
