"""How a ratchet and a minimum charge change what a peak costs."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from peakshave.billing.ledger import Floats
from peakshave.billing.ratchets import known_peaks
from peakshave.forecast.load.rest_of_cycle import RestOfCycle
from peakshave.planning.peak_prices import PeakPrices
from peakshave.policy.rule import Situation
from peakshave.site_time import HOUR

PeakCost = Callable[[int, Floats], Floats]  # what the charge of that number bills at each peak


def ratchet_cost(
    now: Situation, name: str, peaks_kw: Floats, cost: Callable[[Floats], Floats]
) -> Floats:
    """What each peak, set now under the named charge, would add to later bills.

    `cost` is what one cycle pays for a billed demand. Each later month is expected to repeat last
    year's peak. Where that is unknown, it is taken to be as high as this one, and so safe.
    """
    cycle, tariff = now.cycle, now.cycle.site.tariff
    added = np.zeros(len(peaks_kw))
    ratchet = tariff.charges.ratchets[name]
    charge = tariff.charges.named(name)
    known = known_peaks(cycle, name, now.state.earlier_peaks)
    expected = known | {m + 12: kw for m, kw in known.items() if m + 12 > cycle.month}
    for month in range(cycle.month + 1, cycle.month + 1 + ratchet.lookback_months):
        out_of_season = charge.ratchet and not charge.in_month[month % 12]
        if month in expected and not out_of_season:
            others = (ratchet.share(earlier, month) * kw for earlier, kw in expected.items())
            anyway_kw = np.array([max(expected[month], tariff.min_kw_of(charge), *others)])
            ratcheted_kw = np.maximum(ratchet.share(cycle.month, month) * peaks_kw, anyway_kw)
            added += cost(ratcheted_kw) - cost(anyway_kw)
    return added


def peak_cost(prices: PeakPrices, bars: Sequence[float] = ()) -> PeakCost:
    """What a charge adds to this bill, times any bar, and to later bills through a ratchet."""
    now = prices.rest.now

    def cost(number: int, limits_kw: Floats) -> Floats:
        charge = now.cycle.charges[number]
        total = prices.cost(number, limits_kw) * (bars[number] if bars else 1.0)
        if charge.ratchet:
            total += ratchet_cost(now, charge.name, limits_kw, partial(prices.cost, number))
        # A higher limit cannot earn anything, since the load need not rise to it.
        return np.maximum.accumulate(total)

    return cost


def ratchet_factors(rest: RestOfCycle) -> dict[str, float]:
    """For each charge with a ratchet, how many times the recent load's top kW would be billed."""
    factors = {}
    for name in rest.now.cycle.site.tariff.charges.ratchets:
        top_two_kw = rest.history.demand_kw.max() - np.array([1.0, 0.0])
        below, top = ratchet_cost(rest.now, name, top_two_kw, lambda billed_kw: billed_kw)
        factors[name] = float(1 + top - below)
    return factors


def free_kw(rest: RestOfCycle, prices: PeakPrices) -> float:
    """The peak up to which the minimum charge would be billed anyway, so that shaving is no use.

    That is the peak which costs the minimum charge - fixed charges - expected energy cost.
    """
    if not (cycle := rest.now.cycle).minimum_charge:
        return 0.0
    past = rest.history
    energy_per_hour = np.nan_to_num(past.price_per_kwh * past.demand_kw.clip(0)).mean()
    energy = energy_per_hour * (cycle.end - cycle.start) / HOUR + rest.tier_surcharge(np.zeros(1))
    left = cycle.minimum_charge - cycle.fixed_charge - float(energy[0])
    for corner_kw in (*prices.corners_kw[::-1], 0.0):
        peaks_kw = np.array([corner_kw, corner_kw + 1])
        costs = (
            prices.cost(number, peaks_kw) * charge.peak.stated.peaks_per_cycle
            for number, charge in enumerate(cycle.charges)
        )
        cost, one_kw_higher = sum(costs, np.zeros(2))
        if cost <= left and cost < one_kw_higher:
            return float(corner_kw + (left - cost) / (one_kw_higher - cost))
    return 0.0
