from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from peakshave.backtest.replay import by_cycle, replay
from peakshave.billing.bill import bill
from peakshave.billing.cycle import with_tariff_prices
from peakshave.optimum.hindsight import cycle_optimum, optimum
from tests.optimum.test_optimum import tariffs, tiered_tariffs
from tests.policy.test_engine_limits import engines, readings
from tests.rig.sites import load, site

BATTERY = {"capacity_kwh": 30, "power_kw": 20, "round_trip_efficiency": 0.8, "cost_per_kwh": 0.05}
batteries = st.fixed_dictionaries(
    {"capacity_kwh": st.sampled_from([30, 200]), "power_kw": st.sampled_from([10, 60])},
    optional={
        "round_trip_efficiency": st.sampled_from([0.5, 1]),
        "cost_per_kwh": st.just(0.05),
        "charge_kw": st.just(5),
        "reserve_kwh": st.just(20),
    },
)
generators = st.sampled_from([{"capacity_kw": 0}, {}]) | engines


def plant_with(battery=None, generator=None, **tariff):
    return site(
        interval_minutes=60,
        battery=BATTERY | (battery or {}),
        generator=generator or {"capacity_kw": 0},
        tariff={"demand_charge_per_kw": 2} | tariff,
    )


def best_of(plant, demand, price=0.1):
    periods = by_cycle(plant, load(plant, demand, price))
    (best,) = optimum(plant.generator, periods, battery=plant.battery)
    return best


def test_the_energy_above_the_reserve_is_spread_over_the_peak():
    best = best_of(plant_with({"reserve_kwh": 10}), [50, 100, 100, 50])
    # 20 kWh takes 10 kW off two hours. A refill for the last hour would cost more than it saved.
    assert best.ledger["battery_kw"].tolist() == [0, 10, 10, 0]
    assert (best.bill.total, best.bill.battery, best.exact) == (
        pytest.approx(180 + 28 + 1),
        1,
        True,
    )


def test_it_charges_from_the_generator_where_that_pays():
    plant = plant_with({"capacity_kwh": 20}, {"capacity_kw": 50}, demand_charge_per_kw=20)
    best = best_of(plant, [70, 25, 70])
    assert best.ledger["generator_kw"][1] > 25
    # At a peak of P it gives 20 - P twice, from 20 kWh and 80% of the 20 kW that it can take.
    assert (best.bill.peak_kw, best.exact) == (pytest.approx(2), True)


def test_a_full_battery_cannot_earn_from_a_negative_price_by_wasting_energy():
    best = best_of(plant_with({"cost_per_kwh": 0}, demand_charge_per_kw=0), [40], -0.1)
    assert (best.bill.total, best.exact) == (pytest.approx(-4), True)


def cheapest_by_dynamic_programming(demand, prices, export_price, engine_kw):
    """Tries every peak, and every whole number of kWh stored, for the battery of the test below.

    It holds 4 kWh, gives 3 kW at a wear of 0.05, and takes 4 kW, of which it keeps half.
    """
    totals = []
    for peak in range(max(demand) + 5):
        costs = {4: 0.0}
        for kw, price in zip(demand, prices, strict=True):
            after = {}
            for (stored, cost), gain, made in product(
                costs.items(), range(-3, 3), range(engine_kw + 1)
            ):
                grid = kw + (2 * gain if gain > 0 else gain) - made
                exports = grid < 0 and (made or gain < 0)
                if 0 <= stored + gain <= 4 and grid <= peak and not exports:
                    paid = grid * (price if grid > 0 else export_price) + 0.3 * made
                    paid += cost + 0.05 * max(-gain, 0)
                    after[stored + gain] = min(paid, after.get(stored + gain, np.inf))
            costs = after
        totals += [0.7 * peak + cost for cost in costs.values()]
    return min(totals)


@pytest.mark.parametrize("engine_kw", [0, 2])
def test_it_is_a_real_schedule_that_no_search_in_whole_kwh_beats(engine_kw):
    battery = {"capacity_kwh": 4, "power_kw": 3, "charge_kw": 4, "round_trip_efficiency": 0.5}
    tariff = {"demand_charge_per_kw": 0.7, "export_price_per_kwh": 0.04}
    plant = plant_with(battery, {"capacity_kw": engine_kw}, **tariff)
    dice, matched = np.random.default_rng(2), 0
    for _ in range(20):
        demand, prices = 2 * dice.integers(-2, 6, 7), dice.choice([-0.2, 0.1, 0.1, 0.9], 7)
        best = best_of(plant, demand, prices)
        flow, made = best.ledger["battery_kw"], best.ledger["generator_kw"]
        stored, grid = 4 - np.cumsum(np.where(flow > 0, flow, flow / 2)), demand - flow - made
        assert -1e-6 < stored.min() <= stored.max() < 4 + 1e-6
        assert -4 <= flow.min() <= flow.max() <= 3
        assert (grid > np.minimum(demand, 0) - 1e-6).all()
        cost = np.where(grid > 0, prices, 0.04) @ grid + 0.7 * grid.max(initial=0)
        cost += 0.3 * made.sum() + 0.05 * flow.clip(0).sum()
        assert (best.bill.total, best.exact) == (pytest.approx(cost, abs=0.005), True)
        searched = cheapest_by_dynamic_programming(demand.tolist(), prices, 0.04, engine_kw)
        assert cost <= searched + 0.005
        matched += cost == pytest.approx(searched, abs=0.005)
    assert matched >= 10  # in the rest, the best has fractions of a kWh


@settings(max_examples=80)
@given(
    readings,
    st.sampled_from(["auto", "fixed-limit"]),
    batteries,
    generators,
    tariffs | tiered_tariffs,
)
def test_no_policy_beats_the_optimum(hours, name, battery, engine, tariff):
    policy = {"name": name, "limit_kw": 40}
    plant = site(
        interval_minutes=60, generator=engine, battery=battery, tariff=tariff, policy=policy
    )
    demand, price = np.array(hours).T
    own_price = np.where(price == 0.1, np.nan, price)
    series = with_tariff_prices(plant, load(plant, demand, own_price, "2026-06-30T16:00:00-04:00"))
    periods = replay(plant, series).periods
    best = optimum(plant.generator, by_cycle(plant, series), battery=plant.battery)
    assert sum(one.bill.total for one in best) <= sum(bill(p).total for p in periods) + 0.01
    for period in periods:
        least = cycle_optimum(plant.generator, period, plant.battery)
        assert least.bill.total <= bill(period).total + 0.01


metered = st.lists(
    st.tuples(
        st.integers(-40, 150),
        st.sampled_from([-0.3, 0, 0.1, 0.9]),
        st.sampled_from([0, 0, 20, 70]),  # the generator
        st.sampled_from([-90, -10, 0, 10, 90]),  # the battery
        st.sampled_from([0, 5, 60]),  # what the battery was said to have available
        st.sampled_from([False, False, False, True]),  # an outage
    ),
    min_size=1,
    max_size=8,
)


@settings(max_examples=200)
@given(metered, batteries, st.booleans(), tariffs | tiered_tariffs)
def test_no_metered_ledger_beats_it_whatever_the_battery_did(rows, battery, removed, tariff):
    plant = site(interval_minutes=60, battery=battery, tariff=tariff)
    demand, price, made, flow, available, outage = np.array(rows, dtype=float).T
    series = load(plant, demand, np.where(price == 0.1, np.nan, price), "2026-07-01T17:00:00-04:00")
    (period,) = by_cycle(plant, with_tariff_prices(plant, series))
    ledger = period.ledger.copy()
    ledger["generator_kw"], ledger["battery_kw"], ledger["outage"] = made, flow, outage
    ledger["grid_kw"], ledger["battery_available_kw"] = demand - made - flow, available
    period = replace(period, ledger=ledger)
    best = cycle_optimum(plant.generator, period, None if removed else plant.battery)
    assert best.bill.total <= bill(period).total + 0.01


def test_a_derated_battery_shaves_less_and_one_that_outdid_its_size_gives_a_bound():
    plant = plant_with({"cost_per_kwh": 0})
    (period,) = by_cycle(plant, load(plant, [100, 100], 0.0))
    period.ledger["battery_available_kw"][1] = 5
    best = cycle_optimum(plant.generator, period, plant.battery)
    assert (best.bill.total, best.exact) == (2 * 95, True)
    period.ledger["battery_kw"], period.ledger["grid_kw"] = 40, 60
    best = cycle_optimum(plant.generator, period, plant.battery)
    assert (best.bill.total, best.exact) == (2 * 60, False)


def test_the_battery_leaves_the_minimum_import_on_the_grid():
    plant = plant_with(generator={"capacity_kw": 0, "min_import_kw": 15})
    assert best_of(plant, [20]).ledger["grid_kw"].tolist() == [15]
