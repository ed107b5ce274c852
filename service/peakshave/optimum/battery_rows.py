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


class BatteryVariables(NamedTuple):
    """One cycle's variables and their bounds, with one of each for each interval."""

    battery: Battery
    hours: float
    discharge: Variables
    most_discharge_kw: Floats
    charge: Variables  # from the grid or the generator
    most_charge_kw: Floats
    solar: Variables  # charge from power that would have been exported
    opening: int  # the variable for the energy with which the cycle opens
    unexplained_kwh: Floats  # what the recorded battery gave from nowhere, or took and lost
    net_kwh: tuple[float, float]  # the least and most by which it can raise the cycle's import
    energy_costs: list[Term]

    def battery_kw(self, solution: Floats) -> Floats:
        """The solution as a battery could follow it: one way at a time, and never past full."""
        wanted = solution[self.discharge] - solution[self.charge] - solution[self.solar]
        wanted = np.where(np.abs(wanted) < NEGLIGIBLE_KW, 0.0, wanted.round(9))
        gained_kwh = _gained_kwh(self.battery, wanted, self.hours) + self.unexplained_kwh.clip(0)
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
    ledger, hours, count = period.ledger, period.cycle.site.hours, len(period.ledger)
    demand, efficiency = ledger["demand_kw"], battery.round_trip_efficiency
    recorded_kw = np.minimum(ledger["battery_kw"], demand.clip(0))  # less any that was exported
    discharge_kw = np.maximum(np.clip(demand, 0, ledger["battery_available_kw"]), recorded_kw)
    charge_kw = np.maximum(_most_charge_kw(battery, period), -recorded_kw)
    solar_kw = np.clip(-demand, 0, charge_kw)
    price, export_price = billed_prices(ledger) * hours, ledger["export_price_per_kwh"] * hours

    discharge = program.variables(count, ledger["wear_per_kwh"] * hours - price, upper=discharge_kw)
    charge = program.variables(count, price, upper=charge_kw - solar_kw)
    solar = program.variables(count, export_price, upper=solar_kw)
    least_kwh = np.r_[battery.usable_kwh if opens_full else 0.0, np.zeros(count)]
    stored = program.variables(count + 1, lower=least_kwh, upper=battery.usable_kwh)
    unexplained = _unexplained_kwh(battery, recorded_kw, hours)
    program.each(
        unexplained.clip(max=0),
        *((1, stored[1:]), (-1, stored[:-1]), (hours, discharge)),
        *((-hours * efficiency, charge), (-hours * efficiency * (solar_kw > 0), solar)),
        most=unexplained.clip(0),
    )
    spare_kwh = battery.usable_kwh + float(np.abs(unexplained).sum())
    net_kwh = (
        -spare_kwh - float(solar_kw.sum()) * hours,
        spare_kwh + float(charge_kw.sum()) * hours * (1 - efficiency),
    )
    variables = BatteryVariables(
        battery,
        hours,
        discharge,
        discharge_kw,
        charge,
        charge_kw - solar_kw,
        solar,
        stored[0],
        unexplained,
        net_kwh,
        [(-price, discharge), (price, charge), (export_price, solar)],
    )
    _add_either_or(program, ledger, variables, solar_kw)
    return variables


def _most_charge_kw(battery: Battery, period: Period) -> Floats:
    """A battery that is out of service takes none, and none takes more than can be supplied."""
    ledger, connection_kw = period.ledger, period.cycle.site.max_import_kw or np.inf
    spare_kw = connection_kw + ledger["capacity_kw"] - ledger["demand_kw"]
    return np.asarray(
        np.clip(spare_kw, 0, battery.most_charge_kw) * (ledger["battery_available_kw"] > 0)
    )


def _gained_kwh(battery: Battery, battery_kw: Floats, hours: float) -> Floats:
    return -battery_kw * hours * np.where(battery_kw < 0, battery.round_trip_efficiency, 1.0)


def _unexplained_kwh(battery: Battery, recorded_kw: Floats, hours: float) -> Floats:
    """What must be added in each interval to keep the recorded flows between reserve and full."""
    stored, unexplained = battery.usable_kwh, np.zeros(len(recorded_kw))
    gains = _gained_kwh(battery, recorded_kw, hours)
    for place in np.flatnonzero(gains).tolist():
        implied = stored + float(gains[place])
        stored = min(max(implied, 0.0), battery.usable_kwh)
        unexplained[place] = stored - implied
    return unexplained


def _add_either_or(
    program: LinearProgram, ledger: Ledger, own: BatteryVariables, solar_kw: Floats
) -> None:
    """Rules out two things that no battery can do, in the few intervals where they would pay.

    One is to waste energy that it is paid to take, by charging and discharging at once. The other
    is to charge from the grid while solar power is exported at a higher price.
    """
    price, efficiency = billed_prices(ledger), own.battery.round_trip_efficiency
    wasteful = (-price * (1 / efficiency - 1) > ledger["wear_per_kwh"]) & (
        own.most_discharge_kw > 0
    )
    if count := int(wasteful.sum()):
        charging = program.variables(count, upper=1, integer=True)
        charge_kw, discharge_kw = own.most_charge_kw[wasteful], own.most_discharge_kw[wasteful]
        program.each(0, (charge_kw, charging), (-1, own.charge[wasteful]))
        program.each(-discharge_kw, (-discharge_kw, charging), (-1, own.discharge[wasteful]))
    both = (price < ledger["export_price_per_kwh"]) & (solar_kw > 0) & (own.most_charge_kw > 0)
    if count := int(both.sum()):
        importing = program.variables(count, upper=1, integer=True)
        program.each(0, (own.most_charge_kw[both], importing), (-1, own.charge[both]))
        program.each(0, (1, own.solar[both]), (-solar_kw[both], importing))
