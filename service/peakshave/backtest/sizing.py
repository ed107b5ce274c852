"""What generators or batteries of different sizes would have saved, and how soon each pays."""

from collections.abc import Sequence
from itertools import product
from typing import Any, Literal, NamedTuple

from pydantic import BaseModel

from peakshave.backtest.compare import Conditions, Progress, compare
from peakshave.backtest.inputs import Inputs
from peakshave.backtest.yearly import TypicalYear, Yearly, payback_years
from peakshave.billing.bill import cents
from peakshave.errors import RefusedError
from peakshave.settings.fields import Amount, Strict, about
from peakshave.settings.generator import NO_GENERATOR
from peakshave.settings.site import Site
from peakshave.text import say

EquipmentKind = Literal["generator", "battery"]
SHARES_OF_PEAK = {
    "generator": (0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 1.0),
    "battery": (0.05, 0.1, 0.2, 0.3),
}
BATTERY_HOURS = (1.0, 2.0, 4.0)


class CapitalCosts(Strict):
    """Capital costs. Any of them gives each size a simple payback."""

    capital_cost_per_kw: Amount | None = about("Money per kW installed.", 600, default=None)
    capital_cost_per_kwh: Amount | None = about("Money per kWh of a battery.", 300, default=None)
    capital_cost_fixed: Amount | None = about("Money at any size.", 20000, default=None)

    def of(self, kw: float, kwh: float) -> float | None:
        prices = self.capital_cost_per_kw, self.capital_cost_per_kwh, self.capital_cost_fixed
        pairs = zip(prices, (kw, kwh, 1), strict=True)
        costs = [price * amount for price, amount in pairs if price is not None]
        return cents(sum(costs)) if costs else None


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


class Candidate(NamedTuple):
    site: Site
    kw: float
    kwh: float | None


class Study(NamedTuple):
    """The sites to replay. `without` has only the other equipment, where there is any."""

    sized: EquipmentKind
    candidates: list[Candidate]
    without: Site | None

    @property
    def passes(self) -> int:
        """How often the load is gone through: for each site, by its policy and by the optimum."""
        return 2 * (len(self.candidates) + bool(self.without))


class Sizing(NamedTuple):
    study: Study
    sizes: list[Size]
    yearlies: list[Yearly]  # for each size
    year: TypicalYear  # of the last size; the cycles that count are the same for all


def with_any_size(
    site: dict[str, Any], asked: EquipmentKind | None, hours: Sequence[float]
) -> tuple[dict[str, Any], EquipmentKind]:
    """What to size, and the unchecked settings with a size for it where they state none.

    By default that is the battery, if there is one or if battery hours are given.
    """
    sized = asked or ("battery" if hours or site.get("battery") is not None else "generator")
    if not isinstance(own := site.get(sized) or {}, dict):
        return site, sized
    if sized == "generator":
        return site | {sized: {"capacity_kw": own.get("min_load_kw") or 0} | own}, sized
    stated = (own.get(name) for name in ("capacity_kwh", "reserve_kwh", "power_kw", "charge_kw"))
    size = next(filter(None, stated), 1)  # one that fits whatever is stated
    any_size = {"capacity_kwh": size, "power_kw": own.get("charge_kw") or size}
    return site | {sized: any_size | own}, sized


def plan(
    inputs: Inputs, sized: EquipmentKind, sizes_kw: Sequence[float], hours: Sequence[float]
) -> Study:
    """The default sizes are round shares of the highest demand."""
    site = inputs.site
    peak_kw = max(float(inputs.load.demand_kw.max()), 1.0)
    powers = sorted(set(sizes_kw or (float(f"{x * peak_kw:.2g}") for x in SHARES_OF_PEAK[sized])))
    if sized == "generator":
        if site.generator == NO_GENERATOR:
            raise RefusedError("invalid_site", say("to size a generator, give its {cost_per_kwh}"))
        if hours:
            raise RefusedError("invalid_field", "battery hours are for sizing a battery")
        generators = [Candidate(_with_generator(site, kw), kw, None) for kw in powers]
        return Study(sized, generators, _with_generator(site, 0.0) if site.battery else None)
    batteries = [
        Candidate(_with_battery(site, kw, kwh := round(kw * length, 6)), kw, kwh)
        for kw, length in product(powers, sorted(set(hours or BATTERY_HOURS)))
    ]
    return Study(sized, batteries, site.changed(battery=None) if site.has_generator else None)


def _with_generator(site: Site, capacity_kw: float) -> Site:
    """The ramp, minimum load and start cost grow in proportion to the capacity."""
    own = site.generator
    if not capacity_kw:
        return site.changed(generator={"capacity_kw": 0, "min_load_kw": 0})
    growing = own.model_dump(include={"ramp_kw_per_hour", "min_load_kw", "start_cost"})
    scaled = {
        name: x / (own.capacity_kw or capacity_kw) * capacity_kw for name, x in growing.items() if x
    }
    return site.changed(generator={"capacity_kw": capacity_kw, **scaled})


def _with_battery(site: Site, power_kw: float, capacity_kwh: float) -> Site:
    """The charging power grows in proportion. The reserve stays, as an outage needs the same."""
    sized = {"power_kw": power_kw, "capacity_kwh": capacity_kwh}
    if own := site.battery:
        sized["reserve_kwh"] = min(own.reserve_kwh, capacity_kwh * (own.max_soc_percent / 100))
        sized["charge_kw"] = own.most_charge_kw / own.power_kw * power_kw
    return site.changed(battery=sized)


def run(inputs: Inputs, study: Study, costs: CapitalCosts, progress: Progress) -> Sizing:
    policy = inputs.site.policy.name

    def year_of(site: Site, doing: str) -> TypicalYear:
        conditions = Conditions(weather=inputs.weather)
        return TypicalYear.of(
            compare(site, inputs.load, [policy], conditions, lambda _, done: progress(doing, done))
        )

    saved_anyway = 0.0
    if study.without:
        saved_anyway = year_of(study.without, "Trying the site without it").total(policy, "saving")
    sizes, yearlies = [], []
    for site, kw, kwh in study.candidates:
        year = year_of(site, f"Trying {kw:,g} kW" + (f", {kwh:,g} kWh" if kwh else ""))
        yearly = year.figures(policy)
        capital_cost = costs.of(kw, kwh or 0.0)
        added = cents(yearly.saving - saved_anyway)
        yearlies.append(yearly)
        sizes.append(
            Size(
                capacity_kw=kw,
                capacity_kwh=kwh,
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
            )
        )
    return Sizing(study, sizes, yearlies, year)
