"""Runs the service on made-up sites, and plays their controllers."""

import socket
import threading
import time
from contextlib import closing, suppress
from math import isnan
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import TYPE_CHECKING, Annotated

import numpy as np
import typer

from peakshave.billing.cycle import Cycle
from peakshave.cli import synthetic
from peakshave.cli.database import prepare
from peakshave.cli.serve import Port, serve
from peakshave.errors import RefusedError
from peakshave.settings.site import Site
from peakshave.site_time import DAY, HOUR, local

if TYPE_CHECKING:
    from peakshave.store.database import Database

WEATHER_DAYS_AHEAD = 90  # so that a demo that is left running keeps its forecast


def demo(
    port: Port = 8000,
    bridge: Annotated[
        bool, typer.Option("--bridge", help="Instead, one simulated plant behind the bridge.")
    ] = False,
) -> None:
    """Serve five synthetic sites from a database that is thrown away afterwards."""
    try:  # before the work, and before anyone is told to open another program's page
        socket.create_server(("127.0.0.1", port)).close()
    except OSError as error:
        detail = f"cannot listen on port {port}: {error.strerror}; set --port or PEAKSHAVE_PORT"
        raise RefusedError("port_in_use", detail) from None
    with TemporaryDirectory(prefix="peakshave-demo-") as folder:
        url = f"sqlite:///{folder}/demo.db"
        prepare(url)
        if bridge:
            _serve_bridged_plant(url, port, Path(folder))
        else:
            _serve_synthetic_sites(url, port)


def _serve_synthetic_sites(url: str, port: int) -> None:
    from peakshave.store.database import Database

    print("Making five synthetic sites...", flush=True)
    with closing(Database(url)) as database:
        controllers = [_Controller(database, site_id, time.time()) for site_id in synthetic.SITES]
        threading.Thread(target=_keep_posting, args=[controllers], daemon=True).start()
        print(f"Open http://127.0.0.1:{port}/ and press Ctrl+C when done.", flush=True)
        serve(port=port, database=url, log_level="warning")


def _serve_bridged_plant(url: str, port: int, folder: Path) -> None:
    from peakshave.cli.bridge_demo import plant_and_bridge

    with plant_and_bridge(url, port, folder) as configuration:
        print(f"Open http://127.0.0.1:{port}/ and press Ctrl+C when done.")
        print(f"To see the plant's meters: peakshave bridge {configuration} --check", flush=True)
        serve(port=port, database=url, log_level="warning")


class _Controller:
    """Imports a few cycles as history, then decides every interval since."""

    def __init__(self, database: "Database", site_id: str, began: float) -> None:
        from peakshave.dispatch import history_import, sites, weather

        self.database, self.site_id, self.began = database, site_id, began
        self.site = site = Site(max_demand_kw=5000, **synthetic.SITES[site_id][1])
        # Three weeks into a cycle there is most to see.
        site = site.changed(
            billing={"start_day": min(local(int(began) - 21 * DAY, site.zone).day, 28)}
        )
        live_days = 36 if site_id in synthetic.LIVE_LAST_CYCLE else 0
        first, self.next = (
            Cycle.around(site, int(began) - days * DAY).start for days in (128, live_days)
        )
        past = synthetic.load_of(site_id, site, np.arange(first, self.next, HOUR), began)
        with database.write() as connection:
            sites.put(connection, site_id, site, this_cycle=False)
            history_import.add(connection, site_id, site, past, began)
            if site_id in synthetic.WITH_WEATHER:
                hours = np.arange(first, int(began) + WEATHER_DAYS_AHEAD * DAY, HOUR)
                weather.put(connection, site_id, synthetic.temperatures_of(site, hours))
        self.catch_up()

    def catch_up(self) -> None:
        from peakshave.dispatch import readings
        from peakshave.messages import Reading

        now = time.time()
        if not len(starts := np.arange(self.next, int(now) + 1, HOUR)):
            return
        self.next = int(starts[-1]) + HOUR
        load = synthetic.load_of(self.site_id, self.site, starts, self.began)
        with self.database.write() as connection:
            for start, demand_kw, price in zip(*(column.tolist() for column in load), strict=True):
                values = {"demand_kw": demand_kw, "price_per_kwh": None if isnan(price) else price}
                when = local(start, self.site.zone).isoformat()
                reading = Reading.model_validate(values | {"timestamp": when})
                readings.decide(connection, self.site_id, reading, now)


def _keep_posting(controllers: list[_Controller]) -> None:
    while True:
        time.sleep(20)
        for controller in controllers:
            with suppress(RefusedError):  # a visitor may have changed or deleted the site
                controller.catch_up()
