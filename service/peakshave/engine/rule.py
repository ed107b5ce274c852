"""The one rule behind every policy. docs/rule.md explains it."""

from dataclasses import dataclass
from math import inf
from typing import NamedTuple

from peakshave.engine.cycle import Cycle
from peakshave.engine.ledger import NEGLIGIBLE_KW, Entry, Ledger, grid_draw, ledger_of
from peakshave.engine.projection import Reason, project
from peakshave.engine.site import Site
from peakshave.engine.state import Run, State


@dataclass(frozen=True, slots=True)
class Plan:
    """A forecast, turned into what the rule needs."""

    limits_kw: tuple[float, ...]  # for each charge: layers below it are expected to be needed
    made: int = 0
    ratchet_factor: float = 1.0  # how many times over an all-hours peak may come to be billed
    hour_value: float = 0.0  # what a permitted running hour is worth if kept for later


class Outcome(NamedTuple):
    entry: Entry
    limit_kw: float  # infinite where there is none
    low_kw: float
    high_kw: float
    reason: Reason


def grid_limit(
    cycle: Cycle, state: State, entry: Entry, thresholds: tuple[float, float], plan: Plan | None
) -> float:
    """max(peak, d - C, min(level(early), predicted), level(late)), for the strictest charge."""
    early, late = thresholds
    index, lowest = cycle.index(entry.start), inf
    for number, (charge, layers) in enumerate(zip(cycle.charges, state.layers, strict=True)):
        if charge.applies[index]:
            at_stake = charge.per_kw * (plan.ratchet_factor if plan and charge.anytime else 1.0)
            limit = max(layers.paid_kw, layers.level(late, at_stake))
            if plan and plan.limits_kw[number] > limit:
                limit = max(limit, min(layers.level(early, charge.per_kw), plan.limits_kw[number]))
            lowest = min(lowest, limit)
    return max(lowest, entry.demand_kw - entry.capacity_kw)


def decide(
    site: Site,
    cycle: Cycle,
    state: State,
    run: Run,
    entry: Entry,
    thresholds: tuple[float, float],
    plan: Plan | None,
) -> Outcome:
    """Fills in the entry's output and grid draw. `state` has seen its demand already."""
    limit = grid_limit(cycle, state, entry, thresholds, plan)
    wanted, reason = _wanted(site, entry, limit, plan)
    start_cost = site.generator.start_cost
    start_pays = not start_cost or _most_saved(cycle, state, entry, wanted) > start_cost
    output, bound_by, low, high = project(site, run, entry, wanted, start_pays)

    # The band is narrowed so that following the load gives the setpoint at the posted demand.
    limit = max(limit, site.generator.min_import_kw)
    following = entry.demand_kw - limit
    low = output if output > following + NEGLIGIBLE_KW else low
    high = output if output < following - NEGLIGIBLE_KW or reason == "grid_only" else high
    grid = grid_draw(site.generator, entry.demand_kw, output)
    decided = entry._replace(generator_kw=output, grid_kw=grid)
    return Outcome(decided, limit, low, high, bound_by or reason)


def simulate(
    site: Site,
    cycle: Cycle,
    state: State,
    ledger: Ledger,
    thresholds: tuple[float, float],
    plan: Plan | None,
) -> Ledger:
    """The rule over these intervals, with one plan that is never revised."""
    entries = []
    for entry in map(Entry._make, ledger.tolist()):
        run, state = state.run.at(site, entry.start), state.seeing(cycle, entry)
        entries.append(decide(site, cycle, state, run, entry, thresholds, plan).entry)
        state = state.settled(site, cycle, entries[-1])
    return ledger_of(entries)


def follow(load_kw: float, limit_kw: float, low_kw: float, high_kw: float) -> float:
    """What a controller sets within the interval, as the load moves."""
    return max(min(max(load_kw - limit_kw, low_kw), high_kw, load_kw), 0.0)


def _wanted(site: Site, entry: Entry, limit_kw: float, plan: Plan | None) -> tuple[float, Reason]:
    if site.policy.name == "grid-only":
        return 0.0, "grid_only"
    if not entry.capacity_kw:
        return 0.0, "generator_unavailable"
    most = min(entry.demand_kw, entry.capacity_kw)
    margin = entry.price_per_kwh - entry.fuel_per_kwh
    if most > 0 and margin * most > (plan.hour_value if plan else 0.0):
        return most, "generator_cheaper"
    excess = entry.demand_kw - limit_kw
    if excess < NEGLIGIBLE_KW:
        return 0.0, "below_limit"
    return excess, "at_capacity" if excess > entry.capacity_kw - NEGLIGIBLE_KW else "holding_limit"


def _most_saved(cycle: Cycle, state: State, entry: Entry, output_kw: float) -> float:
    """What a start could save at best: the rise in peaks that it averts, and an hour's energy."""
    index = cycle.index(entry.start)
    averted = sum(
        charge.per_kw * min(max(entry.demand_kw - layers.paid_kw, 0.0), output_kw)
        for charge, layers in zip(cycle.charges, state.layers, strict=True)
        if charge.applies[index]
    )
    return averted + max(entry.price_per_kwh - entry.fuel_per_kwh, 0.0) * output_kw
