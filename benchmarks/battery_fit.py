"""Tests the battery planner's constants with sites left out, as `benchmarks.fit` does.

python -m benchmarks.battery_fit SITES_FOLDER
"""

import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.battery_sites import case, possible, saved
from benchmarks.fit import print_left_out, sources, trials_of
from benchmarks.sites import index
from peakshave.forecast.tuning import BATTERY_TUNING, BatteryTuning

OTHER_VALUES = {
    "recency": (0.1, 0.8),
    "likeness": (0.3, 2.0),
    "ridge": (0.15, 1.0),
    "overshoot": (0.2, 0.7),
    "blur": (0.15, 0.6),
}
TRIALS = trials_of(OTHER_VALUES)


def shares(folder: Path, name: str) -> list[float]:
    """The site's share in each trial."""
    (site, load), found = case(folder, name), []
    for trial in TRIALS:
        vars(BATTERY_TUNING).update(asdict(BatteryTuning()) | trial)
        found.append(saved(site.changed(generator=None), load)[0] / possible(folder, name, None))
    return found


def main(folder: Path) -> None:
    names = list(index(folder))
    with ProcessPoolExecutor() as pool:
        rows = np.array(list(pool.map(partial(shares, folder), names))).T
    for trial, row in zip(TRIALS, rows, strict=True):
        print(f"{trial or 'as shipped'!s:22}{row.mean():8.4f}{row.min():8.3f}")
    print_left_out(rows, sources(names))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
