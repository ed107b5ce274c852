"""What auto earns in its first cycle at a site, with no history or with only last year's weeks.

Each site is started afresh in every cycle of its second year.

python -m benchmarks.first_cycle SITES_FOLDER
"""

import sys
from pathlib import Path

import numpy as np

from benchmarks.sites import index, load_of, site_of
from peakshave.backtest.replay import by_cycle, replay
from peakshave.billing.bill import bill
from peakshave.billing.ledger import Floats, LoadSeries
from peakshave.optimum.hindsight import optimum
from peakshave.site_time import WEEK


def first_bills(folder: Path, name: str, with_last_year: bool) -> Floats:
    """A row for each start: the bill with no generator, with auto, and at the optimum."""
    site, load, rows = site_of(folder, name), load_of(folder, name), []
    for period in by_cycle(site, load)[13:24]:
        start, end = period.cycle.start, period.cycle.end
        known = load.between(start, end)
        if with_last_year:
            old = load.between(start - 56 * WEEK, end - 52 * WEEK)
            known = LoadSeries(*map(np.append, old, known))
        own, best = replay(site, known).periods[-1], optimum(site.generator, [period])[0]
        rows.append((bill(period).total, bill(own).total, best.bill.total))
    return np.array(rows)


def main(folder: Path) -> None:
    print(f"{'':20}{'share':>8}{'saved':>8}{'worst':>8}{'losing':>12}")
    for label, with_last_year in (("no history", False), ("last year's weeks", True)):
        found = (first_bills(folder, name, with_last_year) for name in index(folder))
        sites = [bills for bills in found if len(bills)]
        most, own, least = np.array([bills.sum(axis=0) for bills in sites]).T
        share = np.mean((most - own) / (most - least))
        most, own, _ = np.concatenate(sites).T
        saved, losing = 1 - own / most, f"{sum(own > most + 0.005)} of {len(own)}"
        print(f"{label:20}{share:8.3f}{saved.mean():+8.1%}{saved.min():+8.1%}{losing:>12}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
