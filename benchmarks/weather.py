"""What a temperature forecast adds to auto's share of the possible saving.

With `--fit`, each constant is also tried at a lower and a higher value, on the first seed. The best
on the training sites is then scored on the others, which it has not seen.

python -m benchmarks.weather SITES_FOLDER [--fuel gas] [--seeds N] [--fit]
"""

import argparse
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path

import numpy as np

from benchmarks.fit import print_left_out
from benchmarks.sites import FUELS, bills_of, index, load_of, share, site_of
from peakshave.backtest.replay import by_cycle, replay
from peakshave.backtest.weather import WeatherFeed, read_weather
from peakshave.files import WeatherOptions
from peakshave.forecast.tuning import WEATHER_TUNING, WeatherTuning
from peakshave.forecast.weather.temperatures import Temperatures
from peakshave.optimum.hindsight import optimum

OTHER_VALUES = {
    "inertia": (0.2, 0.6),
    "least_share": (0.03, 0.2),
    "usual_days": (11, 24),
    "season": (0.0, 1.0),
    "added_recency": (0.0, 0.4),
    "last_bar": (0.7, 1.0),
}


def weather_file(folder: Path, name: str) -> Path | None:
    """The file in `weather`, beside the sites' folder, that is named by a word of the site's."""
    files = (folder.parent / "weather" / f"{word}.csv" for word in name.split("_"))
    return next((file for file in files if file.exists()), None)


@cache
def weather_of(folder: Path, name: str) -> Temperatures | None:
    file, zone = weather_file(folder, name), index(folder)[name]["timezone"]
    return file and read_weather(file.read_bytes(), zone, WeatherOptions())[0]


def score(folder: Path, fuel: str, trial: dict[str, float], seed: int | None, name: str) -> float:
    """The site's share. With no seed, it is shown no weather."""
    vars(WEATHER_TUNING).update(asdict(WeatherTuning()) | trial)
    WeatherFeed.seed = seed or 0
    site, load = site_of(folder, name, fuel), load_of(folder, name)
    run = replay(site, load, weather=None if seed is None else weather_of(folder, name))
    idle = by_cycle(site, load)
    own, grid_only = bills_of(run.periods), bills_of(idle)
    return share(own, grid_only, [one.bill for one in optimum(site.generator, idle)])


def main(pool: Executor, folder: Path, fuel: str, seeds: int, fit: bool) -> None:
    names = [name for name in index(folder) if weather_file(folder, name)]

    def scores(trial: dict[str, float], seed: int | None) -> np.ndarray:
        return np.array(list(pool.map(partial(score, folder, fuel, trial, seed), names)))

    plain, by_seed = scores({}, None), np.array([scores({}, seed) for seed in range(seeds)])
    print(f"{'':32}{'without':>8}{'with':>8}{'gain':>8}")
    rows = zip(names, plain, by_seed.mean(axis=0), strict=True)
    for name, before, after in [*rows, ("mean", plain.mean(), by_seed.mean())]:
        print(f"{name:32}{before:8.3f}{after:8.3f}{after - before:+8.4f}")
    for seed, gain in enumerate(by_seed - plain):
        print(f"{f'seed {seed}':22}{gain.mean():8.4f}{gain.min():8.3f}", flush=True)
    if fit:
        gains = [by_seed[0] - plain]
        for constant, values in OTHER_VALUES.items():
            for value in values:
                gains.append(gain := scores({constant: value}, 0) - plain)
                print(f"{f'{constant} {value}':22}{gain.mean():8.4f}{gain.min():8.3f}", flush=True)
        stations = np.array([str(weather_file(folder, name)) for name in names])
        print_left_out(np.array(gains), stations)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--fuel", choices=FUELS, default="diesel")
    parser.add_argument("--seeds", type=int, default=1, help="sets of forecast errors to average")
    parser.add_argument("--fit", action="store_true")
    with ProcessPoolExecutor() as executor:
        main(executor, **vars(parser.parse_args()))
