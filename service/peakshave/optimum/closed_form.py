"""The optimum for one demand charge, no tiers, and an engine that is limited only by its capacity.

The best schedule holds one grid limit all cycle. Raising that limit by 1 kW costs the demand
charge, and saves the premiums of every interval whose demand is above it. So

    best limit = max(break-even level, highest demand that the generator cannot serve)
"""

import numpy as np

from peakshave.billing.bill import Period
from peakshave.billing.ledger import ROUNDING, Floats, billed_prices, most_served_kw, premiums
from peakshave.settings.generator import Generator


def break_even_kw(demand_kw: Floats, premium: Floats, per_kw: float) -> float:
    """The highest layer whose premiums add up to its demand charge, or 0 if there is none."""
    order = np.argsort(-demand_kw)
    reached = np.searchsorted(np.cumsum(premium[order]), per_kw * ROUNDING)
    return max(float(demand_kw[order[reached]]), 0.0) if reached < len(order) else 0.0


def best_limit_kw(generator: Generator, period: Period) -> float:
    return _best_limit_kw(period, most_served_kw(generator, period.ledger))


def closed_form(generator: Generator, period: Period) -> Floats:
    """Each interval's output: the demand above the best limit, or all where fuel is cheaper."""
    ledger = period.ledger
    counted = period.cycle.charges[0].peak.counts(ledger["start"])
    most_kw = most_served_kw(generator, ledger)
    shaved = np.clip(ledger["demand_kw"] - _best_limit_kw(period, most_kw), 0, most_kw) * counted
    return np.where(billed_prices(ledger) > ledger["fuel_per_kwh"], most_kw, shaved)


def _best_limit_kw(period: Period, most_kw: Floats) -> float:
    ledger, cycle = period.ledger, period.cycle
    (charge,) = cycle.charges
    counted = charge.peak.counts(ledger["start"])
    demand = ledger["demand_kw"]
    premium = premiums(ledger, cycle.site.hours)
    forced_kw = charge.peak.measured(ledger["start"], demand - most_kw).kw
    level_kw = break_even_kw(demand[counted], premium[counted], charge.per_kw)
    return float(max(level_kw, forced_kw, period.floors_kw()[0]))
