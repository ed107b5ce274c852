"""What generators or batteries of different sizes would have saved, and how soon each pays."""

from collections.abc import Iterator
from typing import Literal, NamedTuple

from pydantic import BaseModel

from peakshave.backtest.candidates import RULES_OUT, Candidate, EquipmentKind, Study, size_name
from peakshave.backtest.compare import GRID_ONLY, Conditions, Progress, compare
from peakshave.backtest.inputs import Inputs
from peakshave.backtest.yearly import TypicalYear, Yearly, payback_years
from peakshave.billing.bill import cents
from peakshave.notices import Notice, notice
from peakshave.settings.fields import Amount, Strict, about
from peakshave.settings.site import Site

MOST_OF_THE_SAVING = 0.9
Reason = Literal["only_size", "quickest_payback", "large_enough"]


class CapitalCosts(Strict):
    """Capital costs. Any of them gives each size a simple payback."""

    capital_cost_per_kw: Amount | None = about("Money per kW installed.", 600, default=None)
    capital_cost_per_kwh: Amount | None = about("Money per kWh of a battery.", 300, default=None)
    capital_cost_fixed: Amount | None = about("Money at any size.", 20000, default=None)

    def of(self, kw: float, kwh: float | None) -> float | None:
        prices = self.capital_cost_per_kw, self.capital_cost_per_kwh, self.capital_cost_fixed
        pairs = zip(prices, (kw, kwh, 1), strict=True)
        costs = [price * amount for price, amount in pairs if price is not None and amount]
        return cents(sum(costs)) if costs else None

    def unused(self, sized: EquipmentKind) -> Iterator[Notice]:
        if sized == "generator" and self.capital_cost_per_kwh is not None:
            yield notice(
                "unused_setting",
                "{capital_cost_per_kwh} is for a battery, and is left out; give a generator's as "
                "{capital_cost_per_kw} or {capital_cost_fixed}",
                page="a capital cost per kWh is for a battery, and is left out; give a generator's "
                "per kW, or as a fixed sum",
            )


class Size(BaseModel):
    """One size in a typical year. Savings are those of all the site's equipment together."""

    capacity_kw: float = about("The generator's capacity, or the battery's power, kW.", 300)
    capacity_kwh: float | None = about("The battery's capacity; null for a generator.", 600)
    yearly_saving: float = about("After fuel, starts and wear, money.", 26653.68)
    yearly_added_saving: float = about("The part that is due to what is sized, money.", 26653.68)
    yearly_optimal_saving: float = about("With perfect hindsight, money.", 31040.5)
    share_of_bill: float | None = about("Null unless the bill is above 0.", 0.1325)
    peak_fall_kw: float = about("The mean fall in a cycle's peak, kW.", 138.0)
    yearly_hours: float = about("The generator's running hours.", 372.0)
    yearly_starts: float = about("Its starts.", 108.0)
    yearly_battery_cycles: float = about("Energy delivered, over the battery's capacity.", 0.0)
    capital_cost: float | None = about("Money; null where no cost was given.", 180000.0)
    payback_years: float | None = about("From the added saving; null if there is none.", 6.75)
    ruled_out_by: str | None = about(
        "The setting that this size is too small for, if any. It then adds no saving.",
        "generator.min_load_kw",
    )


class Sizing(NamedTuple):
    study: Study
    sizes: list[Size]
    reason: Reason | None  # why one size stands out; None where none saves money
    chosen: Size  # that size, or else the one that loses least
    site: Site  # at that size
    yearly: Yearly  # at that size
    year: TypicalYear  # of the last size; the cycles that count are the same for all

    @property
    def tried(self) -> list[Size]:
        return [size for size in self.sizes if not size.ruled_out_by]


def with_warnings(inputs: Inputs, study: Study, costs: CapitalCosts) -> Inputs:
    """The sizing's own warnings join those about the settings and the files."""
    return inputs._replace(warnings=[*inputs.warnings, *study.notices, *costs.unused(study.sized)])


def run(inputs: Inputs, study: Study, costs: CapitalCosts, progress: Progress) -> Sizing:
    policy = inputs.site.policy.name

    def year_of(site: Site, doing: str) -> TypicalYear:
        conditions = Conditions(weather=inputs.weather)
        return TypicalYear.of(
            compare(site, inputs.load, [policy], conditions, lambda _, done: progress(doing, done))
        )

    without = None
    if study.without:
        without = year_of(study.without, "Trying the site without it").figures(policy)
    tried = {}
    for kw, kwh, site in study.candidates:
        if site:
            year = year_of(site, "Trying " + size_name(kw, kwh))
            tried[kw, kwh] = site, year.figures(policy)
    without = without or year.figures(GRID_ONLY).model_copy(update={"optimal_saving": 0.0})
    sizes = []
    for one in study.candidates:
        _, yearly = tried.get((one.kw, one.kwh), (None, without))
        sizes.append(_size(study.sized, one, yearly, without.saving, costs))
    chosen, reason = _standing_out([size for size in sizes if not size.ruled_out_by])
    site, yearly = tried[chosen.capacity_kw, chosen.capacity_kwh]
    return Sizing(study, sizes, reason, chosen, site, yearly, year)


def _size(
    sized: EquipmentKind,
    candidate: Candidate,
    yearly: Yearly,
    saved_anyway: float,
    costs: CapitalCosts,
) -> Size:
    capital_cost = costs.of(candidate.kw, candidate.kwh)
    added = cents(yearly.saving - saved_anyway)
    limit, _ = RULES_OUT[sized]
    return Size(
        capacity_kw=candidate.kw,
        capacity_kwh=candidate.kwh,
        yearly_saving=yearly.saving,
        yearly_added_saving=added,
        yearly_optimal_saving=yearly.optimal_saving,
        share_of_bill=yearly.share_of_bill,
        peak_fall_kw=yearly.peak_fall_kw,
        yearly_hours=yearly.generator_hours,
        yearly_starts=yearly.generator_starts,
        yearly_battery_cycles=yearly.battery_cycles,
        capital_cost=capital_cost,
        payback_years=payback_years(capital_cost, added),
        ruled_out_by=None if candidate.site else f"{sized}.{limit}",
    )


def _standing_out(sizes: list[Size]) -> tuple[Size, Reason | None]:
    best = max(sizes, key=lambda size: size.yearly_added_saving)
    if best.yearly_added_saving <= 0:
        return best, None
    if len(sizes) == 1:
        return best, "only_size"
    if paying := [size for size in sizes if size.payback_years is not None]:
        quickest = min(paying, key=lambda size: (size.payback_years, -size.yearly_added_saving))
        return quickest, "quickest_payback"
    enough = MOST_OF_THE_SAVING * best.yearly_added_saving
    smallest = min(
        (size for size in sizes if size.yearly_added_saving >= enough),
        key=lambda size: (size.capacity_kwh or 0.0, size.capacity_kw),
    )
    return smallest, "large_enough"
