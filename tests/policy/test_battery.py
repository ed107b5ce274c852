"""The battery under the rule: hand calculations, then its hard limits as properties."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from peakshave.backtest.replay import by_cycle, replay
from peakshave.billing.bill import bill
from peakshave.billing.ledger import Entry
from peakshave.optimum.hindsight import optimum
from peakshave.policy.battery import BatteryPlan, battery_band
from peakshave.settings.policy import POLICY_NAMES
from tests.rig.sites import battery_site, load, run

TINY = 1e-5


def outputs(period, column="battery_kw"):
    return period.ledger[column].round(6).tolist()


def test_it_holds_the_limit_and_recharges_below_it_with_the_loss_on_the_way_in():
    # 30 kWh out needs 30 / 0.8 = 37.5 in: 20 under the limit, then the other 17.5.
    period = run(battery_site(), [130, 80, 60, 60])
    assert outputs(period) == [30, -20, -17.5, 0]
    assert outputs(period, "grid_kw") == [100, 100, 77.5, 60]
    cost = bill(period)
    assert (cost.energy, cost.demand, cost.battery) == pytest.approx((33.75, 1000, 1.5))
    assert cost.total == pytest.approx(1035.25)


def test_once_it_is_empty_the_peak_that_was_paid_for_becomes_the_limit():
    period = run(battery_site(reserve_kwh=20), [150, 150, 150, 110, 160])
    assert outputs(period) == [50, 30, 0, -40, 10]
    assert outputs(period, "grid_kw") == [100, 120, 150, 150, 150]


def test_the_battery_takes_a_short_peak_and_the_engine_takes_over_before_it_is_empty():
    site = battery_site(generator={"capacity_kw": 60, "start_seconds": 360})
    # 40 kW for the 6 minutes of a start is 4 kWh, so 16 of the last 20 kWh are spent.
    period = run(site, [140, 140, 140, 90, 90])
    assert outputs(period) == [40, 40, 16, -10, -10]
    assert outputs(period, "generator_kw") == [0, 0, 24, 0, 0]
    assert bill(period).peak_kw == 100


def test_the_battery_is_kept_for_the_load_that_the_engine_is_too_small_for():
    period = run(battery_site(generator={"capacity_kw": 30}), [140] * 10)
    assert outputs(period) == [10] * 10
    assert outputs(period, "generator_kw") == [30] * 10


def test_the_battery_covers_a_slow_engines_ramp():
    site = battery_site(generator={"capacity_kw": 60, "ramp_kw_per_hour": 10})
    assert bill(run(site, [140] * 10)).peak_kw == 100
    assert bill(run(site.changed(battery=None), [140] * 10)).peak_kw == 130


def test_an_engine_that_is_cheaper_than_the_wear_goes_first():
    site = battery_site(cost_per_kwh=0.25, generator={"capacity_kw": 30})
    period = run(site, [120, 140])
    assert (outputs(period, "generator_kw"), outputs(period)) == ([20, 30], [0, 10])


@pytest.mark.parametrize(("dear", "sold_kwh"), [(0.30, 100), (0.17, 0)])
def test_energy_moves_to_dear_hours_only_where_that_beats_losses_and_wear(dear, sold_kwh):
    # A kWh costs 0.10 / 0.8 + 0.05 = 0.175 to put through the battery.
    prices = np.tile([0.1] * 16 + [dear] * 4 + [0.1] * 4, 6)
    demand = [100] + [60] * (len(prices) - 1)  # so that there is room to recharge
    days = run(battery_site(), demand, prices).ledger["battery_kw"].reshape(6, 24)
    assert days[4, 16:20].sum() == pytest.approx(sold_kwh)
    assert days[4].clip(0).sum() == pytest.approx(sold_kwh)


def test_energy_that_an_evening_peak_needs_is_not_sold_in_the_afternoon():
    prices = np.tile([0.1] * 14 + [0.4] * 4 + [0.25] * 4 + [0.1] * 2, 6)
    period = run(battery_site(), np.tile([60] * 18 + [135, 135] + [60] * 4, 6), prices)
    assert period.ledger["battery_kw"].reshape(6, 24)[4, 14:18].sum() == pytest.approx(100 - 70)
    assert bill(period).peak_kw == 100


def test_power_that_would_be_exported_for_nothing_recharges_it_even_in_a_dear_hour():
    prices = np.tile([0.1] * 10 + [0.3] * 10 + [0.1] * 4, 6)
    demand = np.tile([60] * 10 + [130, -20] + [60] * 12, 6)
    assert outputs(run(battery_site(), demand, prices))[4 * 24 + 10 :][:2] == [30, -20]


@pytest.mark.parametrize(("available_kw", "charging_kw"), [(50, 0), (10, 10)])
def test_a_derated_battery_does_not_wait_for_cheap_hours_that_could_not_fill_it(
    available_kw, charging_kw
):
    site = battery_site()
    entry = Entry.of(site, 0, 40, 0.2)._replace(battery_available_kw=available_kw)
    # The three cheap hours put in 120 kWh at full power, and 24 at 10 kW.
    plan = BatteryPlan(site.step, excess_kw=(-50, -50, -50, 40), prices=(0.1,) * 4)
    assert battery_band(site, entry, 0, plan, 100).preferred_kw == -charging_kw


@pytest.mark.parametrize("policy", sorted({*POLICY_NAMES} - {"auto", "fixed-limit"}))
def test_the_other_policies_leave_it_idle_and_run_the_engine_as_if_it_were_not_there(policy):
    site = battery_site(generator={"capacity_kw": 60}).changed(policy={"name": policy, "seed": 1})
    demand = [130, 80, 170, 20] * 20
    with_it, without = run(site, demand), run(site.changed(battery=None), demand)
    assert not with_it.ledger["battery_kw"].any()
    assert outputs(with_it, "generator_kw") == outputs(without, "generator_kw")


days = st.lists(
    st.tuples(st.floats(-60, 220), st.sampled_from([-0.1, 0, 0.1, 0.1, 0.25, 0.9])),
    min_size=6,
    max_size=6,
)
batteries = st.fixed_dictionaries(
    {},
    optional={
        "charge_kw": st.sampled_from([7, 90]),
        "reserve_kwh": st.sampled_from([35, 100]),
        "round_trip_efficiency": st.sampled_from([0.5, 1]),
        "cost_per_kwh": st.sampled_from([0, 0.3]),
    },
)
engines = st.none() | st.fixed_dictionaries(
    {"capacity_kw": st.just(60)},
    optional={
        "ramp_kw_per_hour": st.just(15),
        "min_import_kw": st.just(12),
        "min_load_kw": st.just(25),
        "min_run_minutes": st.just(120),
        "max_hours_per_year": st.just(5),
    },
)
EVENING = {"name": "evening", "per_kw": 25, "when": [{"from_hour": 16, "to_hour": 21}]}


@settings(max_examples=60)
@given(
    st.lists(days, min_size=2, max_size=2),
    batteries,
    engines,
    st.sampled_from(["auto", "fixed-limit"]),
    st.booleans(),
    st.booleans(),
)
def test_the_hard_limits_hold_and_no_policy_beats_the_optimum(
    two_days, battery, generator, policy, timed, held
):
    site = battery_site(generator, **battery).changed(
        policy={"name": policy}, tariff={"demand_charges": [EVENING] if timed else []}
    )
    first, second = (np.repeat(day, 4, axis=0) for day in two_days)
    demand, prices = np.concatenate([first, second, first, first, second]).T
    series = load(site, demand, prices, "2026-07-28T00:00:00-04:00")  # over a cycle's end
    periods = replay(site, series, held=held).periods
    ledger, own = np.concatenate([period.ledger for period in periods]), site.battery

    kw, stored_kwh = ledger["battery_kw"], 100.0
    assert -(own.charge_kw or 50) - TINY <= kw.min() <= kw.max() <= 50 + TINY
    for output_kw in kw:
        stored_kwh -= output_kw * (1 if output_kw > 0 else own.round_trip_efficiency)
        assert own.reserve_kwh - TINY <= stored_kwh <= 100 + TINY
    assert ledger["grid_kw"] == pytest.approx(demand - ledger["generator_kw"] - kw, abs=TINY)
    assert (ledger["grid_kw"][kw > 0] >= site.generator.min_import_kw - TINY).all()
    assert not ledger["generator_kw"][kw < 0].any()
    best = optimum(site.generator, by_cycle(site, series), battery=own)
    assert sum(one.bill.total for one in best) <= sum(bill(p).total for p in periods) + 0.01
