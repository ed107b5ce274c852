"""What tiers and credits add to one cycle of the solver's program.

Demand tiers are exact. So are energy tiers that change the price alike in all hours. Otherwise the
cost is not linear in pieces, and a function that is never higher stands in for it.
"""

from collections.abc import Iterator

import numpy as np

from peakshave.billing.bill import Period
from peakshave.billing.energy_tiers import TierStart
from peakshave.billing.ledger import Floats
from peakshave.optimum.grid_draw import GridDraw
from peakshave.optimum.linear_program import LinearProgram, Variables
from peakshave.optimum.piecewise import Linear, positive_part, require_not_negative

NEGLIGIBLE_PER_KWH = 1e-11


def add_tier_costs(
    program: LinearProgram, period: Period, billed: list[Linear], draw: GridDraw
) -> Variables:
    """Adds the cost beyond the first tiers' prices to the objective, and returns its variable.

    `billed` is each charge's billed demand.
    """
    cost = Linear()
    for charge, billed_kw in zip(period.cycle.charges, billed, strict=True):
        # A credit, or a tier that a higher peak makes cheaper, would otherwise raise it for ever.
        program.cap(*next(iter(billed_kw.multiples)))
        for above_kw, change in charge.steps:
            cost += positive_part(program, billed_kw - Linear(above_kw), change >= 0) * change
    _hold_credits_down(program, period, billed)
    cost = sum(_energy_costs(program, period, billed, draw), cost)
    total = program.variables(1, 1.0, lower=cost.low)
    program.total(cost.constant, (1, total), *(cost * -1).terms)
    return total


def _hold_credits_down(program: LinearProgram, period: Period, billed: list[Linear]) -> None:
    """A credit's peak is no higher than that of a charge which covers all its hours."""
    charges = period.cycle.charges
    for credit, own_kw in zip(charges, billed, strict=True):
        number = credit.offsets(charges)
        if number is not None and (not credit.ratchet or credit.ratchet is charges[number].ratchet):
            higher_floor_kw = max(own_kw.low - billed[number].low, 0.0)
            require_not_negative(program, billed[number] + Linear(higher_floor_kw) - own_kw)


def _energy_costs(
    program: LinearProgram, period: Period, billed: list[Linear], draw: GridDraw
) -> Iterator[Linear]:
    """The cost of each step in the price of energy.

    With E the cycle's energy, a step costs f * (the sum over t of change(t) * kWh(t)), where
    f = max(E - start, 0) / E. Let change(t) = mean + deviation(t), and D be the sum over t of
    deviation(t) * kWh(t). Then

        cost = mean * max(E - start, 0) + f * D

    The first part is exact. For the second, f lies in a known range, so

        f * D >= highest f * D - (highest f - lowest f) * max(D, 0)

    The mean is weighted so that D is 0 with no shaving, which keeps the error small.
    """
    cycle = period.cycle
    if not (steps := _energy_steps(period)) or not draw.highest_kw.any():
        return
    usual_kw = draw.idle_kw if draw.idle_kw.any() else draw.highest_kw

    energy = draw.total_kwh(program)
    sizing = (kw for charge, kw in zip(cycle.charges, billed, strict=True) if charge.sizes_tiers)
    billed_kw = next(sizing, Linear())
    start_of = dict[tuple[TierStart, ...], Linear]({(): Linear()})
    for starts, changes in steps.items():
        own = _start_kwh(program, starts[-1], billed_kw)
        before = start_of[starts[:-1]]
        start = start_of[starts] = before + positive_part(program, own - before)
        mean = float(changes @ usual_kw / usual_kw.sum())
        yield positive_part(program, energy - start, mean >= 0) * mean
        if np.abs(changes - mean).max() > NEGLIGIBLE_PER_KWH and start.low < energy.high:
            deviation = draw.weighted_kwh(program, changes - mean)
            highest = 1 - max(start.low, 0.0) / energy.high
            lowest = 1 - start.high / energy.low if start.high < energy.low else 0.0
            yield deviation * highest - positive_part(program, deviation) * (highest - lowest)


def _energy_steps(period: Period) -> dict[tuple[TierStart, ...], Floats]:
    """Each step's change in price in every interval, by the starts up to and including its own."""
    ledger = period.ledger
    steps = dict[tuple[TierStart, ...], Floats]()
    for tiers, places in period.cycle.by_tiers(ledger["start"], ledger["price_per_kwh"]).items():
        for count, change in enumerate(tiers.changes, 1):
            steps.setdefault(tiers.starts[:count], np.zeros(len(ledger)))[places] = change
    return steps


def _start_kwh(program: LinearProgram, start: TierStart, billed_kw: Linear) -> Linear:
    """The lower of the start's two amounts."""
    if start.kwh_per_kw is None:
        return Linear(start.kwh or 0.0)
    by_demand = billed_kw * start.kwh_per_kw
    if start.kwh is None:
        return by_demand
    return by_demand - positive_part(program, by_demand - Linear(start.kwh))
