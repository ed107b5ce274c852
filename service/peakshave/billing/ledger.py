"""What happened in each interval: the record from which all else is derived."""

from collections.abc import Iterable
from math import isnan, nan
from typing import Any, NamedTuple, get_type_hints

import numpy as np
from numpy.typing import NDArray

from peakshave.settings.generator import Generator
from peakshave.settings.site import Site
from peakshave.site_time import Instants

NEGLIGIBLE_KW = 1e-6
# 200 premiums of 0.05 must reach a charge of 10, though in floating point they fall just short.
ROUNDING = 1 - 1e-9
Floats = NDArray[np.float64]
Mask = NDArray[np.bool_]


class LoadSeries(NamedTuple):
    """Demand and price by interval, past or forecast. A price that is not known is NaN."""

    starts: Instants
    demand_kw: Floats
    price_per_kwh: Floats

    def between(self, start: int, end: int) -> "LoadSeries":
        span = slice(self.starts.searchsorted(start), self.starts.searchsorted(end))
        return LoadSeries(self.starts[span], self.demand_kw[span], self.price_per_kwh[span])


class Entry(NamedTuple):
    """One interval, with the prices then in force, so that no later change reprices it."""

    start: int
    demand_kw: float
    price_per_kwh: float  # NaN where unknown, which bills no energy
    generator_kw: float
    grid_kw: float
    capacity_kw: float
    fuel_per_kwh: float
    start_cost: float
    export_price_per_kwh: float
    utility_peak_kw: float
    measured_kw: float  # the output as the interval began; NaN where it was not sent
    run_minutes: float = nan  # as reported; NaN means all of the interval if there was output
    starts: float = nan  # as reported; NaN leaves them to be inferred from the output
    outage: bool = False  # the grid was down, so the engine would have run under any policy
    battery_kw: float = 0.0  # positive when discharging
    battery_available_kw: float = 0.0  # the most that it could discharge; 0 where there is none
    wear_per_kwh: float = 0.0
    battery_soc_percent: float = nan  # as the interval began; NaN where it was not measured

    @classmethod
    def of(
        cls,
        site: Site,
        start: int,
        demand_kw: float,
        price_per_kwh: float,
        generator_kw: float = 0.0,
        capacity_kw: float | None = None,
        utility_peak_kw: float = 0.0,
        measured_kw: float = nan,
    ) -> "Entry":
        generator, battery = site.generator, site.battery
        return cls(
            start,
            demand_kw,
            price_per_kwh,
            generator_kw,
            grid_draw(generator, demand_kw, generator_kw),
            generator.capacity_kw if capacity_kw is None else capacity_kw,
            generator.cost_per_kwh,
            generator.start_cost,
            site.tariff.export_price_per_kwh,
            utility_peak_kw,
            measured_kw,
            battery_available_kw=battery.power_kw if battery else 0.0,
            wear_per_kwh=battery.cost_per_kwh if battery else 0.0,
        )

    def minutes_run(self, interval_minutes: int) -> float:
        if isnan(self.run_minutes):
            return interval_minutes if self.generator_kw > 0 else 0
        return self.run_minutes

    def ends_running(self, interval_minutes: int) -> bool:
        """Whether the engine runs on into the next interval. A part with no start ends a run."""
        stopped = self.run_minutes == 0 or (self.run_minutes < interval_minutes and not self.starts)
        return self.generator_kw > 0 and not stopped

    def premium(self, hours: float) -> float:
        """The extra cost of serving 1 kW from the generator for `hours`, never below 0."""
        price = 0.0 if isnan(self.price_per_kwh) else self.price_per_kwh
        return max(self.fuel_per_kwh - price, 0.0) * hours


# Entries in time order as a structured array: `ledger["demand_kw"]` is a column.
Ledger = NDArray[Any]
LEDGER_TYPE = np.dtype(list(get_type_hints(Entry).items()))


def ledger_of(entries: Iterable[Iterable[Any]]) -> Ledger:
    return np.array([tuple(entry) for entry in entries], dtype=LEDGER_TYPE)


def idle_ledger(site: Site, load: LoadSeries) -> Ledger:
    """A load served by the grid alone."""
    ledger = np.repeat(ledger_of([Entry.of(site, 0, 0.0, 0.0)]), len(load.starts))
    ledger["start"], ledger["price_per_kwh"] = load.starts, load.price_per_kwh
    ledger["demand_kw"] = ledger["grid_kw"] = load.demand_kw
    return ledger


def grid_draw(
    generator: Generator, demand_kw: float, generator_kw: float, battery_kw: float = 0.0
) -> float:
    """The demand less the outputs, except for what a load bank takes to keep the minimum import."""
    if battery_kw:
        demand_kw = round(demand_kw - battery_kw, 9) + 0.0
    grid_kw = demand_kw - generator_kw
    if generator.allow_surplus:
        grid_kw = max(grid_kw, min(demand_kw, generator.min_import_kw))
    return round(grid_kw, 9) + 0.0 if generator_kw else demand_kw


def most_served_kw(generator: Generator, ledger: Ledger) -> Floats:
    """The most that the generator could take off the grid: by its limits, or as was metered."""
    demand = ledger["demand_kw"]
    allowed = np.clip(demand - generator.min_import_kw, 0, ledger["capacity_kw"])
    without_battery_kw = ledger["grid_kw"] + ledger["battery_kw"]
    return np.asarray(
        np.maximum(allowed, demand - np.maximum(without_battery_kw, demand.clip(max=0)))
    )


def rescheduled(
    generator: Generator, ledger: Ledger, generator_kw: Floats, battery_kw: Floats | float = 0.0
) -> Ledger:
    """The same intervals with other outputs, and the grid draw that follows from them."""
    room_kw = most_served_kw(generator, ledger) + np.maximum(-battery_kw, 0)
    other = ledger.copy()
    other["generator_kw"], other["battery_kw"] = generator_kw, battery_kw
    other["grid_kw"] = ledger["demand_kw"] - battery_kw - np.minimum(generator_kw, room_kw)
    other["run_minutes"] = other["starts"] = nan
    return other


def without_shaving(ledger: Ledger) -> Ledger:
    """The same intervals with the engine and battery idle, except in outages."""
    idle = ledger.copy()
    off = ~ledger["outage"]
    idle["generator_kw"][off], idle["grid_kw"][off] = 0.0, ledger["demand_kw"][off]
    idle["battery_kw"][off] = 0.0
    idle["run_minutes"][off] = idle["starts"][off] = nan
    return idle


def kwh_each_way(grid_kw: Floats, hours: float) -> tuple[float, float]:
    """The energy imported, and the energy exported."""
    return float(grid_kw.clip(0).sum()) * hours, float((-grid_kw).clip(0).sum()) * hours


def billed_prices(ledger: Ledger) -> Floats:
    return np.where(np.isnan(ledger["price_per_kwh"]), 0.0, ledger["price_per_kwh"])


def premiums(ledger: Ledger, hours: float) -> Floats:
    """The extra cost of serving 1 kW from the generator in each interval."""
    return np.asarray(np.maximum(ledger["fuel_per_kwh"] - billed_prices(ledger), 0) * hours)


def outside_peak_kw(ledger: Ledger) -> float:
    """The highest `utility_peak_kw` that is not just an echo of the ledger's own peak."""
    if not (sent := ledger["utility_peak_kw"]).any():
        return 0.0
    own = np.maximum.accumulate(np.r_[0.0, ledger["grid_kw"]])[:-1]
    return float(sent.max(where=sent > own + NEGLIGIBLE_KW, initial=0.0))
