"""What auto earns in a site's first cycle, with no history or with an old one.

Each site is started afresh in every third cycle. `unseen_margin` is tried at several values, and
the best on the training sites is then scored on the others.

python -m benchmarks.first_cycle SITES_FOLDER
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.fit import print_left_out, sources
from benchmarks.sites import index, load_of, site_of
from peakshave.backtest.replay import by_cycle, replay
from peakshave.billing.bill import bill
from peakshave.billing.ledger import Floats, LoadSeries
from peakshave.forecast.tuning import TUNING, Tuning
from peakshave.optimum.hindsight import optimum
from peakshave.site_time import WEEK

MARGINS = (0.02, 0.05, 0.1, 100.0)  # the last takes a day not yet seen as all but unlimited


def first_bills(folder: Path, name: str, with_last_year: bool) -> Floats:
    """A row for each start: the bill with no generator, with auto, and at the optimum."""
    site, load, rows = site_of(folder, name), load_of(folder, name), []
    for period in by_cycle(site, load)[13 if with_last_year else 0 :: 3]:
        start, end = period.cycle.start, period.cycle.end
        known = load.between(start, end)
        if with_last_year:
            old = load.between(start - 56 * WEEK, end - 52 * WEEK)
            known = LoadSeries(*map(np.append, old, known))
        own, best = replay(site, known).periods[-1], optimum(site.generator, [period])[0]
        rows.append((bill(period).total, bill(own).total, best.bill.total))
    return np.array(rows).reshape(-1, 3)


def print_row(folder: Path, label: str, with_last_year: bool = False) -> list[float]:
    """Returns each site's share of the possible saving."""
    sites = [first_bills(folder, name, with_last_year) for name in index(folder)]
    sums = (bills.sum(axis=0) for bills in sites if len(bills))
    shares = [(most - own) / (most - least) for most, own, least in sums]
    most, own, _ = np.concatenate(sites).T
    saved, losing = 1 - own / most, f"{sum(own > most + 0.005)} of {len(own)}"
    figures = f"{np.mean(shares):8.3f}{saved.mean():+8.1%}{saved.min():+8.1%}{losing:>12}"
    print(f"{label:22}{figures}", flush=True)
    return shares


def main(folder: Path) -> None:
    print(f"{'':22}{'share':>8}{'saved':>8}{'worst':>8}{'losing':>12}")
    print_row(folder, "last year's weeks", with_last_year=True)
    shares = []
    for margin in MARGINS:
        TUNING.unseen_margin = margin
        shipped = ", shipped" if margin == Tuning.unseen_margin else ""
        shares.append(print_row(folder, f"margin {margin:g}{shipped}"))
    print_left_out(np.array(shares), sources(list(index(folder))))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
