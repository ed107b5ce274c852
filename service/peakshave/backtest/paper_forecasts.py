"""The σ̂ that a backtest gives to `lambda-bed` and `lambda-red` in each cycle."""

from dataclasses import replace
from typing import Literal

import numpy as np

from peakshave.backtest.replay import Forecaster
from peakshave.billing.bill import Period, bill
from peakshave.billing.ledger import LoadSeries, most_served_kw, rescheduled
from peakshave.forecast.caller_forecast import CurvePoint, SigmaHat
from peakshave.optimum.closed_form import best_limit_kw
from peakshave.settings.fields import Amount

SigmaHatChoice = Amount | Literal["perfect", "wrong"]
NEEDED, NOT_NEEDED = 2.0, 0.0  # the policies ask only whether σ̂ is above 1


def sigma_hat_forecaster(
    choice: SigmaHatChoice, idle: list[Period], load: LoadSeries
) -> Forecaster:
    """`idle` is the load by cycle, as it is billed with the generator off."""

    def of(period: Period) -> SigmaHat | LoadSeries:
        if choice == "perfect":
            return _perfect(period, load)
        return _wrong(period) if choice == "wrong" else choice

    by_start = {period.cycle.start: of(period) for period in idle}
    return lambda cycle, _: by_start[cycle.start]


def _perfect(period: Period, load: LoadSeries) -> SigmaHat | LoadSeries:
    """The curve that is on the right side of 1 for every layer.

    One curve cannot be right for several charges or for tiers, so there it is the load itself.
    """
    cycle = period.cycle
    if len(cycle.charges) != 1 or not cycle.has_plain_prices:
        return load
    return (CurvePoint(up_to_kw=best_limit_kw(cycle.site.generator, period), sigma_hat=NEEDED),)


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
