from functools import partial
from itertools import groupby

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from peakshave.billing.ledger import Entry, ledger_of
from peakshave.forecast.inputs import ForecastInputs
from peakshave.machine.memory import MemoryRecords
from peakshave.machine.state import decide
from peakshave.planning.planner import plan_for
from peakshave.policy.state import CycleState
from peakshave.settings.policy import POLICY_NAMES
from tests.rig.sites import hourly, load

TINY = 1e-5
readings = st.lists(
    st.tuples(st.floats(-20, 150), st.sampled_from([-0.1, 0, 0.1, 0.1, 0.1, 0.9])),
    min_size=1,
    max_size=40,
)
engines = st.fixed_dictionaries(
    {},
    optional={
        "ramp_kw_per_hour": st.sampled_from([5, 17.5, 60]),
        "allow_surplus": st.booleans(),
        "min_import_kw": st.sampled_from([5, 30]),
        "min_load_kw": st.sampled_from([15, 50]),
        "min_run_minutes": st.sampled_from([90, 180]),
        "min_off_minutes": st.sampled_from([120, 200]),
        "start_cost": st.sampled_from([1, 20]),
        "max_hours_per_year": st.sampled_from([0, 4.5, 9]),
    },
)


def outcomes(site, demand, prices=0.1):
    """Each decision, after checking the state against one rebuilt from the ledger so far."""
    series, found, state = load(site, demand, prices), [], None
    records, planner = MemoryRecords(site), partial(plan_for, ForecastInputs(series.between))
    for values in zip(*(column.tolist() for column in series), strict=True):
        state, outcome = decide(records, state, Entry.of(site, *values), planner)
        found.append(outcome)
        ledger = ledger_of(one.entry for one in found)
        assert state.after == CycleState.of(
            records.cycle(state.cycle), ledger, {}, state.after.engine
        )
    return found


@settings(max_examples=400)
@given(readings, st.sampled_from(POLICY_NAMES), engines)
def test_no_hard_limit_is_ever_broken(readings, policy, limits):
    demand, prices = zip(*readings, strict=True)
    site = hourly(policy=policy, **limits)
    engine, found = site.generator, outcomes(site, demand, prices)
    ledger = ledger_of(one.entry for one in found)
    output, grid, demand = ledger["generator_kw"], ledger["grid_kw"], ledger["demand_kw"]
    room = np.full(len(demand), np.inf) if engine.allow_surplus else demand - engine.min_import_kw

    assert np.all(output + grid >= demand - TINY), "demand is met"
    assert np.all(grid >= np.minimum(demand, engine.min_import_kw) - TINY), "no back-feed"
    assert engine.allow_surplus or output + grid == pytest.approx(demand, abs=TINY)
    assert np.all((output >= 0) & (output <= 50))
    assert np.all((output == 0) | (output >= engine.min_load_kw - TINY))
    allowed = np.inf if engine.max_hours_per_year is None else engine.max_hours_per_year
    hours = np.cumsum(output > 0)
    assert hours[-1] <= allowed

    ramp, before = engine.ramp_kw_per_hour or np.inf, np.r_[0, output[:-1]]
    stopped_by_load = room < engine.lowest_kw + TINY
    overridden = (output >= room - TINY) | stopped_by_load | (hours + 1 > allowed)
    most = np.where((before == 0) | (output == 0), max(ramp, engine.lowest_kw), ramp) + TINY
    assert np.all(output - before <= most)
    assert np.all((before - output <= most) | overridden)

    end = 0
    for running, stretch in groupby(output > 0):
        start, end = end, end + len(list(stretch))
        if end < len(output) and running:
            assert (end - start) * 60 >= engine.min_run_minutes or stopped_by_load[end]
        elif end < len(output) and start:
            assert (end - start) * 60 >= engine.min_off_minutes


@settings(max_examples=200)
@given(readings, st.sampled_from(POLICY_NAMES), engines)
def test_following_the_load_gives_the_setpoint_at_the_posted_demand(readings, policy, limits):
    site = hourly(policy=policy, **limits | {"allow_surplus": False})
    engine = site.generator
    for entry, band, *_ in outcomes(site, *zip(*readings, strict=True)):
        clipped = np.clip(entry.demand_kw - band.limit_kw, band.low_kw, band.high_kw)
        assert [clipped, band.follow(entry.demand_kw)] == pytest.approx(
            [entry.generator_kw] * 2, abs=TINY
        )
        assert 0 <= band.low_kw <= entry.generator_kw <= band.high_kw <= 50
        assert band.high_kw == 0 or band.low_kw >= engine.min_load_kw - TINY
        for load_kw in (-5, 10, 33, 70, 200):
            output = band.follow(load_kw)
            assert output == 0 or engine.min_load_kw - TINY <= output <= min(
                load_kw - engine.min_import_kw, 50
            )


@pytest.mark.parametrize(
    ("limits", "demand", "output", "reason"),
    [
        ({}, [5], [0], "below_limit"),
        ({}, [40], [30], "holding_limit"),
        ({}, [90], [50], "at_capacity"),
        ({"capacity_kw": 0}, [90], [0], "generator_unavailable"),
        ({"ramp_kw_per_hour": 20}, [40], [20], "ramp_limited"),
        ({"ramp_kw_per_hour": 20}, [30, 50, 8], [20, 40, 8], "no_backfeed"),
        (
            {"ramp_kw_per_hour": 20, "allow_surplus": True},
            [30, 50, 8],
            [20, 40, 20],
            "ramp_limited",
        ),
        ({"ramp_kw_per_hour": 5, "min_load_kw": 20}, [30, 30, 25], [20, 20, 20], "min_load"),
        ({"min_import_kw": 25}, [40], [15], "min_import"),
        ({"min_load_kw": 15}, [18], [15], "min_load"),
        ({"min_load_kw": 15}, [12], [0], "min_load"),
        ({"min_load_kw": 5, "min_run_minutes": 120}, [40, 8], [30, 5], "min_run"),
        ({"min_run_minutes": 120}, [40, 8], [30, 0.5], "min_run"),
        ({"min_off_minutes": 120}, [40, 8, 40], [30, 0, 0], "min_off"),
        ({"max_hours_per_year": 2}, [40, 40, 40], [30, 30, 0], "max_hours"),
        ({"max_hours_per_year": 1, "min_run_minutes": 120}, [40], [0], "max_hours"),
        ({"start_cost": 25}, [10, 12], [0, 0], "start_cost"),
        ({"start_cost": 25}, [10, 13], [0, 3], "holding_limit"),
        ({"start_cost": 25}, [11, 12, 13], [0, 0, 1], "holding_limit"),
    ],
)
def test_each_limit_has_its_reason(limits, demand, output, reason):
    # A fixed limit of 10 kW, and 10 per kW of peak.
    found = outcomes(hourly(10, "fixed-limit", **limits), demand)
    assert [one.entry.generator_kw for one in found] == output
    assert found[-1].reason == reason
