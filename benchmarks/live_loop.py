"""The share of the backtest's saving that the controller keeps with slow, noisy equipment.

Each site's load before July is imported. July then runs in closed loop at 10 s, against a real
service on loopback, and is billed from the simulated plant's true output. The
service's bill is also compared with one that is made from the plant's meters.

python -m benchmarks.live_loop FIVE_MINUTE_SITES_FOLDER [--seeds N] [--month M] [--command PATH]
    [--equipment generator|battery|both] [--battery SHARE HOURS] [--sites NAME ...] [--jobs N]
"""

import argparse
from concurrent.futures import ProcessPoolExecutor
from datetime import date
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

import numpy as np

from benchmarks.service_speed import add_site
from benchmarks.sites import index, load_of
from peakshave.backtest.replay import by_cycle, replay
from peakshave.billing.bill import bill
from peakshave.billing.cycle import Cycle
from peakshave.billing.ledger import LoadSeries
from peakshave.client import Client
from peakshave.settings.site import Site
from peakshave.simulated_plant import SimulatedBattery, SimulatedPlant
from peakshave.site_time import local, midnight
from tests.rig.closed_loop import ClosedLoop
from tests.rig.meter_bill import MeterBill
from tests.rig.server import COMMAND, Server

PER_KW, PRICE, FUEL = 20, 0.10, 0.30
MIN_RUN, MIN_OFF, START_SECONDS, RAMP_SECONDS = 30, 15, 120, 60
WEAR, EFFICIENCY, INVERTER_RAMP_SECONDS = 0.05, 0.9, 20
WANDER, WANDER_MEMORY = 0.02, 0.9


class Result(NamedTuple):
    """Money is per kW of the generator's capacity, or of the battery's power if it is alone."""

    saved: float
    on_paper: float
    ledger_error: float  # the service's saving less the true one
    starts: int
    too_short: int  # runs and rests
    bill_error: float  # the service's whole bill less the meters', in plain money


class Trial(NamedTuple):
    folder: Path
    month: int
    command: list[str]
    equipment: str
    battery_share: float  # its power, as a share of the highest load
    battery_hours: float


def site_of(trial: Trial, timezone: str, highest_kw: float) -> Site:
    capacity_kw = 0.3 * highest_kw
    generator = {
        "capacity_kw": capacity_kw,
        "cost_per_kwh": FUEL,
        "min_load_kw": 0.3 * capacity_kw,
        "min_run_minutes": MIN_RUN,
        "min_off_minutes": MIN_OFF,
        "start_cost": 0.01 * capacity_kw,
    }
    tariff = {"demand_charge_per_kw": PER_KW, "energy_price_per_kwh": PRICE}
    settings = {"timezone": timezone, "interval_minutes": 15, "max_demand_kw": 2 * highest_kw}
    power_kw = trial.battery_share * highest_kw
    battery = {
        "power_kw": power_kw,
        "capacity_kwh": trial.battery_hours * power_kw,
        "round_trip_efficiency": EFFICIENCY,
        "cost_per_kwh": WEAR,
    }
    equipment = {"generator": generator, "battery": battery}
    if trial.equipment != "both":
        equipment = {trial.equipment: equipment[trial.equipment]}
    return Site.model_validate(settings | {"tariff": tariff} | equipment)


def plant_of(site: Site) -> SimulatedPlant:
    capacity_kw = site.generator.capacity_kw
    plant = SimulatedPlant(capacity_kw, START_SECONDS, RAMP_SECONDS, 0.002 * capacity_kw)
    if battery := site.battery:
        full_kwh = battery.capacity_kwh
        plant.battery = SimulatedBattery(
            full_kwh, battery.power_kw, full_kwh, EFFICIENCY, ramp_seconds=INVERTER_RAMP_SECONDS
        )
    return plant


def wandering(five_minute_kw: np.ndarray, seed: int) -> np.ndarray:
    """The load every 10 s: a random walk within each five minutes that leaves its mean alone."""
    wander = np.random.default_rng(seed).standard_normal((len(five_minute_kw), 30))
    for step in range(1, 30):
        wander[:, step] *= np.sqrt(1 - WANDER_MEMORY**2)
        wander[:, step] += WANDER_MEMORY * wander[:, step - 1]
    wander -= wander.mean(axis=1, keepdims=True)
    return (five_minute_kw[:, None] * (1 + wander * WANDER / wander.std())).ravel()


def run(trial: Trial, seed: int, name: str) -> Result:
    fine = load_of(trial.folder, name)
    site = site_of(trial, index(trial.folder)[name]["timezone"], float(fine.demand_kw.max()))
    year = local(int(fine.starts[0]), site.zone).year
    cycle = Cycle.around(site, midnight(date(year, trial.month, 1), site.zone))
    starts = np.arange(-(-fine.starts[0] // 900) * 900, cycle.end, 300)
    five_minute_kw = np.interp(starts, fine.starts, fine.demand_kw)
    means_kw = five_minute_kw.reshape(-1, 3).mean(axis=1)
    load = LoadSeries(starts[::3], means_kw, np.full(len(means_kw), PRICE))
    # The backtest's engine starts at once, so that nothing done for a slow one lowers the mark.
    on_paper = bill(by_cycle(site, load)[-1]).total - bill(replay(site, load).periods[-1]).total

    plant, meters = plant_of(site), MeterBill(site)
    slow = site.changed(generator={"start_seconds": START_SECONDS})
    apart = {} if trial.command == COMMAND else {"PYTHONPATH": ""}  # or it would run this checkout
    with (
        TemporaryDirectory() as scratch,
        Server(
            "--database", f"sqlite:///{scratch}/db", program=[*trial.command, "serve"], **apart
        ) as server,
        Client(server.url, name) as client,
    ):
        add_site(server, name, slow.model_dump(mode="json"), load.between(0, cycle.start))
        loop = ClosedLoop(client, plant, local(cycle.start, site.zone))
        for load_kw in wandering(five_minute_kw[starts >= cycle.start], seed).tolist():
            loop.tick(load_kw)
            meters.add(**loop.shown)
        loop.tick(load_kw)  # the first of the next month, which reports the last window
        first_day = local(cycle.start, site.zone).date()
        billed = server.http.get(f"/v1/sites/{name}/cycles/{first_day}").json()

    saved = true_saving(site, load.between(cycle.start, cycle.end), loop)
    too_short = sum(m < MIN_RUN for m in loop.run_minutes) + sum(
        m < MIN_OFF for m in loop.rest_minutes
    )
    size_kw = site.generator.capacity_kw or trial.battery_share * float(fine.demand_kw.max())
    money = (amount / size_kw for amount in (saved, on_paper, billed["savings"] - saved))
    return Result(*money, len(plant.runs), too_short, billed["cost"]["total"] - meters.total())


def true_saving(site: Site, load: LoadSeries, loop: ClosedLoop) -> float:
    """From what the plant really did. A battery is not charged for ending emptier than it began."""
    windows, plant = (load.starts // 900).tolist(), loop.engine
    grid_kw = np.array([loop.grid_kw[window] for window in windows])
    fuel = FUEL * sum(loop.output_kw[window] for window in windows) / 4
    wear = WEAR * plant.battery.delivered_kwh if plant.battery else 0.0
    demand = PER_KW * (load.demand_kw.max() - grid_kw.max())
    energy = PRICE * (load.demand_kw - grid_kw).sum() / 4
    return float(demand + energy - fuel - wear - site.generator.start_cost * len(plant.runs))


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("folder", type=Path)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--month", type=int, default=7)
    parser.add_argument("--command", nargs=1, default=COMMAND, help="An installed peakshave.")
    parser.add_argument(
        "--equipment", choices=["generator", "battery", "both"], default="generator"
    )
    parser.add_argument(
        "--battery",
        nargs=2,
        type=float,
        default=[0.1, 0.5],
        metavar=("SHARE", "HOURS"),
        help="Its power as a share of the highest load, and how long it lasts at that.",
    )
    parser.add_argument("--sites", nargs="+", help="Default: all in the folder.")
    parser.add_argument("--jobs", type=int, help="Sites run at once. Default: one for each core.")
    given = parser.parse_args()
    trial = Trial(given.folder, given.month, given.command, given.equipment, *given.battery)
    names = given.sites or list(index(given.folder))
    with ProcessPoolExecutor(given.jobs) as pool:
        for seed in range(given.seeds):
            print(f"{f'seed {seed}':16}" + "".join(f"{field:>14}" for field in Result._fields))
            results = []
            for name, result in zip(names, pool.map(partial(run, trial, seed), names), strict=True):
                row = "".join(f"{round(value, 3):14g}" for value in result)
                print(f"{name:16}{row}", flush=True)
                results.append(result)
            saved, on_paper = sum(r.saved for r in results), sum(r.on_paper for r in results)
            print(f"saved {saved:.2f}, and kept {saved / on_paper:.3f} of the backtest's saving\n")


if __name__ == "__main__":
    main()
