"""The theorems' ratios, beside the worst that the engine is measured to do.

The load is the paper's hard case: one layer at the lowest price, which stops after any number of
hours. An online rule cannot tell when, so one run gives the cost for every stopping time.
"""

from functools import cache
from math import e, inf

import numpy as np

from peakshave.backtest.experiments.curves import Curve, Curves
from peakshave.backtest.experiments.instance import Instance, threshold_pairs
from peakshave.billing.ledger import Floats, LoadSeries
from peakshave.policy.guarantee import expected_ratios
from peakshave.site_time import HOUR

BETA, HOURS, DRAWS = 0.2, 744, 20_000
PER_KW = 100  # with fuel at 1, as the paper's p_m = 100 p_g
BREAK_EVEN_HOURS = PER_KW / (1 - BETA)
DISTRUSTS = (0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
JANUARY = 1514764800
# The last hour has no demand. Its price is there to set the cost of fuel.
_LOAD = LoadSeries(
    JANUARY + HOUR * np.arange(HOURS),
    np.r_[np.ones(HOURS - 1), 0.0],
    np.r_[np.full(HOURS - 1, BETA), 1.0],
)
_LAYER = Instance(_LOAD, "UTC", 1.0, capacity_share=1.0)


@cache
def _cost_so_far(switch_hour: int) -> Floats:
    threshold = switch_hour / BREAK_EVEN_HOURS
    ledger = _LAYER.schedule((threshold, threshold), 0.0)[:-1]
    running = np.cumsum(ledger["generator_kw"] + BETA * ledger["grid_kw"])
    return np.asarray(running + PER_KW * np.maximum.accumulate(ledger["grid_kw"]))


def _mean_cost_so_far(switch_hours: Floats) -> Floats:
    hours, counts = np.unique(np.ceil(switch_hours.clip(0, HOURS) - 1e-6), return_counts=True)
    return np.asarray(np.average([_cost_so_far(int(hour)) for hour in hours], 0, counts))


def measured(name: str, distrust: float) -> tuple[float, float]:
    """The worst ratio for any forecast, and for a right one."""
    hours = np.arange(1, HOURS)
    optimal = np.minimum(hours, BETA * hours + PER_KW)
    switch = np.array(threshold_pairs(name, distrust, BETA, DRAWS)) * BREAK_EVEN_HOURS
    needed, rare = (_mean_cost_so_far(side) / optimal for side in switch.T)
    right = np.where(hours > BREAK_EVEN_HOURS, needed, rare)
    return float(max(needed.max(), rare.max())), float(right.max())


def curves() -> tuple[Curves, Curves]:
    """Robustness and consistency, for each of DISTRUSTS."""
    scale = e - 1 + BETA
    trusts = DISTRUSTS
    pairs = {
        Curve("lambda-bed", "Theorem 2", dash="dash"): [
            (1 + (1 - BETA) / t, 1 + t) for t in trusts
        ],
        Curve("lambda-bed", "measured"): [measured("lambda-bed", t) for t in trusts],
        Curve("lambda-red", "Theorem 3", dash="dash"): [
            (e / scale + (1 - t) * (1 - BETA) / BETA, expected_ratios(t, BETA, PER_KW, 0)[1])
            for t in trusts
        ],
        Curve("lambda-red", "our bound", dash="dot"): [
            expected_ratios(t, BETA, PER_KW, inf) for t in trusts
        ],
        Curve("lambda-red", "measured"): [measured("lambda-red", t) for t in trusts],
        Curve("naive", "measured"): [measured("naive", t) for t in trusts],
    }
    robust, consistent = (
        {curve: [p[side] for p in ratios] for curve, ratios in pairs.items()} for side in (0, 1)
    )
    return robust, consistent
