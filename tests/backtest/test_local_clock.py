from datetime import datetime, timedelta

from peakshave.backtest.local_service import LocalService
from peakshave.control import Status
from peakshave.simulated_plant import SimulatedPlant
from tests.rig.closed_loop import ClosedLoop
from tests.rig.sites import JULY, mill, site


def test_with_no_server_a_slow_clock_is_noticed_and_is_forgiven_once_it_is_set():
    loop = ClosedLoop(
        LocalService(site(**mill())), SimulatedPlant(300), datetime.fromisoformat(JULY)
    )
    loop.hold(500, 16)
    loop.clock_error = timedelta(hours=-10)
    assert loop.hold(500, 1).status == Status.NO_SERVICE
    loop.clock_error = timedelta()
    assert loop.hold(500, 1).status == Status.OK
