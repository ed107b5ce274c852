"""How often the check against real bills names a planted mistake, on measured loads and real rates.

The bills are made here: six months at the right rate, rounded, from a meter read at 09:00.

python -m benchmarks.bill_check SITES_FOLDER RATE.json [RATE.json ...]
"""

import json
import sys
from collections import Counter
from dataclasses import replace
from datetime import timedelta
from itertools import product
from pathlib import Path

import numpy as np

from benchmarks.sites import index, load_of, site_of
from peakshave.backtest.replay import by_cycle
from peakshave.bill_check.comparison import check
from peakshave.billing.bill import Period, bill
from peakshave.billing.cycle import Cycle, with_tariff_prices
from peakshave.billing.ledger import LoadSeries
from peakshave.settings.site import Site
from peakshave.settings.utility_bill import UtilityBill
from peakshave.site_time import DAY, HOUR, local

READ_AT = 9 * HOUR


def periods_of(site: Site, load: LoadSeries) -> list[Period]:
    unpriced = load._replace(price_per_kwh=load.price_per_kwh * np.nan)
    return by_cycle(site, with_tariff_prices(site, unpriced))


def bills_of(site: Site, load: LoadSeries, tax: float = 0, rider: float = 0) -> list[UtilityBill]:
    periods, bills = periods_of(site, load), []
    ledger = np.concatenate([period.ledger for period in periods])
    for period in periods[1:7]:
        start, end = period.cycle.start, period.cycle.end
        read = ledger[(ledger["start"] >= start + READ_AT) & (ledger["start"] < end + READ_AT)]
        cost = bill(replace(period, cycle=Cycle(site, start + READ_AT, end + READ_AT), ledger=read))
        bills.append(
            UtilityBill(
                first_day=local(start, site.zone).date(),
                last_day=local(end, site.zone).date() - timedelta(days=1),
                kwh=round(cost.imported_kwh),
                peak_kw=round(cost.peak_kw),
                total=round((cost.utility + rider * cost.imported_kwh) * (1 + tax), 2),
            )
        )
    return bills


def trials(site: Site, load: LoadSeries) -> dict[str, tuple[Site, LoadSeries, list[UtilityBill]]]:
    """By the code that should be named: what the user gave, and the bills."""
    right = bills_of(site, load)
    _, halves = np.unique(load.starts // 1800, return_inverse=True)
    smooth_kw = (np.bincount(halves, load.demand_kw) / np.bincount(halves))[halves]
    return {
        "none": (site, load, right),
        "load_unit": (site, load._replace(demand_kw=load.demand_kw / 4), right),
        "time_zone": (site, load._replace(starts=load.starts + 3 * HOUR), right),
        "demand_window": (site, load, bills_of(site, load._replace(demand_kw=smooth_kw))),
        "billing_dates": (site, load, bills_of(site.changed(billing={"start_day": 12}), load)),
        "missing_tax": (site, load, bills_of(site, load, tax=0.07)),
        "missing_charge": (site, load, bills_of(site, load, rider=0.01)),
    }


def main(folder: Path, rates: list[Path]) -> None:
    names = [name for name, row in index(folder).items() if row["interval_minutes"] == "15"]
    named: dict[str, Counter[str]] = {}
    for name, rate in product(names, rates):
        tariff = {"demand_charge_per_kw": None, "urdb": json.loads(rate.read_text("utf-8"))}
        site, load = site_of(folder, name).changed(tariff=tariff), load_of(folder, name)
        load = load.between(0, int(load.starts[0]) + 250 * DAY)
        for planted, (given, own_load, bills) in trials(site, load).items():
            codes = [cause.code for cause in check(periods_of(given, own_load), bills).causes]
            named.setdefault(planted, Counter())[" + ".join(codes) or "none"] += 1
    for planted, counts in named.items():
        print(f"{planted:16}", dict(counts.most_common()))


if __name__ == "__main__":
    main(Path(sys.argv[1]), list(map(Path, sys.argv[2:])))
