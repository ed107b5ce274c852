"""`peakshave backtest` beside another checkout: its time, and whether it gives the same setpoints.

python -m benchmarks.release_speed SITES_FOLDER TARIFF.json OTHER_CHECKOUT [CASE ...]
"""

import csv
import json
import os
import resource
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from peakshave.billing.ledger import NEGLIGIBLE_KW, Floats

HERE = Path(__file__).resolve().parents[1]
NAME, YEAR = "ucsd_east_campus_office", "2019"
SITE = {"timezone": "America/Los_Angeles", "interval_minutes": 15, "max_demand_kw": 1000}
IDEAL = {"capacity_kw": 60, "cost_per_kwh": 0.3}
CASES = {
    "ideal": {"generator": IDEAL},
    "realistic": {"generator": IDEAL | {"min_load_kw": 18, "min_run_minutes": 30}},
    "battery": {"battery": {"power_kw": 40, "capacity_kwh": 80}},
}


def write_load(folder: Path, scratch: Path) -> None:
    """The year's demand without the file's prices, so that the tariff's own apply."""
    with (folder / f"{NAME}.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["timestamp"].startswith(YEAR)]
    lines = (f"{row['timestamp']},{row['demand_kw']}\n" for row in rows)
    (scratch / "load.csv").write_text("timestamp,demand_kw\n" + "".join(lines))


def run(checkout: Path, scratch: Path, *arguments: str) -> Floats:
    """The command's seconds of processor time and of waiting, start-up included."""
    # Bytecode is kept, as it is where the package has been installed.
    settings = {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(scratch / "bytecode")}
    environment = os.environ | settings | {"PYTHONPATH": str(checkout / "service")}

    def clocks() -> Floats:
        used = resource.getrusage(resource.RUSAGE_CHILDREN)
        return np.array([used.ru_utime + used.ru_stime, time.perf_counter()])

    command, began = [sys.executable, "-m", "peakshave", *arguments], clocks()
    done = subprocess.run(command, cwd=scratch, env=environment, capture_output=True, check=False)
    if done.returncode:
        sys.exit(done.stderr.decode())
    return clocks() - began


def backtest(checkout: Path, scratch: Path) -> tuple[Floats, Floats]:
    """The seconds that `run` gives, and the grid draws under auto."""
    flags = "--site", "site.json", "--policy", "auto", "--schedule", "schedule.csv"
    seconds = run(checkout, scratch, "backtest", "load.csv", *flags)
    with (scratch / "schedule.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if row["policy"] == "auto"]
    return seconds, np.array([float(row["grid_kw"]) for row in rows])


def main(folder: Path, tariff: Path, other: Path, cases: list[str]) -> None:
    with TemporaryDirectory() as name:
        scratch, rate = Path(name), {"urdb": json.loads(tariff.read_text("utf-8"))}
        write_load(folder, scratch)
        for checkout in (HERE, other):
            run(checkout, scratch, "--help")  # compiles it
        for case in cases:
            site = SITE | {"tariff": rate} | CASES[case]
            (scratch / "site.json").write_text(json.dumps(site))
            # Ours runs before and after the other, in case the machine's speed drifts.
            (before, own_kw), (theirs, other_kw), (after, _) = (
                backtest(checkout, scratch) for checkout in (HERE, other, HERE)
            )
            ours = (before + after) / 2
            for clock, own, its in zip(("processor", "elapsed"), ours, theirs, strict=True):
                print(f"{case}, {clock}: {own:.1f} s against {its:.1f} s: {its / own:.1f} times")
            differing = np.count_nonzero(abs(own_kw - other_kw) > NEGLIGIBLE_KW)
            print(f"{case}: {differing} of {len(own_kw):,} grid draws differ", flush=True)


if __name__ == "__main__":
    main(*(Path(path).resolve() for path in sys.argv[1:4]), sys.argv[4:] or list(CASES))
