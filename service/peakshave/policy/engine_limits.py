"""Fits the output that a policy wants to what the engine can do."""

from math import inf
from typing import Literal, NamedTuple

from peakshave.billing.ledger import NEGLIGIBLE_KW, Entry
from peakshave.policy.engine_state import EngineState
from peakshave.settings.generator import Generator
from peakshave.settings.site import Site

Reason = Literal[
    "grid_only",
    "below_limit",
    "holding_limit",
    "generator_cheaper",
    "start_cost",
    "min_load",
    "ramp_limited",
    "min_run",
    "min_off",
    "max_hours",
    "at_capacity",
    "generator_unavailable",
    "min_import",
    "no_backfeed",
    "battery_charging",
    "battery_cheaper",
    "battery_empty",
    "battery_unavailable",
]


class OutputBand(NamedTuple):
    """What a controller needs to follow the load within the interval."""

    limit_kw: float  # on the grid draw; infinite where there is none
    low_kw: float  # the least output
    high_kw: float  # the most output
    start_kw: float  # the most for an idle engine, if the controller respects `lowest_kw`
    lowest_kw: float  # the engine's minimum load
    import_kw: float  # the grid draw that must be left

    def follow(self, load_kw: float) -> float:
        """The output that holds the limit at this load, as nearly as the band allows."""
        output = min(max(load_kw - self.limit_kw, self.low_kw), max(self.high_kw, self.start_kw))
        if output <= NEGLIGIBLE_KW:
            return 0.0
        output = min(max(output, self.lowest_kw), load_kw - self.import_kw)
        return output if output >= max(self.lowest_kw - NEGLIGIBLE_KW, 0) else 0.0


def project(
    site: Site,
    engine: EngineState,
    entry: Entry,
    limit_kw: float,
    wanted_kw: float,
    may_start: bool,
) -> tuple[float, Reason | None, OutputBand]:
    """The output, the limit that had the last word if any did, and the band around it.

    Limits are applied in turn, so a later one overrides an earlier one.
    """
    generator, lowest = site.generator, site.generator.lowest_kw
    output, low, high = wanted_kw, 0.0, inf
    reason: Reason | None = None
    if 0 < output < lowest:
        output, reason = lowest, "min_load"
    for name, least, most in _limits(site, engine, entry.capacity_kw, may_start):
        low, high = min(max(low, least), most), min(max(high, least), most)
        if not least - NEGLIGIBLE_KW <= output <= most + NEGLIGIBLE_KW:
            reason = name
        output = min(max(output, least), most)
    room = inf if generator.allow_surplus else max(entry.demand_kw - generator.min_import_kw, 0.0)
    if output > room + NEGLIGIBLE_KW:
        reason = "min_import" if generator.min_import_kw else "no_backfeed"
    output = min(round(output, 9), room, high)
    if output < NEGLIGIBLE_KW:
        output = 0.0
    elif output < lowest - NEGLIGIBLE_KW:
        output, reason = 0.0, "min_load"
    return output, reason, _band(generator, entry.demand_kw, limit_kw, output, low, high)


def _band(
    generator: Generator, demand_kw: float, limit_kw: float, output: float, low: float, high: float
) -> OutputBand:
    """The range `low` to `high`, narrowed so that following the posted demand gives `output`."""
    limit_kw = max(limit_kw, generator.min_import_kw)
    lowest = generator.lowest_kw
    excess = demand_kw - limit_kw
    start = 0.0
    high = output if output < excess - NEGLIGIBLE_KW else high
    low = output if output > excess + NEGLIGIBLE_KW else min(max(low, lowest), output)
    if lowest and not output:  # plain clipping would cross the gap below the minimum load
        high, start = 0.0, high if high >= lowest else 0.0
    return OutputBand(limit_kw, low, high, start, lowest, generator.min_import_kw)


def _limits(
    site: Site, engine: EngineState, capacity_kw: float, may_start: bool
) -> list[tuple[Reason, float, float]]:
    """Each limit in force as its reason, least output and most output, the weakest first."""
    generator, lowest = site.generator, site.generator.lowest_kw
    running = engine.output_kw > 0
    limits: list[tuple[Reason, float, float]] = []
    if not running and not may_start:
        limits.append(("start_cost", 0.0, 0.0))
    if generator.ramp_kw_per_hour:
        # Starting and stopping cross the gap below the minimum load in one step.
        step = generator.ramp_kw_per_hour * site.hours
        may_stop = engine.output_kw <= max(step, lowest) + NEGLIGIBLE_KW
        least = 0.0 if may_stop else max(engine.output_kw - step, lowest)
        limits.append(("ramp_limited", least, max(engine.output_kw + step, lowest)))
    if running and engine.minutes_in_state < generator.min_run_minutes:
        limits.append(("min_run", lowest, inf))
    if not running and engine.minutes_in_state < generator.min_off_minutes:
        limits.append(("min_off", 0.0, 0.0))
    intervals = 1 if running else generator.shortest_run(site.interval_minutes)
    if not engine.has_hours_for(site, intervals):
        limits.append(("max_hours", 0.0, 0.0))
    limits.append(("at_capacity" if capacity_kw else "generator_unavailable", 0.0, capacity_kw))
    return limits
