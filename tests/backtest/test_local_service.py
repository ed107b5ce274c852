"""The real controller, run against the state machine with no server."""

from datetime import datetime

import numpy as np
import pytest

from peakshave.backtest.local_service import LocalService
from peakshave.billing.bill import bill
from peakshave.client import Client, ProblemError
from peakshave.simulated_plant import SimulatedBattery, SimulatedPlant
from tests.dispatch.test_weather import import_load
from tests.rig.closed_loop import ClosedLoop, Link
from tests.rig.plant import Plant
from tests.rig.sites import JULY, load, mill, site

ENGINE = {"min_load_kw": 90, "min_run_minutes": 30, "start_seconds": 120}
DAY = np.repeat([500, 900, 650, 500], [4, 4, 4, 84])
MILL = site(**mill(ENGINE, battery={"capacity_kwh": 60, "power_kw": 100}, policy={"name": "auto"}))


def commands_under(service):
    plant = SimulatedPlant(300, 120, 60, meter_noise=0.01, battery=SimulatedBattery(60, 100, 60))
    loop = ClosedLoop(service, plant, datetime.fromisoformat(JULY))
    for load_kw in DAY[:16].tolist():
        loop.hold(load_kw, 15)
    return loop.commands


def test_it_commands_the_plant_just_as_it_does_through_http_and_a_database(http):
    history, plant = load(MILL, np.tile(DAY, 14), start="2026-06-17T00:00:00-04:00"), Plant(http)
    http.put(plant.path, json=MILL.model_dump(mode="json")).raise_for_status()
    import_load(plant, history)
    local = LocalService(MILL, history)
    with Client("http://localhost", "plant", transport=Link(http)) as client:
        commands = commands_under(client)
    assert commands_under(local) == commands
    assert any(command.run for command in commands)
    assert any(command.battery_kw > 50 for command in commands)
    total = bill(local.records.periods()[-1]).total
    assert plant.cycle()["cost"]["total"] == pytest.approx(total, abs=0.005)


def test_it_refuses_as_the_service_does_so_that_a_controller_can_recover():
    local, now = LocalService(MILL), datetime.fromisoformat(JULY)
    with pytest.raises(ProblemError, match="implausible_price"):
        local.decide(500, now, price_per_kwh=900)
    local.decide(500, now)
    with pytest.raises(ProblemError) as again:
        local.decide(510, now)
    assert again.value.status == 409
