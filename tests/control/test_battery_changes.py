"""A battery in closed loop with the service, while its settings or its surroundings change."""

import pytest

from peakshave.control import Status
from peakshave.simulated_plant import SimulatedBattery
from tests.rig.sites import mill

BATTERY = {"capacity_kwh": 200, "power_kw": 150, "cost_per_kwh": 0.05}


@pytest.fixture
def with_battery(closed_loop):
    """Makes a loop on the mill, whose plant has a battery whatever its settings say."""

    def make(stored_kwh=200, start="2026-07-01T00:00:00-04:00", **site):
        loop = closed_loop(site={"battery": BATTERY} | site, start=start, refresh_seconds=60)
        loop.battery = loop.engine.battery = SimulatedBattery(200, 150, stored_kwh)
        return loop

    return make


def metered(loop):
    return [row for row in loop.site.ledger() if row["source"] == "metered"]


@pytest.mark.parametrize(("before", "after"), [(BATTERY, None), (None, BATTERY)])
def test_no_window_is_lost_when_a_battery_is_removed_or_added(with_battery, before, after):
    loop = with_battery(battery=before)
    loop.hold(800, 20)
    loop.site.put(**mill(battery=after))
    loop.hold(800, 41, **{"battery_kw": 1} if after else {})
    assert len(metered(loop)) == 4


def test_reports_that_waited_while_the_battery_was_removed_still_set_the_peak(with_battery):
    loop = with_battery()
    loop.hold(800, 5)
    loop.link.down = True
    loop.hold(800, 10)
    loop.hold(1300, 16)
    loop.site.put(**mill())
    loop.link.down = False
    loop.hold(600, 1)
    assert max(row["grid_kw"] for row in metered(loop)) == pytest.approx(loop.peak_kw, abs=6)


def test_a_paper_policy_rests_it_from_the_next_window_and_fixed_limit_takes_it_up(with_battery):
    loop = with_battery()
    assert loop.hold(800, 10).battery_kw > 90
    loop.site.put(**mill(battery=BATTERY, policy={"name": "bed"}))
    assert loop.hold(800, 10).battery_kw == 0
    loop.site.put(**mill(battery=BATTERY))
    assert loop.hold(950, 20).battery_kw > 90
    assert {command.status for command in loop.commands[1:]} == {Status.OK}


def test_a_recharge_does_not_take_the_grid_above_the_highest_demand(with_battery):
    policy = {"name": "fixed-limit", "limit_kw": 1200}
    loop = with_battery(stored_kwh=0, max_demand_kw=750, policy=policy)
    loop.hold(700, 31)
    assert {command.status for command in loop.commands[1:]} == {Status.OK}
    assert metered(loop)[1]["grid_kw"] == pytest.approx(700, abs=3)


@pytest.mark.parametrize(
    "start",
    ["2026-06-30T23:15:00-04:00", "2025-11-02T01:15:00-04:00", "2026-03-08T01:15:00-05:00"],
    ids=["a cycle's end", "the clocks go back", "the clocks go forward"],
)
def test_it_holds_the_limit_and_carries_its_charge_through(with_battery, start):
    loop = with_battery(start=start)
    loop.hold(780, 91, battery_soc_percent=None)
    assert [row["grid_kw"] for row in metered(loop)] == pytest.approx([700] * 6, abs=1.5)
    shown = loop.site.ledger()[-1]["decision"]["battery"]["soc_percent"]
    assert (shown, loop.engine.runs) == (pytest.approx(40, abs=0.5), [])


def test_a_ratchet_that_is_already_billed_is_not_shaved(with_battery):
    tariff = {"ratchet": {"fraction": 0.8, "lookback_months": 11}}
    loop = with_battery(start="2026-06-30T23:45:00-04:00", tariff=tariff)
    loop.hold(1000, 15, enable=0)
    loop.hold(790, 31)
    assert metered(loop)[-1]["grid_kw"] >= 790
    assert loop.hold(860, 10).battery_kw == pytest.approx(60, abs=6)
