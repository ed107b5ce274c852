"""The σ̂ that a backtest gives to `lambda-bed` and `lambda-red` in each cycle."""

from dataclasses import replace
from typing import Literal

import numpy as np

from peakshave.backtest.replay import Forecaster
from peakshave.billing.bill import Period, bill
from peakshave.billing.ledger import most_served_kw, rescheduled
from peakshave.forecast.caller_forecast import CurvePoint
from peakshave.optimum.hindsight import NO_RUN_LIMITS, optimum
from peakshave.settings.fields import LARGEST, Amount

SigmaHatChoice = Amount | Literal["perfect", "wrong"]
NEEDED, NOT_NEEDED = 2.0, 0.0  # the policies ask only whether σ̂ is above 1


def sigma_hat_forecaster(choice: SigmaHatChoice, idle: list[Period]) -> Forecaster:
    """`idle` is the load by cycle, as it is billed with the generator off."""
    if choice == "perfect":
        return _perfect(idle)
    by_start = {p.cycle.start: _wrong(p) if choice == "wrong" else choice for p in idle}
    return lambda cycle, _: by_start[cycle.start]


def _perfect(idle: list[Period]) -> Forecaster:
    """A curve that is above 1 for just the layers that the optimum buys from the grid.

    Under several demand charges the optimum's limit, and so the curve, changes with the hour.
    """
    generator = idle[0].cycle.site.generator.changed(**NO_RUN_LIMITS, max_hours_per_year=None)
    limits: dict[int, float] = {}
    for period, best in zip(idle, optimum(generator, idle), strict=True):
        limits_kw = best.limits_kw(period.cycle).clip(max=LARGEST)
        limits.update(zip(period.ledger["start"].tolist(), limits_kw.tolist(), strict=True))
    curves = {kw: (CurvePoint(up_to_kw=kw, sigma_hat=NEEDED),) for kw in set(limits.values())}
    return lambda _, start: curves[limits[start]]


def _wrong(period: Period) -> float:
    """The one number that would cost most if it were believed.

    Above 1 it says to shave nothing, and below 1 to shave as far as the generator can.
    """
    generator, ledger = period.cycle.site.generator, period.ledger
    most_kw = most_served_kw(generator, ledger)
    lowest_peak_kw = (ledger["demand_kw"] - most_kw).max()
    output = np.clip(ledger["demand_kw"] - lowest_peak_kw, 0, most_kw)
    shaved = replace(period, ledger=rescheduled(generator, ledger, output))
    return NEEDED if bill(shaved).total < bill(period).total else NOT_NEEDED
