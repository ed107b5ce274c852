"""The benchmark's sites and its score."""

import csv
from functools import cache
from pathlib import Path

from peakshave.billing.bill import Bill, Period, bill
from peakshave.billing.ledger import LoadSeries
from peakshave.files import LoadOptions, read_load
from peakshave.settings.site import Site

FUELS = {"diesel": (0.30, 20), "gas": (0.12, 15)}  # cost per kWh, demand charge per kW


@cache
def index(folder: Path) -> dict[str, dict[str, str]]:
    with (folder / "index.csv").open() as file:
        return {row["file"].removesuffix(".csv"): row for row in csv.DictReader(file)}


@cache
def load_of(folder: Path, name: str) -> LoadSeries:
    row = index(folder)[name]
    data = (folder / row["file"]).read_bytes()
    load = read_load(data, row["timezone"], int(row["interval_minutes"]), LoadOptions())
    return LoadSeries(load.starts, load.demand_kw, load.price_per_kwh)


def site_of(folder: Path, name: str, fuel: str = "diesel") -> Site:
    """With a generator of 30% of the highest demand."""
    row, highest = index(folder)[name], float(load_of(folder, name).demand_kw.max())
    return Site.model_validate(
        {
            "timezone": row["timezone"],
            "interval_minutes": row["interval_minutes"],
            "max_demand_kw": 2 * highest,
            "tariff": {"demand_charge_per_kw": FUELS[fuel][1]},
            "generator": {"capacity_kw": 0.3 * highest, "cost_per_kwh": FUELS[fuel][0]},
        }
    )


def bills_of(periods: list[Period]) -> list[Bill]:
    return [bill(period) for period in periods]


def share(policy: list[Bill], grid_only: list[Bill], best: list[Bill]) -> float:
    """Of the possible saving. The first cycle is warm-up."""
    cost, most, least = (sum(one.total for one in bills[1:]) for bills in (policy, grid_only, best))
    return (most - cost) / (most - least)
