"""Random engines, loads and faults: no limit is ever broken. Runs are judged by the plant."""

import random
from datetime import datetime
from itertools import pairwise

import pytest

from peakshave.backtest.local_service import LocalService
from peakshave.client import UnavailableError
from peakshave.simulated_plant import SimulatedPlant
from tests.rig.closed_loop import ClosedLoop
from tests.rig.sites import JULY, mill, site

HOURS = 8
POLICIES = [{"name": "fixed-limit", "limit_kw": 700}] * 6 + [
    {"name": "bed"},
    {"name": "lambda-red", "seed": 1},
]
LIMITS = {
    "start_seconds": [0, 45, 120],
    "min_load_kw": [0, 30, 120],
    "min_import_kw": [0, 50],
    "min_run_minutes": [0, 12, 40],
    "min_off_minutes": [0, 7, 25],
    "ramp_kw_per_hour": [None, None, 900, 9000],
    "max_hours_per_year": [None, None, 0.5, 2],
    "start_cost": [0, 5],
}


@pytest.fixture(autouse=True)
def no_power_cuts(monkeypatch):
    """Each run saves its state a thousand times, and need not wait for the disk."""
    monkeypatch.setattr("os.fsync", lambda _: None)


class PatchyService(LocalService):
    down = False

    def claim(self, claim):
        self._start(claim.timestamp)
        return super().claim(claim)

    def _start(self, moment):  # each request begins with this
        if self.down:
            raise UnavailableError("refused")
        return super()._start(moment)


def random_run(tmp_path, seed, lowest_load_kw, meter_faults):
    """Steps and wander, with outages of the service and restarts."""
    dice = random.Random(seed)
    limits = {name: dice.choice(values) for name, values in LIMITS.items()}
    faults = {"ramp_seconds": dice.choice([0, 30, 60]), "seed": seed, "stopped_meter_kw": 0.6}
    faults |= {"failed_starts": dice.choice([0, 0.3])} | meter_faults
    service = PatchyService(site(**mill(limits, policy=dice.choice(POLICIES), max_demand_kw=9000)))
    engine = SimulatedPlant(300, limits["start_seconds"], **faults)
    loop = ClosedLoop(service, engine, datetime.fromisoformat(JULY), state_file=tmp_path / "state")
    level_kw, price, loads = 650, 0.1, []
    for _ in range(HOURS * 360):
        if dice.random() < 0.012:  # by turns a lull, and a peak above wherever the limit now is
            limit_kw = max(loop.commands[-1].grid_limit_kw or 0, 700) if loop.commands else 700
            if level_kw > 600:
                level_kw = dice.uniform(lowest_load_kw, lowest_load_kw + 200)
            else:
                level_kw = limit_kw + dice.uniform(100, 400)
            price = dice.choice([0.1] * 19 + [0.9])
        if dice.random() < 0.003:
            service.down = not service.down
        if dice.random() < 0.002:
            loop.restart()
        loads.append(level_kw * dice.gauss(1, 0.02))
        loop.tick(loads[-1], price_per_kwh=price)
    return loop, limits, loads


def assert_rests_and_hours_hold(loop, limits):
    permitted_minutes = (limits["max_hours_per_year"] or HOURS) * 60
    assert loop.engine.runs or permitted_minutes < limits["min_run_minutes"] + 5
    assert all(minutes >= limits["min_off_minutes"] for minutes in loop.rest_minutes)
    seconds = sum(min(run.ended, loop.engine.time) - run.began for run in loop.engine.runs)
    seconds += limits["start_seconds"] * len(loop.engine.runs)
    assert seconds <= (limits["max_hours_per_year"] or HOURS) * 3600


@pytest.mark.parametrize("seed", range(12))
def test_with_bad_meters_no_run_or_rest_is_short_and_no_ramp_too_fast(tmp_path, seed):
    faults = {"meter_noise": 0.01, "dropped_samples": 0.03}
    loop, limits, _ = random_run(tmp_path, seed, 400, faults)
    assert all(minutes >= limits["min_run_minutes"] for minutes in loop.run_minutes)
    assert_rests_and_hours_hold(loop, limits)
    step_kw = (limits["ramp_kw_per_hour"] or 1e9) / 360
    for before, after in pairwise(loop.commands):
        assert limits["min_load_kw"] <= after.generator_kw <= 300 if after.run else True
        if before.run and after.run:
            assert abs(after.generator_kw - before.generator_kw) <= step_kw + 1e-6


@pytest.mark.parametrize("seed", range(100, 112))
def test_with_a_load_that_collapses_no_setpoint_would_feed_back(tmp_path, seed):
    loop, limits, loads = random_run(tmp_path, seed, -100, {})
    for command, load_kw in zip(loop.commands, loads, strict=True):
        if command.run:
            assert limits["min_load_kw"] <= command.generator_kw
            assert command.generator_kw <= load_kw - limits["min_import_kw"] + 1  # meter offset
    assert_rests_and_hours_hold(loop, limits)
