"""The generator's part of the solver's program: its output, ramp, runs and permitted hours.

Two rules are not convex: a falling load overrides the ramp, and a load bank takes only what the
load cannot. Both are relaxed.
"""

from typing import NamedTuple

import numpy as np

from peakshave.billing.bill import Period
from peakshave.billing.ledger import NEGLIGIBLE_KW, Floats, billed_prices, most_served_kw
from peakshave.optimum.linear_program import LinearProgram, Variables
from peakshave.settings.generator import Generator
from peakshave.site_time import wall_clock

TOLERANCE_KW = 1e-4
MOST_STEPS = 128  # more would tighten the bound a little, and slow every solve


class EngineVariables(NamedTuple):
    """One cycle's variables and their bounds, with one of each for each interval."""

    output: Variables
    most_kw: Floats
    served: Variables  # the output that reaches the load or the battery, and not a load bank
    most_served_kw: Floats
    room_kw: Floats  # the most output while no battery is charging
    on: Variables | None = None  # 1 while running; None where running costs nothing in itself

    def output_kw(self, solution: Floats) -> Floats:
        """Without the solver's rounding noise."""
        output = solution[self.output].round(9)
        if self.on is not None:
            output *= solution[self.on] > TOLERANCE_KW
        return np.where(output < NEGLIGIBLE_KW, 0.0, output)


def add_engine(
    program: LinearProgram, generator: Generator, period: Period, charge_kw: Floats | float
) -> EngineVariables:
    """`charge_kw` is the most that a battery could take from it, on top of the load."""
    ledger, hours = period.ledger, period.cycle.site.hours
    count = len(period.ledger)
    price = billed_prices(ledger) * hours
    fuel = ledger["fuel_per_kwh"] * hours
    capacity_kw = np.maximum(ledger["capacity_kw"], ledger["generator_kw"])
    load_kw = most_served_kw(generator, ledger)
    served_kw = np.clip(capacity_kw, load_kw, load_kw + charge_kw)
    if generator.allow_surplus:
        served = program.variables(count, -price, upper=served_kw)
        output = program.variables(count, fuel, upper=capacity_kw)
        program.each(0, (1, output), (-1, served))
        engine = EngineVariables(output, capacity_kw, served, served_kw, capacity_kw)
    else:
        room_kw, served_kw = (
            np.where(kw < generator.lowest_kw - NEGLIGIBLE_KW, 0.0, kw)
            for kw in (load_kw, served_kw)
        )
        output = program.variables(count, fuel - price, upper=served_kw)
        engine = EngineVariables(output, served_kw, output, served_kw, room_kw)
    if generator.counts_runs:
        engine = engine._replace(on=_add_runs(program, generator, period, engine))
    if generator.ramp_kw_per_hour:
        _add_ramp(program, generator, period, engine)
    return engine


def _follows(period: Period) -> np.ndarray:
    """Whether each interval comes straight after one in the ledger."""
    gaps = np.diff(period.ledger["start"]) > period.cycle.site.step
    return np.asarray(np.r_[period.output_before_kw is not None, ~gaps])


def _ramp_kw(generator: Generator, period: Period) -> float:
    return (generator.ramp_kw_per_hour or np.inf) * period.cycle.site.hours


def _add_ramp(
    program: LinearProgram, generator: Generator, period: Period, engine: EngineVariables
) -> None:
    """Limits the change of output from each interval to the next.

    A larger step that the ledger shows was made is allowed, so the real schedule is never cheaper.
    """
    output, most = engine.output, engine.most_kw
    ramp = _ramp_kw(generator, period)
    follows = _follows(period)
    jump = max(generator.lowest_kw - ramp, 0.0)  # starts and stops cross the minimum load
    made = period.ledger["generator_kw"] - period.previous_kw()
    up, down = np.maximum(made, ramp), np.maximum(-made, ramp)
    on = output if engine.on is None else engine.on  # then every jump is 0

    program.each(-up[~follows] - jump, (-1, output[~follows]))
    now = np.flatnonzero(follows[1:]) + 1
    was = now - 1
    program.each(-up[now] - jump, (1, output[was]), (-1, output[now]), (-jump, on[was]))
    if generator.max_hours_per_year is None:  # the last permitted hour also overrides the ramp
        # The tightest straight line under min(previous - ramp, load).
        highest_kw = np.maximum(most[was] - down[now], NEGLIGIBLE_KW)
        slope = np.minimum(engine.room_kw[now] / highest_kw, 1.0)
        terms = (1, output[now]), (-slope, output[was]), (-slope * jump, on[now])
        program.each(-slope * (down[now] + jump), *terms)


def ramps_down(generator: Generator, period: Period, room_kw: Floats) -> bool:
    """Whether the schedule obeys the true ramp on the way down, which the program relaxes."""
    previous = period.previous_kw()[1:]
    output = period.ledger["generator_kw"][1:]
    ramp = _ramp_kw(generator, period)
    stopped = (output == 0) & (previous <= generator.lowest_kw + TOLERANCE_KW)
    return bool(
        np.all(stopped | (output >= np.minimum(previous - ramp, room_kw[1:]) - TOLERANCE_KW))
    )


def _add_runs(
    program: LinearProgram, generator: Generator, period: Period, engine: EngineVariables
) -> Variables:
    """Adds the minimum load, run and rest, and the cost of starts. Returns the `on` variables."""
    output, most_kw = engine.output, engine.most_kw
    count = len(output)
    follows = _follows(period)
    minutes = period.cycle.site.interval_minutes
    on = program.variables(count, upper=most_kw > 0, integer=True)
    starts = program.variables(count, period.ledger["start_cost"], upper=1)
    program.each(0, (most_kw, on), (-1, output))
    program.each(0, (1, output), (-np.minimum(generator.lowest_kw or TOLERANCE_KW, most_kw), on))
    program.each(0, (1, starts[~follows]), (-1, on[~follows]))
    now = np.flatnonzero(follows[1:]) + 1
    program.each(0, (1, starts[now]), (1, on[now - 1]), (-1, on[now]))

    def recent(length: int, stretch: np.ndarray) -> list[tuple[Floats, Variables]]:
        """Minus the starts in the last `length` intervals of the same stretch."""
        back = [np.arange(count) - steps for steps in range(min(length, count))]
        return [(-1.0 * ((i >= 0) & (stretch[i] == stretch)), starts[i]) for i in back]

    # A gap, or a load too low to run on, ends a run early.
    if (run := generator.shortest_run(minutes)) > 1:
        program.each(0, (1, on), *recent(run, np.cumsum(~follows | (engine.room_kw == 0))))
    if (rest := int(np.ceil(generator.min_off_minutes / minutes))) > 1:
        stretch = np.cumsum(~follows)
        then = np.maximum(np.arange(count) - rest, 0)
        linked = (np.arange(count) >= rest) & (stretch[then] == stretch)
        program.each(-1, (-1.0 * linked, on[then]), *recent(rest, stretch))
    return on


def add_steps(
    program: LinearProgram,
    peak: int,
    floor: float,
    demand_kw: Floats,
    on: Variables,
    likely_kw: float | None,
) -> None:
    """States that an interval with the engine off puts all of `demand_kw` into the peak.

    The other rows imply it, but this form is far quicker to solve. Of some rising levels of demand,
    `reached[i]` is 1 if the peak is at least the i-th, and the peak is the sum of those steps.
    """
    levels = _levels(np.unique(demand_kw), likely_kw)
    reached = program.variables(len(levels), upper=1)
    program.each(1, (1, reached[levels.searchsorted(demand_kw, "right") - 1]), (1, on))
    program.each(0, (1, reached[:-1]), (-1, reached[1:]))
    program.total(floor, (1, peak), (-np.diff(levels, prepend=floor), reached))


def _levels(all_kw: Floats, likely_kw: float | None) -> Floats:
    """Any choice that has the lowest is valid. A proof needs them close together near the peak."""
    if len(all_kw) <= MOST_STEPS:
        return all_kw
    if likely_kw is None:
        return all_kw.take(np.linspace(0, len(all_kw) - 1, MOST_STEPS).astype(int))
    wide = np.linspace(0, len(all_kw) - 1, MOST_STEPS // 4).astype(int)
    offsets = np.arange(-MOST_STEPS // 2, MOST_STEPS // 2)
    near = all_kw.searchsorted(likely_kw) + np.r_[offsets, 4 * offsets]
    return np.unique(all_kw.take(np.r_[wide, near], mode="clip"))


def beyond_hours_kw(generator: Generator, period: Period, demand_kw: Floats) -> float:
    """The highest of these demands that is left when all permitted hours go to the highest."""
    if generator.max_hours_per_year is None:
        return 0.0
    years = len(np.unique(_years([period])))
    count = int(years * generator.max_hours_per_year / period.cycle.site.hours + 1e-6)
    return float(np.sort(demand_kw)[-count - 1]) if count < len(demand_kw) else 0.0


def _years(periods: list[Period]) -> np.ndarray:
    starts = np.concatenate([period.ledger["start"] for period in periods])
    clock = wall_clock(starts, periods[0].cycle.site.zone)
    return clock.astype("datetime64[s]").astype("datetime64[Y]")


def add_yearly_hours(
    program: LinearProgram,
    generator: Generator,
    periods: list[Period],
    engines: list[EngineVariables],
) -> None:
    if generator.max_hours_per_year is None:
        return
    site = periods[0].cycle.site
    years = _years(periods)
    on = np.concatenate([engine.on for engine in engines if engine.on is not None])
    for year in np.unique(years):
        program.total(-generator.max_hours_per_year, (-site.hours, on[years == year]))
