"""Turns the outputs that were found for successive cycles into periods that can be billed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from peakshave.billing.bill import Period, chain
from peakshave.billing.ledger import Floats, rescheduled
from peakshave.settings.generator import Generator


class Solution(NamedTuple):
    periods: list[Period]  # with the schedule that was found
    slack: float  # their bills less the cost that no schedule can beat
    exact: bool  # whether the schedule is allowed, and has that cost
    finished: bool = True  # False where the search ran out of time


def rescheduled_periods(
    generator: Generator,
    periods: Sequence[Period],
    outputs: Sequence[Floats],
    battery_kw: Sequence[Floats | float],
) -> list[Period]:
    """The periods with these outputs, each inheriting the peaks that the earlier ones now have.

    A cycle that follows straight on from another may open at any output, so it is taken to find
    the engine running and pays for no start there.
    """
    cycles = [
        (period.cycle, rescheduled(generator, period.ledger, output, flow))
        for period, output, flow in zip(periods, outputs, battery_kw, strict=True)
    ]
    return [
        replace(
            new, output_before_kw=None if old.output_before_kw is None else generator.capacity_kw
        )
        for old, new in zip(periods, chain(cycles, periods[0].earlier_peaks), strict=True)
    ]
