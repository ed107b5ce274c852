"""Every interval of a comparison, as CSV."""

import csv
from itertools import repeat
from math import inf
from typing import TextIO

from peakshave.backtest.compare import GRID_ONLY, Comparison
from peakshave.site_time import local


def write_schedule(comparison: Comparison, file: TextIO) -> None:
    site, writer = comparison.site, csv.writer(file)
    names = ["demand_kw", "generator_kw", "grid_kw", "grid_limit_kw"]
    names += ["battery_kw"] if site.battery else []
    writer.writerow(["timestamp", "policy", *names])
    starts = comparison.results[GRID_ONLY].ledger["start"].tolist()
    times = [local(start, site.zone).isoformat() for start in starts]
    for policy, result in comparison.results.items():
        columns = (result.limit_kw if n == "grid_limit_kw" else result.ledger[n] for n in names)
        cells = ([round(kw, 9) + 0.0 if kw < inf else "" for kw in c.tolist()] for c in columns)
        writer.writerows(zip(times, repeat(policy), *cells))
