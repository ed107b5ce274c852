"""The cheapest schedule in hindsight. No policy can beat it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from peakshave.billing.bill import Bill, Period, bill
from peakshave.billing.cycle import Cycle
from peakshave.billing.ledger import NEGLIGIBLE_KW, Floats, Ledger, most_served_kw, outside_peak_kw
from peakshave.optimum.closed_form import closed_form
from peakshave.optimum.schedules import Solution, rescheduled_periods
from peakshave.settings.battery import Battery
from peakshave.settings.generator import Generator

PROOF_SECONDS = 1.0  # for each cycle's yes-or-no decisions, unless a proof is insisted on
MOST_PROOF_SECONDS = 3.0  # for cycles that are solved together
MOST_RUN_INTERVALS = 1500  # with more, even a bound that keeps the limits on runs is slow
NO_RUN_LIMITS = {"min_load_kw": 0, "min_run_minutes": 0, "min_off_minutes": 0, "start_cost": 0}
# Stands in for a battery that the site no longer has. It can do only what the ledger records.
EMPTY_BATTERY = Battery(capacity_kwh=1, reserve_kwh=1, power_kw=NEGLIGIBLE_KW)


@dataclass(frozen=True)
class Optimum:
    ledger: Ledger
    bill: Bill
    exact: bool  # otherwise the bill is a lower bound, which no schedule may be able to reach

    def limits_kw(self, cycle: Cycle) -> Floats:
        """The lowest billed peak that applies to each interval. Infinite where none does."""
        lowest_kw = np.full(len(self.ledger), np.inf)
        for charge, billed in zip(cycle.charges, self.bill.charges, strict=True):
            lowest_kw = np.minimum(lowest_kw, charge.peak.limits_kw(self.ledger, billed.billed_kw))
        return lowest_kw


def cycle_optimum(generator: Generator, period: Period, battery: Battery | None = None) -> Optimum:
    """The optimum of one cycle as it was recorded.

    It is quick enough for a request, because limits on runs are left out. It is then a bound.
    """
    ledger = period.ledger.copy()
    hours = period.cycle.site.hours
    # No schedule could have avoided an outage's costs, so they are taken out, and added back below.
    outage = ledger["outage"]
    outage_fuel = float(ledger["fuel_per_kwh"] @ (ledger["generator_kw"] * outage)) * hours
    outage_wear = float(ledger["wear_per_kwh"] @ (ledger["battery_kw"].clip(0) * outage)) * hours
    ledger["demand_kw"][outage] = ledger["grid_kw"][outage]
    ledger["generator_kw"][outage] = ledger["battery_kw"][outage] = 0.0
    battery = battery or (EMPTY_BATTERY if ledger["battery_kw"].any() else None)
    ideal = generator.changed(**NO_RUN_LIMITS, max_hours_per_year=None)
    periods = _without_start_costs([replace(period, ledger=ledger)])
    (best,), slack, exact, _ = _solve(ideal, periods, battery, PROOF_SECONDS, opens_full=True)
    cost = _less(bill(best, outside_peak_kw(ledger)), slack, generator)
    # No schedule may feed back, but a metered one can have, and been credited for it.
    own_export_kw = (ledger["demand_kw"] - ledger["battery_kw"].clip(max=0)).clip(max=0)
    fed_back = np.maximum(own_export_kw - ledger["grid_kw"], 0)
    credit = float(fed_back @ ledger["export_price_per_kwh"].clip(0)) * hours
    cost = replace(
        cost,
        energy=cost.energy - credit,
        generator=cost.generator + outage_fuel,
        battery=cost.battery + outage_wear,
    )
    exact = exact and _within_connection(period, best.ledger)
    return Optimum(best.ledger, cost, exact and not generator.counts_runs and not credit)


def optimum(
    generator: Generator,
    periods: Sequence[Period],
    progress: Callable[[int], object] = bool,
    battery: Battery | None = None,
    exact: bool = False,
) -> list[Optimum]:
    """The optimum of each of successive cycles. `progress` is told how many intervals are done.

    Each cycle is solved alone, free to start from any output and with a full battery, unless a
    ratchet or a yearly limit on hours ties them together. Then only their sum is sure to be lowest.

    A proof that takes more than a moment is given up, for that cycle and the later ones, in favour
    of a bound. With `exact` it takes as long as it needs.
    """
    tied = generator.max_hours_per_year is not None or periods[0].cycle.site.tariff.charges.ratchets
    apart = [replace(period, earlier_peaks={}) for period in periods]
    found = list[Optimum]()
    proving = True
    for group in [apart] if tied else [[period] for period in apart]:
        seconds = np.inf if exact else min(PROOF_SECONDS * len(group), MOST_PROOF_SECONDS)
        solution = _solve(generator, group, battery, seconds * proving, opens_full=not found)
        proving = proving and solution.finished
        for best in solution.periods:
            cost = _less(bill(best), solution.slack / len(group), generator)
            is_exact = solution.exact and _within_connection(best, best.ledger)
            found.append(Optimum(best.ledger, cost, is_exact))
            progress(len(best.ledger))
    return found


def _less(cost: Bill, slack: float, generator: Generator) -> Bill:
    """The bill brought down to its bound."""
    if generator.capacity_kw:
        return replace(cost, generator=cost.generator - slack)
    return replace(cost, energy=cost.energy - slack)


def _without_start_costs(periods: list[Period]) -> list[Period]:
    ledgers = [period.ledger.copy() for period in periods]
    for ledger in ledgers:
        ledger["start_cost"] = 0.0
    return [replace(p, ledger=ledger) for p, ledger in zip(periods, ledgers, strict=True)]


def _within_connection(period: Period, schedule: Ledger) -> bool:
    """The optimum ignores `max_import_kw`, so where it passes that it is only a bound."""
    most_kw = period.cycle.site.max_import_kw
    return most_kw is None or not (schedule["grid_kw"] > most_kw + NEGLIGIBLE_KW).any()


def _solve(
    generator: Generator,
    periods: list[Period],
    battery: Battery | None,
    seconds: float,
    opens_full: bool,
) -> Solution:
    """By the closed form where that applies, else by a proof within `seconds`, else a bound."""
    first, cycle = periods[0], periods[0].cycle
    if not len(first.ledger):
        return Solution(periods, 0.0, True)
    simple = len(periods) == 1 and cycle.has_one_peak and not cycle.minimum_charge
    ideal = not generator.ramp_kw_per_hour and not generator.counts_runs
    if simple and ideal and cycle.has_plain_prices and not battery:
        output = closed_form(generator, first)
        return Solution(rescheduled_periods(generator, periods, [output], [0.0]), 0.0, True)
    from peakshave.optimum.solver import solve  # HiGHS is slow to import

    found = solve(generator, periods, battery, seconds, opens_full) if seconds else None
    if found and found.finished:
        return found
    # What a search has reached when its time ends depends on the machine, so it is not used.
    relaxed = generator
    if generator.counts_runs and sum(len(p.ledger) for p in periods) > MOST_RUN_INTERVALS:
        relaxed = _free_to_run(generator, periods)
        periods = _without_start_costs(periods)
    found = solve(relaxed, periods, battery, 0, opens_full)
    assert found  # only a search can run out of time
    return found._replace(exact=found.exact and relaxed == generator, finished=False)


def _free_to_run(generator: Generator, periods: list[Period]) -> Generator:
    """An engine that can do all that this one can, and has no limits on a single run.

    A start or a stop may jump by the minimum load, and a load below that stops the engine at once.
    """
    lowest_kw, ramp = generator.lowest_kw, generator.ramp_kw_per_hour
    if ramp and any((most_served_kw(generator, p.ledger) < lowest_kw).any() for p in periods):
        ramp = None
    widest = ramp and max(ramp, lowest_kw / periods[0].cycle.site.hours)
    return generator.changed(**NO_RUN_LIMITS, ramp_kw_per_hour=widest)
