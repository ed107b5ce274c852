"""Any one sensor may be wrong for five minutes. The month's peak is judged by the plant.

The load is 300 kW, and 600 kW from 14:00 to 16:00, as it has been for three weeks.
"""

import random
from datetime import datetime
from functools import cache

import numpy as np
import pytest

from peakshave.backtest.local_service import LocalService
from peakshave.simulated_plant import SensorFault, SimulatedBattery, SimulatedPlant
from tests.rig.closed_loop import ClosedLoop
from tests.rig.sites import load, site

pytestmark = pytest.mark.slow

DAY_KW = np.repeat([300.0, 600.0, 300.0], [56, 8, 32])
POWER_KW, START_SECONDS, RAMP_SECONDS = 200, 60, 30
ENGINE = {"capacity_kw": POWER_KW, "min_load_kw": 40, "start_seconds": START_SECONDS}
AUTO = site(max_demand_kw=2000, tariff={"demand_charge_per_kw": 20}, policy={"name": "auto"})
SITES = {
    "battery": AUTO.changed(generator=None, battery={"capacity_kwh": 400, "power_kw": POWER_KW}),
    "generator": AUTO.changed(generator=ENGINE),
    "both": AUTO.changed(
        generator=ENGINE | {"capacity_kw": 120}, battery={"capacity_kwh": 160, "power_kw": 80}
    ),
}
SENSORS = {
    "battery": ["grid_kw", "battery_kw", "battery_soc_percent"],
    "generator": ["grid_kw", "generator_kw"],
    "both": ["grid_kw", "generator_kw", "battery_kw", "battery_soc_percent"],
}
POWER_FAULTS = [{}, {"frozen": True}, {"gain": -1}, {"gain": 0.5}, {"gain": 1.4}, {"offset": 250}]
FAULTS = {
    "grid_kw": [*POWER_FAULTS, {"offset": 1400}, {"gain": 1, "offset": 300}],
    "generator_kw": POWER_FAULTS,
    "battery_kw": POWER_FAULTS,
    "battery_soc_percent": [{}, {"frozen": True}, {"gain": 0.5}, {"offset": 100}],
}


def afternoon(equipment, fault=None):
    """From 13:30 to 16:15."""
    settings = SITES[equipment]
    past_kw = np.r_[np.tile(DAY_KW, 21), DAY_KW[:54]]
    service = LocalService(settings, load(settings, past_kw, start="2026-06-10T00:00:00-04:00"))
    plant = SimulatedPlant(settings.generator.capacity_kw, START_SECONDS, RAMP_SECONDS)
    if battery := settings.battery:
        full_kwh = battery.capacity_kwh
        plant.battery = SimulatedBattery(full_kwh, battery.power_kw, full_kwh)
    plant.sensor_fault = fault
    loop = ClosedLoop(service, plant, datetime.fromisoformat("2026-07-01T13:30:00-04:00"))
    for load_kw in DAY_KW[54:65].tolist():
        loop.hold(load_kw, 15)
    return loop


@cache
def usual_peak_kw(equipment):
    return afternoon(equipment).peak_kw


def random_fault(seed, kinds=("battery", "generator")):
    dice = random.Random(seed)
    equipment = dice.choice(kinds)
    sensor = dice.choice(SENSORS[equipment])
    began, seconds = dice.randrange(600, 8400, 10), dice.choice([10, 60, 300, 300])
    return equipment, SensorFault(sensor, began, seconds, **dice.choice(FAULTS[sensor]))


@pytest.mark.parametrize("seed", [*range(40), 48, 106, 185, 401, 607])
def test_the_peak_rises_by_no_more_than_the_energy_that_was_really_lost(seed):
    check_fault(*random_fault(seed))


@pytest.mark.parametrize("seed", range(12))
def test_the_same_holds_for_a_generator_and_a_battery_together(seed):
    check_fault(*random_fault(seed, ["both"]))


@pytest.mark.parametrize("equipment", ["battery", "generator"])
@pytest.mark.parametrize("began", [1700, 2000])
@pytest.mark.parametrize("offset", [300, 1400])
def test_a_false_rise_is_told_from_the_true_one_that_it_overlaps(equipment, began, offset):
    check_fault(equipment, SensorFault("grid_kw", began, 300, gain=1, offset=offset))


def check_fault(equipment, fault):
    loop = afternoon(equipment, fault)
    # Only the grid's meter has no other to check it. While it is wrong the equipment may give
    # nothing, and then it needs time to return. The others cost only what makes them unusable.
    recovery_seconds = 30 if equipment == "battery" else 90 + START_SECONDS + RAMP_SECONDS
    lost_kw = POWER_KW * (fault.seconds + recovery_seconds) / 900
    if fault.sensor == "battery_soc_percent":
        lost_kw = 0
    assert loop.peak_kw <= usual_peak_kw(equipment) + lost_kw + 5
    believed_kw = loop.client.records.periods()[-1].ledger["grid_kw"][:-1].max()
    assert believed_kw <= loop.peak_kw + 5
