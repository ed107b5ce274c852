"""The optimum where there is no closed form, as a linear or mixed-integer program.

    minimise    sum over t of (fuel(t) * output(t) + wear(t) * discharge(t) + price(t) * draw(t))
              + sum over charges k of per_kw(k) * billed(k)  + the cost of starts
              + what tiers add, which `tier_costs` explains
    such that   draw(t) = demand(t) - served(t) - discharge(t) + charge(t) >= 0
                billed(k) is charge k's peak, as `peak_rows` has it

and such that the limits in `engine_rows` and `battery_rows` hold.

Rules that are not convex are relaxed, so the program's cost is a lower bound. It is exact when the
schedule that was found obeys them anyway, and is billed that much. A demand credit is relaxed too:
it may be earned on a higher peak than the schedule has.
"""

from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np

from peakshave.billing.bill import Bill, Period, bill
from peakshave.billing.ledger import billed_prices, outside_peak_kw
from peakshave.billing.ratchets import Peaks, floors_kw, peaks_after
from peakshave.optimum.battery_rows import BatteryVariables, add_battery
from peakshave.optimum.engine_rows import (
    TOLERANCE_KW,
    EngineVariables,
    add_engine,
    add_yearly_hours,
    ramps_down,
)
from peakshave.optimum.grid_draw import GridDraw
from peakshave.optimum.linear_program import LinearProgram, Minimum, Term, Variables
from peakshave.optimum.peak_rows import PeakRows
from peakshave.optimum.piecewise import Linear
from peakshave.optimum.schedules import Solution, rescheduled_periods
from peakshave.optimum.tier_costs import add_tier_costs
from peakshave.settings.battery import Battery
from peakshave.settings.generator import Generator

HALF_A_CENT = 0.005
NEGLIGIBLE_KWH = 1e-3
MOST_SECONDS = 10.0  # for each cycle; several times the longest that a real one has taken
# Intervals in a cycle. With more and a battery, the simplex method can take minutes.
MOST_FOR_SIMPLEX = 4500


class CycleVariables(NamedTuple):
    period: Period
    engine: EngineVariables
    battery: BatteryVariables | None
    peaks: PeakRows
    billed: Variables  # kW, for each charge


def solve(
    generator: Generator,
    periods: list[Period],
    battery: Battery | None = None,
    seconds: float = np.inf,
    opens_full: bool = True,
) -> Solution | None:
    """The best schedule and bound found within `seconds`; None if there is none by then.

    Those are for yes-or-no decisions. With 0 seconds they may be fractions, which gives a bound.
    The rest has `MOST_SECONDS`, unless `seconds` is infinite.
    Unless `opens_full`, even the first cycle's battery may open with any charge.
    """
    likely: list[Bill | None] = [None] * len(periods)
    if generator.counts_runs and seconds == np.inf:  # the bound shows where the peaks will lie
        rough = solve(generator, periods, battery, 0, opens_full)
        likely = [bill(period) for period in rough.periods] if rough else likely
    program = LinearProgram()
    parts = list[CycleVariables]()
    highest_peaks = periods[0].earlier_peaks
    for period, guess in zip(periods, likely, strict=True):
        full = opens_full and not parts
        storage = add_battery(program, battery, period, full) if battery else None
        parts.append(part := _add_cycle(program, generator, storage, period, highest_peaks, guess))
        starts = period.ledger["start"]
        highest_peaks = peaks_after(highest_peaks, period.cycle, starts, part.peaks.draw.highest_kw)
    _add_ratchet(program, parts)
    add_yearly_hours(program, generator, periods, [part.engine for part in parts])
    most_seconds = np.inf if seconds == np.inf else MOST_SECONDS * len(periods)
    is_fine = bool(battery) and max(len(period.ledger) for period in periods) > MOST_FOR_SIMPLEX
    minimum = program.minimise(seconds, most_seconds, by_interior=is_fine)
    return minimum and _solution(generator, parts, minimum)


def _solution(generator: Generator, parts: list[CycleVariables], minimum: Minimum) -> Solution:
    solution, bound, proven, cut_short = minimum
    periods = [part.period for part in parts]
    outputs = [part.engine.output_kw(solution) for part in parts]
    flows = [part.battery.battery_kw(solution) if part.battery else 0.0 for part in parts]
    found = rescheduled_periods(generator, periods, outputs, flows)
    slack = -bound
    for part, best in zip(parts, found, strict=True):
        slack += bill(best, outside_peak_kw(part.period.ledger)).total - _unavoidable(part.period)
    exact = (
        proven and slack <= HALF_A_CENT and all(map(partial(_is_allowed, generator), parts, found))
    )
    return Solution(found, slack if abs(slack) > HALF_A_CENT else 0.0, exact, not cut_short)


def _is_allowed(generator: Generator, part: CycleVariables, best: Period) -> bool:
    """Whether the schedule obeys the rules that the program relaxes, and the bill does not show."""
    ledger = best.ledger
    exports = ledger["grid_kw"] < ledger["demand_kw"].clip(max=0) - TOLERANCE_KW
    conjured = part.battery and part.battery.limits.unexplained_kwh.clip(0).sum() > NEGLIGIBLE_KWH
    return not exports.any() and not conjured and ramps_down(generator, best, part.engine.room_kw)


def _unavoidable(period: Period) -> float:
    """The part of the bill that the program's objective leaves out."""
    ledger, demand = period.ledger, period.ledger["demand_kw"]
    prices = np.where(demand < 0, ledger["export_price_per_kwh"], billed_prices(ledger))
    return float(prices @ demand) * period.cycle.site.hours + period.cycle.fixed_charge


def _add_cycle(
    program: LinearProgram,
    generator: Generator,
    storage: BatteryVariables | None,
    period: Period,
    highest_peaks: Peaks,
    guess: Bill | None,
) -> CycleVariables:
    """`highest_peaks` are the most that the earlier cycles' peaks can be. `guess` saves time."""
    cycle = period.cycle
    engine = add_engine(program, generator, period, storage.limits.charge_kw if storage else 0.0)
    draw = GridDraw.of(program, period, engine, storage)

    engine_off_kw = draw.idle_kw - (storage.limits.discharge_kw if storage else 0.0)
    peaks = PeakRows(program, generator, period, draw, engine, engine_off_kw)
    billed, lowest_kw = peaks.add_billed(guess)

    utility: list[Term] = [
        ([charge.per_kw for charge in cycle.charges], billed),
        *draw.energy_costs,
    ]
    if not cycle.has_plain_prices:
        ratcheted_kw = np.array(floors_kw(cycle, highest_peaks, 0.0))
        highest_kw = np.max([lowest_kw, peaks.measured_kw(draw.highest_kw), ratcheted_kw], axis=0)
        ranges = list(map(Linear.of, billed, lowest_kw, highest_kw))
        utility.append((1, add_tier_costs(program, period, ranges, draw)))
    if cycle.minimum_charge:
        least = cycle.minimum_charge - _unavoidable(period)
        program.total(least, (1, program.variables(1, 1.0)), *utility)
    return CycleVariables(period, engine, storage, peaks, billed)


def _add_ratchet(program: LinearProgram, parts: list[CycleVariables]) -> None:
    """Bills each charge that has a ratchet on at least its share of each earlier peak."""
    ratchets = parts[0].period.cycle.site.tariff.charges.ratchets
    peaks = {name: program.variables(len(parts)) for name in ratchets}
    for number, part in enumerate(parts):
        for peak in part.period.cycle.ratcheted_peaks:
            part.peaks.keep_under(peak, peaks[peak.stated.name][number])
    for (number, earlier), (_, later) in combinations(enumerate(parts), 2):
        cycle = later.period.cycle
        for charge, billed in zip(cycle.charges, later.billed, strict=True):
            if charge.ratchet:
                share = charge.ratchet.share(earlier.period.cycle.month, cycle.month)
                program.each(0, (1, billed), (-share, peaks[charge.name][number]))
