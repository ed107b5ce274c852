"""Plays the rest of a cycle on one plausible load, for projecting the bill."""

from dataclasses import replace
from functools import partial

import numpy as np

from peakshave.billing.ledger import Ledger, LoadSeries, idle_ledger
from peakshave.forecast.load.rest_of_cycle import HISTORY, RestOfCycle
from peakshave.forecast.weather.load import YEAR
from peakshave.machine.playback import play
from peakshave.machine.state import Records, SiteState
from peakshave.planning.planner import Planner, plan_for
from peakshave.policy.thresholds import MEDIAN_DRAW


def likely_ledger(records: Records, state: SiteState, rest: RestOfCycle) -> Ledger:
    """The rest of the cycle as it may go. A policy that has yet to draw is taken at its median."""
    site = records.site
    likely = rest.likely()
    if site.battery:  # `likely` caps prices at the cost of fuel, which a battery does not burn
        likely = likely._replace(price_per_kwh=rest.first_tier_prices)
    drawn = state.cycle._replace(draw=state.cycle.draw or MEDIAN_DRAW)
    state = replace(state, cycle=drawn, guess_limit_kw=None)  # so that nothing is stored
    # A generator's plan is for the whole cycle, but a battery's lasts only hours.
    planner = _replanner(rest, likely) if site.drives_battery else lambda _, standing: standing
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
    return partial(plan_for, inputs)
