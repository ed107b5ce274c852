"""The power drawn from the grid, in terms of the solver's variables."""

from typing import NamedTuple

import numpy as np

from peakshave.billing.bill import Period
from peakshave.billing.ledger import Floats, billed_prices
from peakshave.optimum.battery_rows import BatteryVariables, shavable_kw
from peakshave.optimum.engine_rows import EngineVariables
from peakshave.optimum.linear_program import LinearProgram, Term, Variables
from peakshave.optimum.piecewise import Linear


class GridDraw(NamedTuple):
    """In each interval, draw = idle_kw - the sum over `relief` of sign * variable."""

    hours: float
    idle_kw: Floats
    relief: list[tuple[int, Variables]]
    lowest_kw: Floats
    highest_kw: Floats
    kwh_range: tuple[float, float]  # of the whole cycle
    energy_costs: list[Term]  # what the variables add to the utility's bill for energy

    @classmethod
    def of(
        cls,
        program: LinearProgram,
        period: Period,
        engine: EngineVariables,
        battery: BatteryVariables | None,
    ) -> "GridDraw":
        """With a battery, it also adds the rows that keep the two from exporting together."""
        hours = period.cycle.site.hours
        idle_kw = period.ledger["demand_kw"].clip(0)
        relief = [(1, engine.served)]
        costs: list[Term] = [(-billed_prices(period.ledger) * hours, engine.served)]
        lowest_kw = idle_kw - engine.most_served_kw
        highest_kw = idle_kw
        least_kwh, most_kwh = float(lowest_kw.sum()) * hours, float(idle_kw.sum()) * hours
        if battery:
            relief += [(1, battery.discharge), (-1, battery.charge)]
            costs += battery.energy_costs
            lowest_kw = lowest_kw - battery.limits.discharge_kw
            highest_kw = idle_kw + battery.limits.charge_kw
            least_added, most_added = battery.added_kwh()
            least_kwh, most_kwh = least_kwh + least_added, most_kwh + most_added
            room_kw = shavable_kw(period)
            tight = engine.most_served_kw + battery.limits.discharge_kw > room_kw
            program.each(-room_kw[tight], *((-sign, each[tight]) for sign, each in relief))
        kwh_range = max(least_kwh, 0.0), most_kwh
        return cls(hours, idle_kw, relief, lowest_kw.clip(0), highest_kw, kwh_range, costs)

    def total_kwh(self, program: LinearProgram) -> Linear:
        """The cycle's energy, as a variable."""
        return self._summed(program, np.ones(len(self.idle_kw)), *self.kwh_range)

    def weighted_kwh(self, program: LinearProgram, weights: Floats) -> Linear:
        """The sum over t of weight(t) * kWh(t), as a variable."""
        ends = np.array([self.lowest_kw, self.highest_kw]) * weights * self.hours
        return self._summed(program, weights, ends.min(axis=0).sum(), ends.max(axis=0).sum())

    def _summed(self, program: LinearProgram, weights: Floats, low: float, high: float) -> Linear:
        total = Linear.new(program, low, high)
        idle = float(weights @ self.idle_kw) * self.hours
        for side in (1, -1):
            terms = ((side * sign * weights * self.hours, each) for sign, each in self.relief)
            program.total(side * idle, *(total * side).terms, *terms)
        return total
