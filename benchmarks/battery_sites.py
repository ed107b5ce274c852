"""The benchmark's sites with a battery, and their savings."""

import json
import time
from functools import cache
from pathlib import Path

import numpy as np

from benchmarks.sites import bills_of, load_of, site_of
from peakshave.backtest.replay import by_cycle, replay
from peakshave.billing.bill import Bill
from peakshave.billing.cycle import with_tariff_prices
from peakshave.billing.ledger import LoadSeries
from peakshave.forecast.weather.temperatures import Temperatures
from peakshave.optimum.hindsight import optimum
from peakshave.settings.site import Site


def case(folder: Path, name: str, rate: Path | None = None) -> tuple[Site, LoadSeries]:
    """With the diesel generator, and a battery of 20% of the highest demand for two hours."""
    site, load = site_of(folder, name), load_of(folder, name)
    power_kw = 0.2 * float(load.demand_kw.max())
    battery = {"power_kw": power_kw, "capacity_kwh": 2 * power_kw, "cost_per_kwh": 0.05}
    site = site.changed(battery=battery)
    if not rate:
        return site, load
    urdb = json.loads(rate.read_text("utf-8"))
    site = site.changed(tariff={"demand_charge_per_kw": None, "urdb": urdb})
    return site, with_tariff_prices(site, load._replace(price_per_kwh=load.price_per_kwh * np.nan))


def saving(site: Site, load: LoadSeries, bills: list[Bill]) -> float:
    """Against the grid alone. The first cycle is warm-up."""
    grid_only = bills_of(by_cycle(site, load))
    return sum(one.total for one in grid_only[1:]) - sum(one.total for one in bills[1:])


def saved(site: Site, load: LoadSeries, weather: Temperatures | None = None) -> tuple[float, float]:
    """What the site's policy saves, and the CPU seconds of its replay."""
    began = time.process_time()
    run = replay(site, load, weather=weather)
    seconds = time.process_time() - began
    return saving(site, load, bills_of(run.periods)), seconds


@cache
def possible(folder: Path, name: str, rate: Path | None) -> float:
    """What the battery alone saves with perfect hindsight."""
    site, load = case(folder, name, rate)
    site = site.changed(generator=None)
    best = optimum(site.generator, by_cycle(site, load), battery=site.battery)
    return saving(site, load, [one.bill for one in best])
