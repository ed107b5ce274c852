"""Plays the rest of a cycle on one plausible load, for projecting the bill."""

import numpy as np

from peakshave.billing.ledger import Entry, Ledger, LoadSeries, idle_ledger, ledger_of
from peakshave.forecast.load.rest_of_cycle import HISTORY, RestOfCycle
from peakshave.forecast.weather.load import YEAR
from peakshave.policy.rule import Plan, Situation, simulate
from peakshave.policy.thresholds import MEDIAN_DRAW, Draw, thresholds
from peakshave.step import step


def likely_ledger(rest: RestOfCycle, drawn: Draw | None, plan: Plan | None) -> Ledger:
    """The rest of the cycle as it may go. A policy that has yet to draw is taken at its median."""
    now, likely = rest.now, rest.likely()
    if now.site.battery:  # `likely` caps prices at the cost of fuel, which a battery does not burn
        likely = likely._replace(price_per_kwh=rest.first_tier_prices)
    if now.site.drives_battery:
        return _replanned_ledger(rest, likely, plan)
    pair = thresholds(now.site.policy, plan is not None, drawn or MEDIAN_DRAW)
    return simulate(now.site, now.cycle, now.state, idle_ledger(now.site, likely), pair, plan)


def _replanned_ledger(rest: RestOfCycle, likely: LoadSeries, plan: Plan | None) -> Ledger:
    """As `likely_ledger`, with a new plan wherever one is due: a battery's lasts only hours."""
    site, cycle, state, _, latest = rest.now
    past = rest.inputs.past_load(latest.start - YEAR - HISTORY, latest.start + site.step)
    load = LoadSeries(*(np.concatenate(pair) for pair in zip(past, likely, strict=True)))
    entries = []
    inputs = rest.inputs._replace(
        past_load=load.between,
        caller_series=lambda: rest.caller_series,
        weather=lambda _: rest.weather,
    )
    for entry in map(Entry._make, idle_ledger(site, likely).tolist()):
        now = Situation.of(site, cycle, state, entry)
        outcome, plan = step(now, plan, None, inputs)
        entries.append(outcome.entry)
        state = now.settled(outcome.entry)
    return ledger_of(entries)
