"""Posts a real year hour by hour, with a kill in mid-month, and checks each bill independently.

python -m benchmarks.year_over_http LOAD.csv [PEAKSHAVE_COMMAND]
"""

import csv
import sys
from collections import defaultdict
from decimal import Decimal
from pathlib import Path
from tempfile import TemporaryDirectory

from tests.rig.plant import Plant
from tests.rig.server import COMMAND, Server

FUEL, PER_KW, CAPACITY, RAMP = Decimal("0.30"), 20, 300, 150
CURVE = [{"up_to_kw": 600, "sigma_hat": 2}]


def main(file: Path, command: list[str]) -> None:
    with file.open() as opened:
        rows = list(csv.DictReader(opened))[:8760]
    months = defaultdict(list)
    with (
        TemporaryDirectory() as folder,
        Server("--database", f"sqlite:///{folder}/db", program=[*command, "serve"]) as server,
    ):
        plant = Plant(server.http).put(
            timezone="UTC",
            interval_minutes=60,
            max_demand_kw=5000,
            tariff={"demand_charge_per_kw": PER_KW},
            generator={
                "capacity_kw": CAPACITY,
                "cost_per_kwh": str(FUEL),
                "ramp_kw_per_hour": RAMP,
            },
            policy={"name": "lambda-bed"},
        )
        for row in rows:
            if row["timestamp"][5:13] == "06-15T12":
                server.restart()
            answer = plant.decide(**row, sigma_hat=CURVE)
            figures = row["price_per_kwh"], answer["generator_kw"], answer["grid_kw"]
            months[row["timestamp"][:7]].append([Decimal(str(figure)) for figure in figures])
        cycles = plant.get("cycles")["items"]
    print(f"{'':8}{'service':>12}{'by hand':>14}{'grid only':>12}")
    for cycle, (month, hours) in zip(cycles, months.items(), strict=True):
        total = sum(price * grid + FUEL * made for price, made, grid in hours)
        total += PER_KW * max(grid for *_, grid in hours)
        print(
            f"{month:8}{cycle['cost']['total']:12.2f}{total:14.4f}{cycle['grid_only_cost']:12.2f}"
        )
        if abs(Decimal(str(cycle["cost"]["total"])) - total) > Decimal("0.005"):
            sys.exit("the two differ")


if __name__ == "__main__":
    main(Path(sys.argv[1]), sys.argv[2:] or COMMAND)
