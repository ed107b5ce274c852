"""Records a small database as the peakshave that is imported writes it, and what the API says.

Run `python -m tests.store.record_release NAME` once for each release and each new migration.
A recording is never edited afterwards.
"""

import json
import sqlite3
import sys
from contextlib import closing
from datetime import datetime, timedelta
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from tests.rig.plant import Plant
from tests.rig.server import Server
from tests.rig.sites import JULY

RELEASED = Path(__file__).parent / "released"
PAST_HOURS = 35 * 24  # enough to learn the response to weather


def with_a_generator(plant):
    """A ratchet, two versions of the settings, a draw, both kinds of forecast and a correction."""
    plant.put(name="Wärmewerk", tariff={"ratchet": {"fraction": 0.5}})
    history = "time,kW\n2026-06-20 10:00,90\n2026-06-20 10:15,95"
    plant.http.post(f"{plant.path}/history", content=history)
    plant.put(policy={"name": "lambda-red"}, tariff={"ratchet": {"fraction": 0.5}})
    series = [{"timestamp": JULY, "demand_kw": 70}]
    plant.http.put(f"{plant.path}/forecast", json={"series": series})
    plant.decide(180, JULY, sigma_hat=[{"up_to_kw": 60, "sigma_hat": 2}])
    plant.decide(110)
    plant.meter(JULY, demand_kw=120)


def with_a_battery(plant):
    """Weather that is in use, a battery's plan, standing alarms, and an unreported guess."""
    battery = {"capacity_kwh": 80, "power_kw": 40, "cost_per_kwh": 0.05}
    plant.put(interval_minutes=60, battery=battery, policy={"name": "auto"})
    hours = np.arange(-PAST_HOURS, 72)
    times = [
        (datetime.fromisoformat(JULY) + timedelta(hours=h)).isoformat() for h in hours.tolist()
    ]
    celsius = (22 + 5 * np.sin(hours / 37) - 4 * np.cos(hours * np.pi / 12)).round(1).tolist()
    rows = [f"{at},{100 + 4 * c:.1f}" for at, c in zip(times[:PAST_HOURS], celsius, strict=False)]
    plant.http.post(f"{plant.path}/history", content="\n".join(["time,kW", *rows]))
    series = [{"timestamp": at, "temperature_c": c} for at, c in zip(times, celsius, strict=True)]
    plant.http.put(f"{plant.path}/weather", json={"series": series})
    plant.decide(250, JULY, battery_soc_percent=90)
    plant.meter(JULY, grid_kw=215, generator_kw=10, battery_kw=25, generator_failed=True)
    plant.decide(600, battery_available_kw=20, provisional=True)


def main(name):
    with TemporaryDirectory() as folder, Server("--database", f"sqlite:///{folder}/db") as server:
        plant, shop = Plant(server.http), Plant(server.http, "shop")
        with_a_generator(plant)
        with_a_battery(shop)
        answers = {
            f"{plant.path}/readings": plant.get("readings"),
            f"{plant.path}/cycles": plant.get("cycles"),
            f"{plant.path}/forecast": only(plant.get("forecast"), "series", "sigma_hat"),
            f"{shop.path}/readings?limit=2&from=2026-07-01T00:00": shop.get(
                "readings", limit=2, **{"from": JULY}
            ),
            f"{shop.path}/cycles": shop.get("cycles"),
            f"{shop.path}/weather": shop.get("weather"),
            f"{shop.path}/status": only(shop.get("status"), "decision", "alarms", "savings"),
        }
        for site in (plant, shop):
            answers[site.path] = {key: x for key, x in site.get("").items() if key != "warnings"}
        keys = {
            site.path: server.http.post(f"{site.path}/keys", json={"role": "viewer"}).json()["key"]
            for site in (plant, shop)
        }
        with closing(sqlite3.connect(f"{folder}/db")) as connection:
            (RELEASED / f"{name}.sql").write_text("\n".join(connection.iterdump()) + "\n", "utf-8")
        following = {"demand_kw": 140, "at": plant.clock.isoformat()}
        record = {"keys": keys, "answers": answers, "next": following}
        record["decision"] = plant.decide(**following)
        # A later release may plan otherwise, but must carry on from the same peak and charge.
        record["shop_next"] = {"demand_kw": 100, "at": shop.clock.isoformat()}
        decision = shop.decide(**record["shop_next"])
        record["shop_decision"] = only(decision, "timestamp", "cycle_peak_kw", "warnings")
        record["shop_decision"]["battery"] = only(decision["battery"], "soc_percent")
        (RELEASED / f"{name}.json").write_text(json.dumps(record) + "\n", "utf-8")


def only(answer, *names):
    return {name: answer[name] for name in names}


if __name__ == "__main__":
    main(sys.argv[1])
