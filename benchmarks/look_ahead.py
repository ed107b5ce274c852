"""A battery's usual controller: each day, a linear program on the same day of last week."""

import numpy as np

from peakshave.backtest.replay import by_cycle
from peakshave.billing.bill import Period, chain
from peakshave.billing.ledger import Floats, LoadSeries
from peakshave.optimum.linear_program import LinearProgram
from peakshave.settings.battery import Battery
from peakshave.settings.site import Site
from peakshave.site_time import DAY, WEEK


def look_ahead(site: Site, battery: Battery, load: LoadSeries) -> list[Period]:
    """It follows the day's schedule, but never lets the grid pass the planned peaks if it can help.

    It is told the day's true prices.
    """
    parts, stored_kwh = [], battery.capacity_kwh
    for period in by_cycle(site, load):
        ledger, cycle = period.ledger.copy(), period.cycle
        applies = np.array([charge.peak.counts(ledger["start"]) for charge in cycle.charges])
        per_kw = [charge.per_kw for charge in cycle.charges]
        paid_kw, days = np.zeros(len(per_kw)), (ledger["start"] - cycle.start) // DAY
        for day in np.unique(days):
            rows = np.flatnonzero(days == day)
            today, in_hours = ledger[rows], applies[:, rows]
            forecast_kw = np.interp(today["start"] - WEEK, load.starts, load.demand_kw)
            charges = list(zip(per_kw, paid_kw, in_hours, strict=True))
            planned_kw, limits_kw = _plan(
                battery, site.hours, stored_kwh, forecast_kw, today["price_per_kwh"], charges
            )
            for row, demand_kw, kw in zip(rows, today["demand_kw"], planned_kw, strict=True):
                limit_kw = np.maximum(limits_kw, paid_kw).min(where=applies[:, row], initial=np.inf)
                most_kw = min(battery.power_kw, stored_kwh / site.hours, max(demand_kw, 0))
                room_kwh = (battery.capacity_kwh - stored_kwh) / battery.round_trip_efficiency
                kw_out = max(min(max(kw, demand_kw - limit_kw), most_kw), -room_kwh / site.hours)
                stored_kwh = battery.stored_after(stored_kwh, kw_out, site.hours)
                ledger["battery_kw"][row], ledger["grid_kw"][row] = kw_out, demand_kw - kw_out
                paid_kw = np.maximum(paid_kw, applies[:, row] * (demand_kw - kw_out))
        parts.append((cycle, ledger))
    return chain(parts)


def _plan(
    battery: Battery,
    hours: float,
    stored_kwh: float,
    demand_kw: Floats,
    prices: Floats,
    charges: list[tuple[float, float, np.ndarray]],
) -> tuple[Floats, Floats]:
    """The battery's output, and each charge's peak. Energy that is left counts at the top price."""
    program, count, efficiency = LinearProgram(), len(demand_kw), battery.round_trip_efficiency
    most_kw = demand_kw.clip(0, battery.power_kw)
    out = program.variables(count, battery.cost_per_kwh * hours, upper=most_kw)
    into = program.variables(count, upper=battery.most_charge_kw)
    bought = program.variables(count, prices.clip(0) * hours)
    left_worth = np.append(np.zeros(count), -prices.max() / efficiency - 1e-3)
    stored = program.variables(count + 1, left_worth, upper=battery.capacity_kwh)
    program.each(stored_kwh, (1, stored[:1]), most=stored_kwh)
    flows = (1, stored[1:]), (-1, stored[:-1]), (hours, out), (-efficiency * hours, into)
    program.each(np.zeros(count), *flows, most=0)
    program.each(demand_kw, (1, bought), (1, out), (-1, into))
    peaks = np.array([program.variables(1, per_kw, paid)[0] for per_kw, paid, _ in charges])
    for peak, (_, _, applies) in zip(peaks, charges, strict=True):
        if applies.any():
            program.each(demand_kw[applies], (1, peak), (1, out[applies]), (-1, into[applies]))
    values = program.minimise(0).values
    return values[out] - values[into], values[peaks]
