"""What a cycle costs."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from peakshave.billing.cycle import Cycle
from peakshave.billing.ledger import Floats, Ledger, billed_prices, kwh_each_way, outside_peak_kw
from peakshave.billing.ratchets import Peaks, floors_kw, peaks_after

MOST_PRICES = 12  # that a bill lists one by one


@dataclass(frozen=True)
class Period:
    """A cycle's ledger, with what it inherits from earlier cycles."""

    cycle: Cycle
    ledger: Ledger
    earlier_peaks: Peaks
    output_before_kw: float | None = None  # None where the interval before is not in the ledger

    def floors_kw(self, outside_kw: float | None = None) -> Floats:
        """For each charge, the peak that is billed whatever the generator does."""
        outside_kw = outside_peak_kw(self.ledger) if outside_kw is None else outside_kw
        return np.array(floors_kw(self.cycle, self.earlier_peaks, outside_kw), dtype=float)

    def previous_kw(self) -> Floats:
        """The output in the interval before each one. After a gap that is 0."""
        follows = np.diff(self.ledger["start"]) == self.cycle.site.step
        previous = np.r_[self.output_before_kw or 0.0, self.ledger["generator_kw"][:-1] * follows]
        return np.asarray(previous[: len(self.ledger)])

    def starts(self) -> Floats:
        """The engine's starts in each interval: as reported, else 1 where output follows none.

        The output measured as the interval began, where it was sent, says what it follows.
        """
        ledger, site = self.ledger, self.cycle.site
        measured, reported = ledger["measured_kw"], ledger["starts"]
        stopped = (ledger["run_minutes"] < site.interval_minutes) & (reported == 0)
        was_running = (self.previous_kw() > 0) & ~np.r_[False, stopped][:-1]
        was_running = np.where(np.isnan(measured), was_running, measured > 0)
        return np.where(np.isnan(reported), (ledger["generator_kw"] > 0) & ~was_running, reported)


def chain(
    parts: Iterable[tuple[Cycle, Ledger]], earlier_peaks: Peaks | None = None
) -> list[Period]:
    """Successive cycles as periods, each with the peaks and the output that came before it."""
    periods = []
    peaks = earlier_peaks or {}
    until, output = None, 0.0
    for cycle, ledger in parts:
        follows = ledger["start"][0] == until
        periods.append(Period(cycle, ledger, peaks, output if follows else None))
        peaks = peaks_after(peaks, cycle, ledger["start"], ledger["grid_kw"])
        until = ledger["start"][-1] + cycle.site.step
        output = float(ledger["generator_kw"][-1])
    return periods


def cents(money: float) -> float:
    return round(money, 2) + 0.0


class ChargeBill(NamedTuple):
    name: str
    per_kw: float  # in the tier where the billed demand ends
    peak_kw: float
    peak_start: int | None  # None where no interval of the ledger set it
    billed_kw: float
    cost: float


class EnergyBill(NamedTuple):
    """Energy at one price, or at the mean of many; what tiers add; or the credit for export."""

    kind: Literal["price", "mean_price", "tiers", "export"]
    kwh: float
    price_per_kwh: float
    cost: float


@dataclass(frozen=True)
class Bill:
    peak_kw: float
    imported_kwh: float
    exported_kwh: float
    charges: tuple[ChargeBill, ...]
    energy: float
    generator: float  # fuel and starts
    battery: float  # wear
    fixed: float  # with any shortfall from the minimum charge
    generator_hours: float
    generator_starts: int
    battery_kwh: float  # delivered

    @property
    def demand(self) -> float:
        return sum((charge.cost for charge in self.charges), 0.0)

    @property
    def utility(self) -> float:
        """What the utility bills, which is all but fuel, starts and wear."""
        return self.energy + self.demand + self.fixed

    @property
    def total(self) -> float:
        return self.energy + self.demand + self.generator + self.battery + self.fixed


def bill(period: Period, outside_kw: float | None = None) -> Bill:
    """The period's cost, by part.

    `outside_kw` is a peak that the utility saw and the ledger did not. It defaults to the ledger's
    own record of that, and is given where an imagined schedule must inherit the real one's.
    """
    cycle, ledger, hours = period.cycle, period.ledger, period.cycle.site.hours
    grid, output = ledger["grid_kw"], ledger["generator_kw"]
    outside_kw = outside_peak_kw(ledger) if outside_kw is None else outside_kw
    charges = []
    for charge, floor_kw in zip(cycle.charges, period.floors_kw(outside_kw).tolist(), strict=True):
        kw, start, billed_kw = charge.peak.measured(ledger["start"], grid, outside_kw, floor_kw)
        cost = float(charge.cost(billed_kw))
        charges.append(
            ChargeBill(charge.name, charge.per_kw_at(billed_kw), kw, start, billed_kw, cost)
        )

    prices = np.where(grid < 0, ledger["export_price_per_kwh"], billed_prices(ledger))
    energy = float(prices @ grid) * hours
    energy += _tier_surcharge(period, cycle.sizing_kw(charge.billed_kw for charge in charges))
    utility = energy + cycle.fixed_charge + sum(charge.cost for charge in charges)
    shortfall = max(cycle.minimum_charge - utility, 0.0) if cycle.minimum_charge else 0.0
    starts = period.starts()
    minutes = ledger["run_minutes"]
    minutes = np.where(np.isnan(minutes), (output > 0) * cycle.site.interval_minutes, minutes)
    delivered_kwh = ledger["battery_kw"].clip(0) * hours
    imported_kwh, exported_kwh = kwh_each_way(grid, hours)
    return Bill(
        peak_kw=float(grid.max(initial=outside_kw)),
        imported_kwh=imported_kwh,
        exported_kwh=exported_kwh,
        charges=tuple(charges),
        energy=energy,
        generator=float(ledger["fuel_per_kwh"] @ output * hours + ledger["start_cost"] @ starts),
        battery=float(ledger["wear_per_kwh"] @ delivered_kwh),
        fixed=cycle.fixed_charge + shortfall,
        generator_hours=float(minutes.sum()) / 60,
        generator_starts=int(starts.sum()),
        battery_kwh=float(delivered_kwh.sum()),
    )


def energy_bills(period: Period, cost: Bill) -> list[EnergyBill]:
    """The lines that add up to the energy of the period's bill, which is `cost`."""
    ledger = period.ledger
    kwh = ledger["grid_kw"] * period.cycle.site.hours
    drawn = kwh > 0
    prices, places = np.unique(billed_prices(ledger)[drawn], return_inverse=True)
    amounts = zip(np.bincount(places, kwh[drawn]).tolist(), prices.tolist(), strict=True)
    lines = [EnergyBill("price", own_kwh, price, own_kwh * price) for own_kwh, price in amounts]
    at_first_tier = sum(line.cost for line in lines)
    credit = float(ledger["export_price_per_kwh"][~drawn] @ kwh[~drawn])
    added = cost.energy - at_first_tier - credit
    if len(lines) > MOST_PRICES:
        mean = at_first_tier / cost.imported_kwh
        lines = [EnergyBill("mean_price", cost.imported_kwh, mean, at_first_tier)]
    if cents(added):
        lines.append(EnergyBill("tiers", cost.imported_kwh, added / cost.imported_kwh, added))
    if cost.exported_kwh:
        lines.append(EnergyBill("export", cost.exported_kwh, -credit / cost.exported_kwh, credit))
    return lines


def _tier_surcharge(period: Period, billed_kw: float) -> float:
    """What energy tiers add to the first tier's price. `energy_tiers` gives the method."""
    ledger, cycle = period.ledger, period.cycle
    kwh = ledger["grid_kw"].clip(0) * cycle.site.hours
    if not (total := float(kwh.sum())):
        return 0.0
    return sum(
        float(tiers.surcharge(total, billed_kw) * kwh[places].sum()) / total
        for tiers, places in cycle.by_tiers(ledger["start"], ledger["price_per_kwh"]).items()
    )
