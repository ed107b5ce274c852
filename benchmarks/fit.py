"""Tests the forecast's constants with sites left out.

Each constant is tried at a lower and a higher value, and at its own. The best on the training
sites is then scored on the others, which it has not seen.

python -m benchmarks.fit SITES_FOLDER
"""

import sys
from collections.abc import Iterable, Mapping
from concurrent.futures import ProcessPoolExecutor
from dataclasses import asdict
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.savings import ROWS, score
from benchmarks.sites import index
from peakshave.forecast.tuning import TUNING, Tuning

OTHER_VALUES = {
    "recency": (0.7, 1.3),
    "drift_gain": (0.0, 1.6),
    "last_year": (0.1, 0.5),
    "cap": (2.0, 3.5),
    "first_bar": (1.0, 1.2),
    "last_bar": (0.5, 1.0),
}


def trials_of(other_values: Mapping[str, Iterable[float]]) -> list[dict[str, float]]:
    """No change, and then one constant changed at a time."""
    return [{}, *({name: value} for name, values in other_values.items() for value in values)]


TRIALS = trials_of(OTHER_VALUES)


def share_with(folder: Path, trial: dict[str, float], name: str) -> float:
    vars(TUNING).update(asdict(Tuning()) | trial)
    return score(folder, ROWS["auto"], "diesel", name)[0]


def left_out(shares: np.ndarray, unseen: np.ndarray) -> np.ndarray:
    return shares[shares[:, ~unseen].mean(axis=1).argmax(), unseen]


def sources(names: list[str]) -> np.ndarray:
    """Who published each site. The small publishers count as one."""
    return np.array([n.split("_")[0] if n.startswith(("bdg2", "cambridge")) else "" for n in names])


def print_left_out(shares: np.ndarray, groups: np.ndarray) -> None:
    """The mean and the worst score on unseen sites. `shares` has a row for each trial."""
    dice = np.random.default_rng(0)
    splits = {
        "each source left out": [groups == one for one in np.unique(groups)],
        "random halves left out": [dice.permutation(len(groups)) % 2 == 0 for _ in range(500)],
    }
    for label, masks in splits.items():
        scores = np.concatenate([left_out(shares, unseen) for unseen in masks])
        print(f"{label:22}{scores.mean():8.4f}{scores.min():8.3f}")


def main(folder: Path) -> None:
    names, rows = list(index(folder)), []
    with ProcessPoolExecutor() as pool:
        for trial in TRIALS:
            rows.append(list(pool.map(partial(share_with, folder, trial), names)))
            print(
                f"{trial or 'as shipped'!s:22}{np.mean(rows[-1]):8.3f}{min(rows[-1]):8.2f}",
                flush=True,
            )
    print_left_out(np.array(rows), sources(names))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
