"""The time that auto takes with weather, against without: in a replay and through the service.

python -m benchmarks.weather_speed SITES_FOLDER
"""

import sys
import time
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from benchmarks.service_speed import add_site, readings_of, timed
from benchmarks.sites import index, load_of, site_of
from benchmarks.weather import weather_of
from peakshave.backtest.replay import replay
from peakshave.backtest.weather import FORECAST_DAYS, WeatherFeed
from peakshave.billing.cycle import Cycle
from peakshave.site_time import DAY, HOUR
from tests.rig.server import Server

RESPONSIVE = ("bdg2_rat_health_tanya", "bdg2_rat_public_dalia", "cambridge_b58")


def replay_seconds(folder: Path, name: str) -> list[float]:
    """CPU time without weather, then with it."""
    site, load, seconds = site_of(folder, name), load_of(folder, name), []
    for weather in (None, weather_of(folder, name)):
        began = time.process_time()
        replay(site, load, weather=weather)
        seconds.append(time.process_time() - began)
    return seconds


def decision_seconds(server: Server, folder: Path, name: str) -> list[list[float]]:
    """Each decision of a summer cycle, without weather and with a forecast sent daily."""
    site, load = site_of(folder, name), load_of(folder, name)
    cycle = Cycle.around(site, int(load.starts[0]) + 560 * DAY)
    feed, since = WeatherFeed(site, load, weather_of(folder, name)), int(load.starts[0])
    pair, turns, coming = (f"{name}-without", name), [], load.between(cycle.start, cycle.end)
    for site_id in pair:
        add_site(server, site_id, site.model_dump(mode="json"), load.between(0, cycle.start))
    for start, reading in zip(coming.starts.tolist(), readings_of(coming), strict=True):
        if feed.sends_at(start):
            celsius = feed.sent().between(since, start + (FORECAST_DAYS + 1) * DAY).tolist()
            series = [
                {"timestamp": datetime.fromtimestamp(at, UTC).isoformat(), "temperature_c": c}
                for at, c in zip(range(since, 2**40, HOUR), celsius, strict=False)
                if not np.isnan(c)
            ]
            timed(server, f"/v1/sites/{name}/weather", {"series": series}, "PUT")
            since = start
        order = pair[:: 1 if len(turns) % 2 else -1]
        seconds = {one: timed(server, f"/v1/sites/{one}/readings", reading) for one in order}
        turns.append([seconds[one] for one in pair])
    assert server.http.get(f"/v1/sites/{name}/weather").json()["in_use"]
    return turns


def main(folder: Path) -> None:
    with (
        TemporaryDirectory() as scratch,
        Server("--database", f"sqlite:///{scratch}/service.db") as server,
    ):
        turns = np.concatenate([decision_seconds(server, folder, name) for name in RESPONSIVE])
    for label, figure in (("median", np.median), ("mean", np.mean)):
        plain, told = figure(turns, axis=0) * 1000
        print(f"{label} decision: {told:.2f} ms, {told / plain:.2f} times", flush=True)
    names = [name for name in index(folder) if weather_of(folder, name)]
    plain, told = np.array([replay_seconds(folder, name) for name in names]).T
    print(f"replays: {told.sum() / plain.sum():.2f} times; at most {max(told / plain):.2f}")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
