"""The time that a site with a battery takes, against one with a generator.

python -m benchmarks.battery_speed SITES_FOLDER
"""

import sys
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.battery_sites import case
from benchmarks.release_speed import HERE, run
from benchmarks.service_speed import add_site, readings_of, timed
from benchmarks.sites import index
from peakshave.billing.cycle import Cycle
from peakshave.billing.ledger import LoadSeries
from peakshave.settings.site import Site
from peakshave.site_time import DAY, WEEK
from tests.rig.server import Server

NAMES = ("bdg2_rat_health_tanya", "ucsd_east_campus_office")  # hourly, and every 15 minutes
KINDS = ("generator", "battery", "both")


def decision_seconds(server: Server, sites: list[Site], load: LoadSeries) -> np.ndarray:
    """A row for each decision of a cycle's first two weeks, with the sites taking turns."""
    start = Cycle.around(sites[0], int(load.starts[0]) + 200 * DAY).start
    ids, rows = [f"{kind}-{sites[0].interval_minutes}" for kind in KINDS], []
    for site_id, site in zip(ids, sites, strict=True):
        add_site(server, site_id, site.model_dump(mode="json"), load.between(0, start))
    for turn, reading in enumerate(readings_of(load.between(start, start + 2 * WEEK))):
        order = np.roll(ids, turn).tolist()
        seconds = {one: timed(server, f"/v1/sites/{one}/readings", reading) for one in order}
        rows.append([seconds[one] for one in ids])
    return np.array(rows)


def backtest_seconds(file: Path, sites: list[Site], scratch: Path) -> np.ndarray:
    """The CPU time of the whole command, for the file's first year."""
    lines = file.read_text("utf-8").splitlines(keepends=True)
    (scratch / "load.csv").write_text("".join(lines[: 1 + 365 * DAY // sites[0].step]), "utf-8")
    seconds = []
    for site in sites:
        (scratch / "site.json").write_text(site.model_dump_json(), "utf-8")
        seconds.append(run(HERE, scratch, "backtest", "load.csv", "--site", "site.json")[0])
    return np.array(seconds)


def print_row(label: str, seconds: np.ndarray) -> None:
    ratios = "".join(f"{ratio:10.2f}" for ratio in seconds[1:] / seconds[0])
    print(f"  {label:24}{seconds[0] * 1000:8.1f} ms{ratios}", flush=True)


def main(folder: Path) -> None:
    with TemporaryDirectory() as scratch, Server("--database", f"sqlite:///{scratch}/db") as server:
        run(HERE, Path(scratch), "--help")  # compiles it
        for name in NAMES:
            both, load = case(folder, name)
            sites = [both.changed(battery=None), both.changed(generator=None), both]
            print(f"{name:27}{''.join(f'{kind:>10}' for kind in KINDS)}")
            seconds = decision_seconds(server, sites, load)
            print_row("a decision, mean", seconds.mean(axis=0))
            print_row("a decision, 99th in 100", np.quantile(seconds, 0.99, axis=0))
            file = folder / index(folder)[name]["file"]
            print_row("a year's backtest", backtest_seconds(file, sites, Path(scratch)))


if __name__ == "__main__":
    main(Path(sys.argv[1]).resolve())
