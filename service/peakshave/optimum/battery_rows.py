"""The battery's part of the solver's program.

    stored(t + 1) = stored(t) + hours * (efficiency * charge(t) - discharge(t))

`stored` is the energy above the reserve. A cycle opens full, and may end with none of it left.

Every limit is widened just enough to admit what the ledger records, so that no real schedule costs
less than the program: not even one whose battery did more than its settings allow, or whose
measured charge jumped.
"""

from typing import NamedTuple

import numpy as np

from peakshave.billing.bill import Period
from peakshave.billing.ledger import NEGLIGIBLE_KW, Floats, Ledger, billed_prices
from peakshave.optimum.linear_program import LinearProgram, Term, Variables
from peakshave.settings.battery import Battery


class Limits(NamedTuple):
    """The most in each interval."""

    discharge_kw: Floats
    charge_kw: Floats  # from the grid or the generator
    solar_kw: Floats  # charge from power that would have been exported
    unexplained_kwh: Floats  # what the recorded battery gave from nowhere; below 0, took and lost


class BatteryVariables(NamedTuple):
    battery: Battery
    hours: float
    limits: Limits
    discharge: Variables
    charge: Variables
    solar: Variables
    opening: int  # the variable for the energy with which the cycle opens
    energy_costs: list[Term]

    def added_kwh(self) -> tuple[float, float]:
        """The least and the most that it can add to the energy which the cycle imports."""
        battery, limits = self.battery, self.limits
        spare_kwh = battery.usable_kwh + float(np.abs(limits.unexplained_kwh).sum())
        lost_kwh = float(limits.charge_kw.sum()) * self.hours * (1 - battery.round_trip_efficiency)
        return -spare_kwh - float(limits.solar_kw.sum()) * self.hours, spare_kwh + lost_kwh

    def battery_kw(self, solution: Floats) -> Floats:
        """The solution as a battery could follow it: one way at a time, and never past full."""
        wanted = solution[self.discharge] - solution[self.charge] - solution[self.solar]
        wanted = np.where(np.abs(wanted) < NEGLIGIBLE_KW, 0.0, wanted.round(9))
        gained_kwh = _gained_kwh(self.battery, wanted, self.hours)
        gained_kwh += self.limits.unexplained_kwh.clip(0)
        past_full = solution[self.opening] + np.cumsum(gained_kwh) - self.battery.usable_kwh
        refused_kwh = np.diff(np.maximum.accumulate(past_full.clip(0)), prepend=0.0)
        refused_kw = refused_kwh / self.hours / self.battery.round_trip_efficiency
        return np.where(wanted < 0, np.minimum(wanted + refused_kw, 0).round(9) + 0.0, wanted)


def add_battery(
    program: LinearProgram, battery: Battery, period: Period, opens_full: bool
) -> BatteryVariables:
    """A policy may reach a later cycle with room to charge, which pays where prices are below 0.

    So unless `opens_full`, the cycle opens with whatever charge is best.
    """
    ledger, hours = period.ledger, period.cycle.site.hours
    count = len(period.ledger)
    limits = _limits(battery, period)
    kept = hours * battery.round_trip_efficiency
    price = billed_prices(ledger) * hours
    export_price = ledger["export_price_per_kwh"] * hours
    wear = ledger["wear_per_kwh"] * hours
    discharge = program.variables(count, wear - price, upper=limits.discharge_kw)
    charge = program.variables(count, price, upper=limits.charge_kw)
    solar = program.variables(count, export_price, upper=limits.solar_kw)
    least_kwh = np.r_[battery.usable_kwh if opens_full else 0.0, np.zeros(count)]
    stored = program.variables(count + 1, lower=least_kwh, upper=battery.usable_kwh)
    flows = (hours, discharge), (-kept, charge), (-kept * (limits.solar_kw > 0), solar)
    lost, gained = limits.unexplained_kwh.clip(max=0), limits.unexplained_kwh.clip(0)
    program.each(lost, (1, stored[1:]), (-1, stored[:-1]), *flows, most=gained)
    costs: list[Term] = [(-price, discharge), (price, charge), (export_price, solar)]
    own = BatteryVariables(battery, hours, limits, discharge, charge, solar, stored[0], costs)
    _add_either_or(program, ledger, own)
    return own


def shavable_kw(period: Period) -> Floats:
    """The most that may be taken off the grid: down to the minimum import, or as was metered."""
    ledger, least_kw = period.ledger, period.cycle.site.generator.min_import_kw
    return np.asarray((ledger["demand_kw"] - ledger["grid_kw"].clip(0, least_kw)).clip(0))


def _limits(battery: Battery, period: Period) -> Limits:
    ledger, demand = period.ledger, period.ledger["demand_kw"]
    recorded_kw = np.minimum(ledger["battery_kw"], demand.clip(0))  # less any that was exported
    discharge_kw = np.minimum(shavable_kw(period), ledger["battery_available_kw"])
    charge_kw = np.maximum(_most_charge_kw(battery, period), -recorded_kw)
    solar_kw = np.clip(-demand, 0, charge_kw)
    unexplained = _unexplained_kwh(battery, recorded_kw, period.cycle.site.hours)
    return Limits(
        np.maximum(discharge_kw, recorded_kw), charge_kw - solar_kw, solar_kw, unexplained
    )


def _most_charge_kw(battery: Battery, period: Period) -> Floats:
    """A battery that is out of service takes none, and none takes more than can be supplied."""
    ledger = period.ledger
    connection_kw = period.cycle.site.max_import_kw or np.inf
    spare_kw = connection_kw + ledger["capacity_kw"] - ledger["demand_kw"]
    return np.asarray(
        np.clip(spare_kw, 0, battery.most_charge_kw) * (ledger["battery_available_kw"] > 0)
    )


def _gained_kwh(battery: Battery, battery_kw: Floats, hours: float) -> Floats:
    return -battery_kw * hours * np.where(battery_kw < 0, battery.round_trip_efficiency, 1.0)


def _unexplained_kwh(battery: Battery, recorded_kw: Floats, hours: float) -> Floats:
    """What must be added in each interval to keep the recorded flows between reserve and full."""
    stored = battery.usable_kwh
    unexplained = np.zeros(len(recorded_kw))
    gains = _gained_kwh(battery, recorded_kw, hours)
    for place in np.flatnonzero(gains).tolist():
        implied = stored + float(gains[place])
        stored = min(max(implied, 0.0), battery.usable_kwh)
        unexplained[place] = stored - implied
    return unexplained


def _add_either_or(program: LinearProgram, ledger: Ledger, own: BatteryVariables) -> None:
    """Rules out two things that no battery can do, in the few intervals where they would pay.

    One is to waste energy that it is paid to take, by charging and discharging at once. The other
    is to charge from the grid while solar power is exported at a higher price.
    """
    price = billed_prices(ledger)
    efficiency = own.battery.round_trip_efficiency
    discharge_kw, charge_kw, solar_kw, _ = own.limits
    wasteful = (-price * (1 / efficiency - 1) > ledger["wear_per_kwh"]) & (discharge_kw > 0)
    if len(at := np.flatnonzero(wasteful)):
        charging = program.variables(len(at), upper=1, integer=True)
        program.each(0, (charge_kw[at], charging), (-1, own.charge[at]))
        program.each(-discharge_kw[at], (-discharge_kw[at], charging), (-1, own.discharge[at]))
    cheaper = (price < ledger["export_price_per_kwh"]) & (solar_kw > 0) & (charge_kw > 0)
    if len(at := np.flatnonzero(cheaper)):
        importing = program.variables(len(at), upper=1, integer=True)
        program.each(0, (charge_kw[at], importing), (-1, own.charge[at]))
        program.each(0, (1, own.solar[at]), (-solar_kw[at], importing))
