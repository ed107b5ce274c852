"""Records a small database of the current schema, and what the API says of it.

Run `python -m tests.store.record_release` once for each new migration.
"""

import json
import sqlite3
from contextlib import closing
from pathlib import Path
from tempfile import TemporaryDirectory

from peakshave.store.tables import SCHEMA_VERSION
from tests.rig.plant import Plant
from tests.rig.server import Server
from tests.rig.sites import JULY


def main():
    target = Path(__file__).parent / "released" / SCHEMA_VERSION
    with TemporaryDirectory() as folder, Server("--database", f"sqlite:///{folder}/db") as server:
        http = server.http
        plant = Plant(http).put(name="Wärmewerk", tariff={"ratchet": {"fraction": 0.5}})
        http.post(
            f"{plant.path}/history", content="time,kW\n2026-06-20 10:00,90\n2026-06-20 10:15,95"
        )
        plant.put(policy={"name": "lambda-red"}, tariff={"ratchet": {"fraction": 0.5}})
        http.put(f"{plant.path}/forecast", json={"series": [{"timestamp": JULY, "demand_kw": 70}]})
        plant.decide(180, JULY, sigma_hat=[{"up_to_kw": 60, "sigma_hat": 2}])
        plant.decide(110)
        plant.meter(JULY, demand_kw=120)
        key = http.post(f"{plant.path}/keys", json={"role": "viewer"}).json()["key"]
        answers = {f"{plant.path}/{path}": plant.get(path) for path in ("readings", "cycles")}
        answers[plant.path] = {name: x for name, x in plant.get("").items() if name != "warnings"}
        answers[f"{plant.path}/forecast"] = {
            n: plant.get("forecast")[n] for n in ("series", "sigma_hat")
        }
        with closing(sqlite3.connect(f"{folder}/db")) as connection:
            target.with_suffix(".sql").write_text("\n".join(connection.iterdump()) + "\n", "utf-8")
        following = {"demand_kw": 140, "at": plant.clock.isoformat()}
        record = {
            "key": key,
            "answers": answers,
            "next": following,
            "decision": plant.decide(**following),
        }
        target.with_suffix(".json").write_text(json.dumps(record) + "\n", "utf-8")


if __name__ == "__main__":
    main()
