"""A comparison's cycles as a typical year, and what that year repays."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from pydantic import BaseModel

from peakshave.backtest.compare import GRID_ONLY, OPTIMAL, Comparison, CycleFigures
from peakshave.billing.bill import cents
from peakshave.billing.cycle import Cycle
from peakshave.billing.ledger import Floats, Mask
from peakshave.settings.fields import about
from peakshave.site_time import DAY

LEARNING = 14 * DAY  # a cycle that begins with less load than this behind it is spent learning
MOSTLY = 0.8  # a cycle with less of its load in the file would still pay whole demand charges
MONTH = 365.25 / 12 * DAY
LeftOut = Literal["learning", "incomplete"]


class Yearly(BaseModel):
    """One policy in a typical year, made from the whole cycles that follow its learning."""

    policy: str = about("Whose figures these are.", "auto")
    cycles: int = about("How many cycles they are made from.", 11)
    grid_only_total: float = about("The bill with no shaving, money.", 201206.0)
    saving: float = about("After fuel, starts and wear, money; negative is a loss.", 26653.68)
    share_of_bill: float | None = about("Null unless the bill is above 0.", 0.1325)
    optimal_saving: float = about("With perfect hindsight, money.", 31040.5)
    grid_only_peak_kw: float = about("The mean of the cycles' peaks with no shaving, kW.", 838.0)
    peak_fall_kw: float = about("How much lower that mean is under the policy, kW.", 138.0)
    generator_hours: float = about("Hours run.", 372.0)
    generator_starts: float = about("Starts.", 108.0)
    battery_kwh: float = about("Energy that the battery delivered, kWh.", 0.0)
    battery_cycles: float = about("That energy over the battery's capacity.", 0.0)
    payback_years: float | None = about("Null with no capital cost, or no saving.", 3.4)


@dataclass(frozen=True)
class TypicalYear:
    """Turns figures by cycle into figures for a year. Each month of the year counts alike."""

    comparison: Comparison
    covered: list[float]  # the share of each cycle that the file has
    left_out: list[LeftOut | None]
    weights: Floats  # how many times each cycle counts in a year

    @classmethod
    def of(cls, comparison: Comparison) -> "TypicalYear":
        """Where no cycle is fit to count they all do, and `too_short` says so."""
        cycles, step = comparison.cycles, comparison.site.step
        covered = []
        left_out = list[LeftOut | None]()
        starts = comparison.results[GRID_ONLY].ledger["start"]
        for cycle in cycles:
            before, by_its_end = (starts.searchsorted((cycle.start, cycle.end)) * step).tolist()
            covered.append((by_its_end - before) / (cycle.end - cycle.start))
            if before < LEARNING:
                left_out.append("learning")
            else:
                left_out.append("incomplete" if covered[-1] < MOSTLY else None)
        counted = np.array([not reason or all(left_out) for reason in left_out])
        return cls(comparison, covered, left_out, _weights(cycles, counted))

    @property
    def too_short(self) -> bool:
        return all(self.left_out)

    @property
    def months_seen(self) -> int:
        """How many of the year's twelve months the counted cycles stand for."""
        pairs = zip(self.comparison.cycles, self.weights, strict=True)
        return len({cycle.month % 12 for cycle, weight in pairs if weight})

    def total(self, policy: str, figure: str) -> float:
        """A year's sum of one of the `CycleFigures`."""
        own, idle = self._scaled(policy, figure), self._scaled(GRID_ONLY, figure)
        return own if figure == "peak_kw" else idle + self.support(policy) * (own - idle)

    def support(self, policy: str) -> float:
        """The share of the scaled-up shaving that the file bears out.

        A file of just a year has its first month filled in from the other eleven. But that month
        may have had less to save, even in hindsight, and the permit may have had no hours for it.
        """
        cycles = self.comparison.cycles
        whole = np.array(self.covered) >= MOSTLY
        months = {
            cycle.month % 12 for cycle, is_whole in zip(cycles, whole, strict=True) if is_whole
        }
        if self.months_seen != 11 or len(months) < 12:
            return 1.0
        share = 1.0
        if (best := self._scaled(OPTIMAL, "saving")) > 0:
            share = self._scaled(OPTIMAL, "saving", _weights(cycles, whole)) / best
        permitted = self.comparison.site.generator.max_hours_per_year
        if permitted is not None and (hours := self._scaled(policy, "generator_hours")):
            share = min(share, permitted / hours)
        return min(max(share, 11 / 12), 1.0)

    def _scaled(self, policy: str, figure: str, weights: Floats | None = None) -> float:
        column = _column(self.comparison.figures()[policy].cycles, figure)
        return float((self.weights if weights is None else weights) @ column)

    def figures(self, policy: str, capital_cost: float | None = None) -> Yearly:
        saving, bill = self.total(policy, "saving"), self.total(GRID_ONLY, "total")
        idle_kw, own_kw = (
            self.total(name, "peak_kw") / float(self.weights.sum()) for name in (GRID_ONLY, policy)
        )
        battery = self.comparison.site.battery
        battery_kwh = self.total(policy, "battery_kwh")
        return Yearly(
            policy=policy,
            cycles=int(np.count_nonzero(self.weights)),
            grid_only_total=cents(bill),
            saving=cents(saving),
            share_of_bill=round(saving / bill, 4) + 0.0 if bill > 0 else None,
            optimal_saving=cents(self.total(OPTIMAL, "saving")),
            grid_only_peak_kw=round(idle_kw, 3),
            peak_fall_kw=round(idle_kw - own_kw, 3) + 0.0,
            generator_hours=round(self.total(policy, "generator_hours"), 1),
            generator_starts=round(self.total(policy, "generator_starts"), 1),
            battery_kwh=round(battery_kwh, 1),
            battery_cycles=round(battery_kwh / battery.capacity_kwh, 1) if battery else 0.0,
            payback_years=payback_years(capital_cost, saving),
        )


def _weights(cycles: list[Cycle], counted: Mask) -> Floats:
    months = [cycle.month % 12 for cycle in cycles]
    repeats = Counter(month for month, counts in zip(months, counted, strict=True) if counts)
    weights = counted / np.array([repeats[month] or 1 for month in months])
    lengths = [max(round((cycle.end - cycle.start) / MONTH), 1) for cycle in cycles]
    return np.asarray(weights * 12 / (weights @ lengths))


def _column(cycles: Iterable[CycleFigures], figure: str) -> Floats:
    return np.array([getattr(cycle, figure) for cycle in cycles], dtype=float)


def payback_years(capital_cost: float | None, yearly_saving: float) -> float | None:
    """Simple payback: no interest, tax, upkeep or change in prices."""
    if capital_cost is None or cents(yearly_saving) <= 0:
        return None
    return round(capital_cost / yearly_saving, 2)
