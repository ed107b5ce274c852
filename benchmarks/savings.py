"""The share of the possible saving that each policy earns on real sites.

python -m benchmarks.savings SITES_FOLDER [ROW ...]
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks import baselines
from benchmarks.sites import FUELS, bills_of, index, load_of, share, site_of
from peakshave.backtest.replay import Forecaster, by_cycle, replay
from peakshave.billing.ledger import LoadSeries
from peakshave.optimum.hindsight import optimum
from peakshave.settings.site import Site


class Row(NamedTuple):
    policy: dict[str, object]
    forecaster: Callable[[Site, LoadSeries], Forecaster] | None = None
    held: bool = False
    ramp_share: float | None = None
    fuels: tuple[str, ...] = tuple(FUELS)


AUTO, OBEDIENT = {"name": "auto"}, {"name": "auto", "lambda": 0}  # λ = 0 holds any limit given
ROWS = {
    "bed": Row({"name": "bed"}),
    "lambda-bed-perfect": Row({"name": "lambda-bed"}, baselines.perfect_limit),
    "48-hour-plan": Row(OBEDIENT, baselines.two_day_plan),
    "fixed-limit": Row(OBEDIENT, baselines.last_cycles_limit),
    "cycle-plan": Row(OBEDIENT, baselines.cycle_plan),
    "auto": Row(AUTO),
    "auto-held": Row(AUTO, held=True, fuels=("diesel",)),
    "auto-next-week-known": Row(AUTO, baselines.next_week_known, fuels=("diesel",)),
    "cycle-plan-slow": Row(OBEDIENT, baselines.cycle_plan, ramp_share=0.1, fuels=("diesel",)),
    "auto-slow": Row(AUTO, ramp_share=0.1, fuels=("diesel",)),
}


def score(folder: Path, row: Row, fuel: str, name: str) -> tuple[float, float]:
    """The site's share, and its first cycle's saving as a fraction of that cycle's bill."""
    site, load = site_of(folder, name, fuel), load_of(folder, name)
    ramp = row.ramp_share and row.ramp_share * site.generator.capacity_kw
    site = site.changed(policy=row.policy, generator={"ramp_kw_per_hour": ramp})
    idle = by_cycle(site, load)
    run = replay(site, load, row.forecaster and row.forecaster(site, load), row.held)
    own, grid_only = bills_of(run.periods), bills_of(idle)
    best = [one.bill for one in optimum(site.generator, idle)]
    return share(own, grid_only, best), 1 - own[0].total / grid_only[0].total


def main(folder: Path, chosen: list[str]) -> None:
    print(f"{'':22}{'fuel':8}{'mean':>8}{'worst':>8}{'losing':>8}   first cycle: mean, worst")
    with ProcessPoolExecutor() as pool:
        for name in chosen or ROWS:
            for fuel in ROWS[name].fuels:
                scores = pool.map(partial(score, folder, ROWS[name], fuel), index(folder))
                shares, first = np.array(list(scores)).T
                figures = f"{shares.mean():8.3f}{shares.min():8.2f}{sum(shares < 0):8}"
                cold = f"   {first.mean():+.2%}, {first.min():+.2%}" if name == "auto" else ""
                print(f"{name:22}{fuel:8}{figures}{cold}", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:])
