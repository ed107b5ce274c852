"""How a report's time grows: with a shorter interval, a longer ledger and more charges.

python -m benchmarks.reports SITES_FOLDER
"""

import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.service_speed import NAME, add_site, readings_of, timed
from benchmarks.sites import load_of, site_of
from peakshave.billing.cycle import Cycle
from peakshave.billing.ledger import LoadSeries
from peakshave.settings.site import Site
from peakshave.site_time import DAY
from tests.rig.server import Server


def seconds(server: Server, path: str) -> float:
    """The quicker of two, as the first may have to start a worker process."""
    times = []
    for _ in range(2):
        began = time.perf_counter()
        server.http.get(f"/v1/sites/{path}", timeout=600).raise_for_status()
        times.append(time.perf_counter() - began)
    return min(times)


def compare(what: str, little: float, much: float) -> None:
    print(f"{what}: {much:.2f} s against {little:.2f} s: {much / little:.1f} times", flush=True)


def by_interval(server: Server, site: Site, month: LoadSeries) -> None:
    """At one price, which leaves the solver the most ties."""
    for minutes in (15, 5):
        demand_kw = np.repeat(month.demand_kw, 15 // minutes)
        demand_kw *= np.random.default_rng(1).normal(1, 0.03, len(demand_kw))
        starts = month.starts[0] + 60 * minutes * np.arange(len(demand_kw))
        settings = site.changed(interval_minutes=minutes).model_dump(mode="json")
        add_site(server, f"m{minutes}", settings, LoadSeries(starts, demand_kw, 0 * starts + 0.1))
    for query in ("", "?optimum=false"):
        times = (seconds(server, f"m{minutes}/cycles/current{query}") for minutes in (15, 5))
        compare(f"a cycle at 5 minutes against 15{query}", *times)


def by_ledger(server: Server, site: Site, load: LoadSeries) -> None:
    ratchet = {"fraction": 0.8, "lookback_months": 60}
    charge = {"name": "noon", "per_kw": 9, "when": [{"from_hour": 12}], "ratchet": ratchet}
    settings = site.changed(battery=None, tariff={"demand_charges": [charge]})
    for days in (75, 750):
        span = load.between(0, int(load.starts[0]) + days * DAY)
        add_site(server, f"d{days}", settings.model_dump(mode="json"), span)
    times = (seconds(server, f"d{days}/cycles?optimum=false") for days in (75, 750))
    compare("ten times the ledger, under a ratchet", *times)


def by_charges(server: Server, site: Site, load: LoadSeries, start: int) -> None:
    for count in (1, 10):
        charges = [
            {"name": str(n), "per_kw": 2, "when": [{"from_hour": 2 * n, "to_hour": 2 * n + 6}]}
            for n in range(count - 1)
        ]
        settings = site.changed(tariff={"demand_charges": charges}).model_dump(mode="json")
        add_site(server, f"c{count}", settings, load.between(start - 35 * DAY, start))
        first = readings_of(load.between(start, start + site.step))[0]
        timed(server, f"/v1/sites/c{count}/readings", first)
    compare("a forecast with ten charges", *(seconds(server, f"c{n}/forecast") for n in (1, 10)))


def main(folder: Path) -> None:
    load = load_of(folder, NAME)
    highest_kw = float(load.demand_kw.max())
    battery = {"power_kw": 0.2 * highest_kw, "capacity_kwh": 0.4 * highest_kw}
    site = site_of(folder, NAME).changed(battery=battery)
    cycle = Cycle.around(site, int(load.starts[0]) + 430 * DAY)
    with TemporaryDirectory() as scratch, Server("--database", f"sqlite:///{scratch}/db") as server:
        by_interval(server, site, load.between(cycle.start, cycle.end))
        by_ledger(server, site, load)
        by_charges(server, site, load, cycle.start)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
