"""A linear or mixed-integer program, written a whole array of variables or rows at a time."""

from typing import Any, NamedTuple

import highspy
import numpy as np
from numpy.typing import ArrayLike, NDArray

from peakshave.billing.ledger import Floats

DEVEX = 1
Variables = NDArray[np.int32]
Term = tuple[ArrayLike, ArrayLike]  # coefficients, variables


class Minimum(NamedTuple):
    values: Floats  # of every variable, in the best solution found
    bound: float  # a cost that no solution can beat
    proven: bool  # otherwise the solution may cost more, or have fractions for integers
    cut_short: bool = False  # whether a search among integers ran out of time


class LinearProgram:
    def __init__(self) -> None:
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.silent()
        self._integer = False

    def variables(
        self,
        count: int,
        cost: ArrayLike = 0.0,
        lower: ArrayLike = 0.0,
        upper: ArrayLike = np.inf,
        integer: bool = False,
    ) -> Variables:
        """Adds `count` variables, and returns their numbers for use in terms."""
        new = np.arange(count, dtype=np.int32) + self._highs.getNumCol()
        cost, lower, upper = (np.full(count, value, dtype=float) for value in (cost, lower, upper))
        self._highs.addVars(count, lower, upper)
        self._highs.changeColsCost(count, new, cost)
        if integer:
            self._integer = True
            self._highs.changeColsIntegrality(count, new, np.ones(count, dtype=np.uint8))
        return np.asarray(new, dtype=np.int32)

    def each(self, least: ArrayLike, *terms: Term, most: ArrayLike = np.inf) -> None:
        """One row for each element: least <= sum(coefficient * variable) <= most."""
        bound, *parts = np.broadcast_arrays(np.atleast_1d(least), *(x for t in terms for x in t))
        self._add(bound, np.column_stack(parts[::2]), np.column_stack(parts[1::2]), most)

    def total(self, least: float, *terms: Term) -> None:
        """One row that sums over every element of every term."""
        pairs = [np.broadcast_arrays(*map(np.atleast_1d, term)) for term in terms]
        values, columns = (np.concatenate(side)[None] for side in zip(*pairs, strict=True))
        self._add(np.array([least]), values, columns)

    def _add(
        self,
        least: NDArray[Any],
        values: NDArray[Any],
        columns: NDArray[Any],
        most: ArrayLike = np.inf,
    ) -> None:
        used = values != 0
        firsts = np.cumsum(used.sum(axis=1)) - used.sum(axis=1)
        rows = len(least), least.astype(float), np.full(len(least), most, dtype=float)
        status = self._highs.addRows(*rows, used.sum(), firsts, columns[used], values[used])
        assert status != highspy.HighsStatus.kError

    def cap(self, variable: int, lower: float, upper: float) -> None:
        self._highs.changeColBounds(variable, lower, upper)

    def minimise(
        self, seconds: float, most_seconds: float = np.inf, by_interior: bool = False
    ) -> Minimum | None:
        """`seconds` are for the search among integers. With none, they are treated as fractions.

        A program that needs no search is given `most_seconds`, and after that only a rough bound.
        """
        highs = self._highs
        searching = self._integer and seconds > 0
        highs.setOptionValue("solve_relaxation", not searching)
        if not self._integer:  # these programs are small, and solve quickest by the plainest means
            highs.setOptionValue("presolve", "off")
            highs.setOptionValue("simplex_dual_edge_weight_strategy", DEVEX)
        if by_interior and not searching:
            highs.setOptionValue("solver", "ipm")
        highs.setOptionValue("time_limit", seconds if searching else most_seconds)
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", 0.001)
        highs.run()
        status = highs.getModelStatus()
        if status == highspy.HighsModelStatus.kTimeLimit and not searching:
            return self._without_rows()
        info, solution = highs.getInfo(), highs.getSolution()
        bound = info.mip_dual_bound if searching else info.objective_function_value
        if searching and not (solution.value_valid and np.isfinite(bound)):
            return None  # out of time with nothing to show
        assert solution.value_valid, status
        solved = status == highspy.HighsModelStatus.kOptimal
        proven = solved and (searching or not self._integer)
        return Minimum(np.array(solution.col_value), bound, proven, searching and not solved)

    def _without_rows(self) -> Minimum:
        """Each variable at its cheaper end. No solution can cost less."""
        program = self._highs.getLp()
        cost = np.array(program.col_cost_)
        values = np.where(cost < 0, program.col_upper_, program.col_lower_)
        return Minimum(values, float(cost @ values), proven=False)
