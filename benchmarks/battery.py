"""What `auto` earns with a battery, as a share of the battery's possible saving.

python -m benchmarks.battery SITES_FOLDER alone [RATE.json ...]    beside a daily look-ahead LP
python -m benchmarks.battery SITES_FOLDER weather                  with a temperature forecast
python -m benchmarks.battery SITES_FOLDER both                     with a generator, quick and slow
"""

import argparse
from concurrent.futures import Executor, ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.battery_sites import case, possible, saved, saving
from benchmarks.look_ahead import look_ahead
from benchmarks.sites import bills_of, index
from benchmarks.weather import weather_file, weather_of
from peakshave.backtest.replay import by_cycle

SLOW_RAMP = 0.1  # of the generator's capacity, per hour
SMALL = 0.25  # of the usual battery


def print_shares(label: str, shares: np.ndarray) -> None:
    print(f"{label:44}{shares.mean():8.3f}{shares.min():8.2f}{sum(shares < 0):8}", flush=True)


def alone(folder: Path, rate: Path | None, name: str) -> np.ndarray:
    """The shares of auto and of the look-ahead."""
    site, load = case(folder, name, rate)
    site = site.changed(generator=None)
    baseline = saving(site, load, bills_of(look_ahead(site, site.battery, load)))
    return np.array([saved(site, load)[0], baseline]) / possible(folder, name, rate)


def with_weather(folder: Path, name: str) -> np.ndarray:
    """The shares without and with."""
    site, load = case(folder, name)
    site = site.changed(generator=None)
    savings = [saved(site, load, weather)[0] for weather in (None, weather_of(folder, name))]
    return np.array(savings) / possible(folder, name, None)


def together(folder: Path, name: str) -> list[tuple[float, float]]:
    """The saving and CPU time of: generator, battery, both; a slow generator, and with a small."""
    both, load = case(folder, name)
    slow = both.changed(generator={"ramp_kw_per_hour": SLOW_RAMP * both.generator.capacity_kw})
    small = {key: SMALL * getattr(both.battery, key) for key in ("power_kw", "capacity_kwh")}
    sites = both.changed(battery=None), both.changed(generator=None), both
    sites += slow.changed(battery=None), slow.changed(battery=small)
    return [saved(site, load) for site in sites]


def grid_only(folder: Path, name: str) -> tuple[float, float]:
    """The bill of the cycles that are scored, and the years that they cover."""
    site, load = case(folder, name)
    periods = by_cycle(site, load)[1:]
    hours = sum(len(period.ledger) for period in periods) * site.hours
    return sum(one.total for one in bills_of(periods)), hours / (365 * 24)


def print_together(results: np.ndarray, bills: np.ndarray, years: np.ndarray) -> None:
    (generator, battery, both, slow, helped), seconds = results.T
    print(f"The median bill is {np.median(bills / years):,.0f} a year")
    print("A year's saving at the lowest, the median and the highest site:")
    for label, money in {"generator": generator, "battery": battery, "both": both}.items():
        yearly, shares = (np.quantile(money / over, [0, 0.5, 1]) for over in (years, bills))
        print(f"  {label:10}{yearly.round()}, which is {(100 * shares).round(1)}% of the bill")
    ratios = both / np.maximum(generator, battery)
    print(f"Both beat the better alone on {sum(ratios > 1)} of {len(ratios)} sites, and save")
    print(f"  {ratios.mean():.2f} times as much on average, {ratios.min():.2f} at least")
    print(f"A slow generator keeps {(slow / generator).mean():.2f} of a quick one's saving")
    print(
        f"  {(helped / generator).mean():.2f} with a small battery; {sum(helped > slow)} sites gain"
    )
    _, alone, paired, *_ = seconds.sum(axis=1) / seconds[0].sum()
    print(f"CPU time over the generator's replay: battery {alone:.1f}, both {paired:.1f}")


def main(pool: Executor, folder: Path, trial: str, rates: list[Path]) -> None:
    names = list(index(folder))
    if trial == "both":
        bills, years = np.array([grid_only(folder, name) for name in names]).T
        print_together(np.array(list(pool.map(partial(together, folder), names))), bills, years)
        return
    print(f"{'':44}{'mean':>8}{'worst':>8}{'below 0':>8}")
    if trial == "weather":
        names = [name for name in names if weather_file(folder, name)]
        before, after = np.array(list(pool.map(partial(with_weather, folder), names))).T
        for label, shares in {"without": before, "with": after, "gain": after - before}.items():
            print_shares(label, shares)
        return
    for rate in rates or [None]:
        shares = np.array(list(pool.map(partial(alone, folder, rate), names))).T
        for label, row in zip(("auto", "look-ahead"), shares, strict=True):
            print_shares(f"{rate.stem if rate else 'one demand charge'}, {label}", row)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("folder", type=Path)
    parser.add_argument("trial", choices=("alone", "weather", "both"))
    parser.add_argument("rates", type=Path, nargs="*")
    with ProcessPoolExecutor() as executor:
        main(executor, **vars(parser.parse_args()))
