"""Puts a price on a running hour where a permit limits them, so that they go to the peaks."""

import numpy as np

from peakshave.forecast.load.rest_of_cycle import RestOfCycle
from peakshave.site_time import local

MONTH_HOURS = 730


def hour_value(rest: RestOfCycle, energy_per_kw: float) -> float:
    """What one more permitted hour would save in a typical month of the rest of the year.

    Spread evenly, the hours left shave a month's load down to some level. One more hour lowers
    that level by the slope of the load's duration curve there, and burns fuel to do it:

        value = (demand charge - premium * hours a month) * slope in kW per hour

    The slope is taken between half and one and a half times the month's hours. The demand charge
    is that of the tier there, plus `energy_per_kw`, which a kW adds to the energy bill.
    """
    site, engine, entry = rest.now.site, rest.now.engine, rest.now.entry
    if site.generator.max_hours_per_year is None:
        return 0.0
    today = local(entry.start, site.zone)
    months_left = max(13 - today.month - today.day / 31, 1.0)
    hours = (
        max(site.generator.max_hours_per_year - engine.year_minutes / 60, site.hours) / months_left
    )
    shares = np.clip(np.array([0, 0.5, 1.5]) * hours / MONTH_HOURS, 0, 1)
    levels = np.quantile(rest.history.demand_kw, 1 - shares)
    _, upper, lower = levels.clip(levels[0] - site.generator.capacity_kw)
    charges = site.tariff.charges.all_demand_charges
    per_kw = energy_per_kw + sum(
        charge.per_kw_at(upper) * charge.peaks_per_cycle * charge.in_month[today.month - 1 :].mean()
        for charge in charges
    )
    premium = entry.fuel_per_kwh - (rest.prices.mean() if len(rest.starts) else 0.0)
    return max(float((per_kw - premium * hours) * (upper - lower) / hours), 0.0)
