"""A battery in closed loop with a real service, whose bill must be that of the plant's meters."""

import random
from datetime import datetime

import pytest

from peakshave.client import Client
from peakshave.control import Status
from peakshave.settings.site import Site
from peakshave.simulated_plant import SimulatedBattery, SimulatedPlant
from tests.rig.closed_loop import ClosedLoop
from tests.rig.meter_bill import MeterBill
from tests.rig.server import Server
from tests.rig.sites import JULY, mill, settings

pytestmark = pytest.mark.slow

ENGINE = {"min_load_kw": 90, "min_run_minutes": 30, "start_seconds": 120, "start_cost": 3}
BATTERY = {"capacity_kwh": 100, "power_kw": 150, "cost_per_kwh": 0.05, "reserve_kwh": 10}
MINUTES_AT_KW = [(40, 620), (25, 800), (115, 500), (20, 780), (100, 560)]


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with Server("--database", f"sqlite:///{tmp_path_factory.mktemp('service')}/db") as started:
        yield started


@pytest.mark.parametrize("equipment", ["battery", "both"])
def test_it_holds_the_limit_and_the_bill_is_the_meters_to_the_cent(server, equipment):
    given, profile = settings(**mill(ENGINE), battery=BATTERY), MINUTES_AT_KW
    if equipment == "battery":
        del given["generator"]
    else:  # a peak that the battery cannot outlast
        profile = [*profile, (120, 840), (60, 500)]
    server.http.put(f"/v1/sites/{equipment}", json=given).raise_for_status()
    site, dice = Site.model_validate(given), random.Random(0)
    battery = SimulatedBattery(100, 150, 100, delay_seconds=10)
    plant = SimulatedPlant(site.generator.capacity_kw, 120, 60, battery=battery)
    with Client(server.url, equipment) as client:
        loop, meters = ClosedLoop(client, plant, datetime.fromisoformat(JULY)), MeterBill(site)
        for minutes, load_kw in profile:
            for _ in range(6 * minutes):
                loop.tick(load_kw * dice.gauss(1, 0.01))
                meters.add(**loop.shown)
        loop.tick(500)  # reports the last window
    path = f"/v1/sites/{equipment}"
    opened = server.http.get(f"{path}/readings", params={"limit": 1000}).json()["items"][-1]
    server.http.put(  # the window that has just opened is no part of the test
        f"{path}/readings/{opened['timestamp']}",
        json={"grid_kw": 0, "generator_kw": 0, "battery_kw": 0},
    ).raise_for_status()
    cost = server.http.get(f"{path}/cycles/2026-07-01").json()["cost"]
    assert cost["total"] == pytest.approx(meters.total(), abs=0.0051)
    assert cost["battery"] > 0
    assert 695 < loop.peak_kw < 702
    assert battery.soc_percent > 50  # it has recharged
    assert bool(plant.runs) == (equipment == "both")
    assert {command.status for command in loop.commands[1:]} == {Status.OK}
