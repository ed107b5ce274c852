"""Every interval of a comparison, as CSV. No cell needs quoting."""

from itertools import repeat
from math import inf
from typing import TextIO

import numpy as np

from peakshave.backtest.compare import GRID_ONLY, Comparison
from peakshave.billing.ledger import Floats
from peakshave.site_time import local


def write_schedule(comparison: Comparison, file: TextIO) -> None:
    site = comparison.site
    names = ["demand_kw", "generator_kw", "grid_kw", "grid_limit_kw"]
    names += ["battery_kw"] if site.battery else []
    file.write(",".join(["timestamp", "policy", *names]) + "\r\n")
    starts = comparison.results[GRID_ONLY].ledger["start"].tolist()
    times = [local(start, site.zone).isoformat() for start in starts]
    for policy, result in comparison.results.items():
        columns = [result.limit_kw if n == "grid_limit_kw" else result.ledger[n] for n in names]
        rows = zip(times, repeat(policy), *_cells(np.array(columns)))
        file.write("\r\n".join(map(",".join, rows)) + "\r\n")


def _cells(table_kw: Floats) -> list[list[str]]:
    """Most figures occur many times, so each is turned into text just once."""
    figures, places = np.unique(table_kw.round(9) + 0.0, return_inverse=True)
    texts = np.array([str(kw) if kw < inf else "" for kw in figures.tolist()], dtype=object)
    return list(texts[places.reshape(table_kw.shape)].tolist())
