"""A controller carries on from the state file of any release."""

import shutil
from datetime import timedelta
from pathlib import Path

import pytest

from peakshave.simulated_plant import SimulatedBattery

RELEASED = Path(__file__).parent / "released"
BATTERY = {"capacity_kwh": 20, "power_kw": 50}


def cut_off_in_a_run(closed_loop, state_file):
    """The loop whose state file each release recorded: two windows are still to be reported."""
    loop = closed_loop({"min_run_minutes": 60}, {"battery": BATTERY}, state_file=state_file)
    loop.engine.battery = SimulatedBattery(20, 50, 20)
    loop.hold(600, 5)
    loop.link.down = True
    loop.hold(900, 30)
    return loop


@pytest.mark.parametrize("file", sorted(RELEASED.iterdir()), ids=lambda file: file.stem)
def test_a_released_state_file_keeps_the_run_the_limit_and_the_reports(closed_loop, tmp_path, file):
    loop = cut_off_in_a_run(closed_loop, None)
    loop.options["state_file"] = shutil.copy(file, tmp_path)
    loop.restart()
    command = loop.tick(900)
    assert (command.run, command.grid_limit_kw) == (True, 700)
    loop.link.down = False
    loop.now += timedelta(seconds=10)
    loop.tick(900)
    metered = [row["grid_kw"] for row in loop.site.ledger() if row["metered"]]
    assert metered == pytest.approx([700, 700], abs=5)
