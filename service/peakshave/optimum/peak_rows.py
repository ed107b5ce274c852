"""A charge's peak, as rows of the solver's program: billed >= draw(t) wherever t counts."""

from math import inf
from typing import NamedTuple

import numpy as np

from peakshave.billing.bill import Bill, Period
from peakshave.billing.ledger import Floats
from peakshave.billing.peak import Peak
from peakshave.optimum.engine_rows import EngineVariables, add_steps, beyond_hours_kw
from peakshave.optimum.grid_draw import GridDraw
from peakshave.optimum.linear_program import LinearProgram, Variables
from peakshave.settings.generator import Generator


class PeakRows(NamedTuple):
    program: LinearProgram
    generator: Generator
    period: Period
    draw: GridDraw
    engine: EngineVariables
    engine_off_kw: Floats  # the least that the grid can supply without the engine

    def measured_kw(self, grid_kw: Floats) -> Floats:
        """Each charge's peak if these were the draws."""
        starts = self.period.ledger["start"]
        return np.array([c.peak.measured(starts, grid_kw).kw for c in self.period.cycle.charges])

    def add_billed(self, guess: Bill | None) -> tuple[Variables, Floats]:
        """For each charge, a priced variable for its billed demand, and the least that can be."""
        period, charges, off_kw = self.period, self.period.cycle.charges, self.engine_off_kw
        hours = [charge.peak.counts(period.ledger["start"]) for charge in charges]
        unserved_kw = [beyond_hours_kw(self.generator, period, off_kw[own]) for own in hours]
        forced_kw = np.maximum(self.measured_kw(self.draw.lowest_kw), unserved_kw)
        lowest_kw = np.maximum(period.floors_kw(), forced_kw)
        billed = self.program.variables(len(charges), [c.per_kw for c in charges], lower=lowest_kw)
        for number, (variable, least_kw) in enumerate(zip(billed, lowest_kw, strict=True)):
            self.keep_under(charges[number].peak, variable, least_kw)
            if (on := self.engine.on) is not None:
                above = hours[number] & (off_kw > least_kw)
                likely_kw = guess.charges[number].billed_kw if guess else None
                add_steps(self.program, variable, least_kw, off_kw[above], on[above], likely_kw)
        return billed, lowest_kw

    def keep_under(self, peak: Peak, variable: int, least_kw: float = -inf) -> None:
        """Holds the peak at or below the variable, which is known to be `least_kw` or more."""
        draw = self.draw
        where = peak.counts(self.period.ledger["start"]) & (draw.highest_kw > least_kw)
        relief = ((sign, each[where]) for sign, each in draw.relief)
        self.program.each(draw.idle_kw[where], *relief, (1, variable))
