from statistics import fmean, stdev

import pytest

from peakshave.simulated_plant import Run, SimulatedBattery, SimulatedPlant


def test_it_waits_ramps_and_unloads():
    plant = SimulatedPlant(300, start_seconds=20, ramp_seconds=30, stopped_meter_kw=0.6)
    assert plant.read(900) == (900, 0.6)
    # 10 kW a second: 0 to 100, 100 to 200, then 5 s on the way to 250 and 5 s there.
    assert [plant.advance(True, 250, 10) for _ in range(6)] == [0, 0, 50, 150, 237.5, 250]
    assert plant.read(900) == (650, 250)
    assert [plant.advance(False, 250, 10) for _ in range(4)] == [200, 100, 12.5, 0]
    assert plant.runs == [Run(20, 85)]


def test_its_battery_waits_ramps_runs_out_and_loses_on_the_way_in():
    battery = SimulatedBattery(10, 360, stored_kwh=2, delay_seconds=10, ramp_seconds=20)
    plant = SimulatedPlant(0, battery=battery)
    # 360 kW for 10 s is 1 kWh.
    assert [battery.advance(400, 10) for _ in range(4)] == pytest.approx([0, 180, 360, 180])
    assert (*plant.read(900), *plant.read_battery()) == pytest.approx((720, 0, 180, 0))
    assert [battery.advance(-180, 10) for _ in range(2)] == pytest.approx([0, -180])
    assert (battery.stored_kwh, battery.delivered_kwh) == pytest.approx((0.45, 2))


def test_a_failed_start_needs_a_new_request():
    plant = SimulatedPlant(300, failed_starts=1)
    plant.advance(True, 100, 10)
    plant.failed_starts = 0
    assert [plant.advance(run, 100, 10) for run in (True, False, True)] == [0, 0, 100]


def test_its_meters_are_as_noisy_and_unreliable_as_asked():
    plant = SimulatedPlant(300, meter_noise=0.01, dropped_samples=0.2)
    read = [kw for _ in range(4000) if (kw := plant.read(1000)[0]) is not None]
    assert (len(read), fmean(read), stdev(read)) == pytest.approx((3200, 1000, 10), rel=0.05)
