from dataclasses import replace
from itertools import groupby, product
from unittest.mock import patch

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from peakshave.backtest.replay import by_cycle, replay
from peakshave.billing.bill import bill
from peakshave.billing.cycle import with_tariff_prices
from peakshave.billing.ledger import LoadSeries, rescheduled
from peakshave.optimum import hindsight
from peakshave.optimum.closed_form import closed_form
from peakshave.optimum.hindsight import cycle_optimum, optimum
from peakshave.optimum.solver import solve
from peakshave.settings.policy import POLICY_NAMES
from tests.policy.test_engine_limits import engines, readings
from tests.rig import paper
from tests.rig.sites import hourly, load, site

prices = st.sampled_from([-0.1, 0, 0.1, 0.2, 0.9])
NIGHT = {"name": "a", "per_kw": 1, "when": [{"to_hour": 3}]}
LATE = {"from_hour": 20, "price_per_kwh": 0.2}
further_charges = st.fixed_dictionaries(
    {
        "name": st.just("b"),
        "per_kw": st.sampled_from([-0.5, 0, 1, 3]),
        "when": st.sampled_from([[{}], [{"from_hour": 18}], [{"months": [7]}]]),
    },
    optional={
        "tiers": st.sampled_from([0, 0.5, 4]).map(
            lambda per_kw: [{"above_kw": 30, "per_kw": per_kw}, {"above_kw": 70, "per_kw": 1}]
        ),
        "min_billed_kw": st.just(45),
        "ratchet": st.just({"fraction": 0.8}),
    },
)
energy_tiers = st.lists(
    st.builds(
        lambda start, price: start | {"price_per_kwh": price},
        st.sampled_from(
            [
                {"above_kwh": 150},
                {"above_kwh_per_kw": 3},
                {"above_kwh": 300, "above_kwh_per_kw": 5},
            ]
        ),
        st.sampled_from([0.02, 0.25, 0.6]),
    ),
    max_size=3,
)
tiered_tariffs = st.fixed_dictionaries(
    {
        "demand_charge_per_kw": st.sampled_from([0.3, 2]),
        "demand_charges": st.lists(further_charges, max_size=1),
        "energy_prices": st.tuples(energy_tiers, energy_tiers).map(
            lambda two: [LATE | {"tiers": two[0]}, {"price_per_kwh": 0.1, "tiers": two[1]}]
        ),
    },
    optional={
        "ratchet": st.just({"fraction": 0.9}),
        "minimum_charge_per_cycle": st.just(150),
        "min_billed_kw": st.just(20),
    },
)
tariffs = st.fixed_dictionaries(
    {"demand_charge_per_kw": st.sampled_from([0.3, 2])},
    optional={
        "demand_charges": st.just([NIGHT]),
        "ratchet": st.just({"fraction": 0.9}),
        "minimum_charge_per_cycle": st.just(60),
        "export_price_per_kwh": st.just(0.05),
    },
)


def best_of(site, demand, price=0.1):
    (best,) = optimum(site.generator, by_cycle(site, load(site, demand, price)))
    return best


@given(
    st.lists(st.tuples(st.integers(-5, 30), prices), min_size=1, max_size=40), st.integers(1, 35)
)
def test_the_closed_form_highs_and_trying_every_limit_agree(hours, capacity):
    demand, price = zip(*hours, strict=True)
    plant = hourly(capacity_kw=capacity)
    (period,) = by_cycle(plant, load(plant, demand, price))
    (solved,), slack, exact, _ = solve(plant.generator, [period])
    expected, _ = paper.offline(demand, price, 0.3, 0.7, capacity)
    for output in (solved.ledger["generator_kw"], closed_form(plant.generator, period)):
        assert paper.cost(demand, price, 0.3, 0.7, output) == pytest.approx(expected, abs=1e-5)
    assert (slack, exact) == (0, True)


def cheapest_by_trying_all(demand, engine):
    """Whole kW are enough here, since every figure is whole and the load never binds."""
    ramp, lowest = engine.get("ramp_kw_per_hour", 9), engine.get("min_load_kw", 1)
    costs = []
    for output in product([0, *range(lowest, 4)], repeat=len(demand)):
        steps = list(zip((0, *output), output, strict=False))
        runs = [(on, len(list(run)) * 60) for on, run in groupby(map(bool, output))]
        if (
            all(abs(a - b) <= (ramp if a and b else max(ramp, lowest)) for a, b in steps)
            and all(length >= engine.get("min_run_minutes", 0) for on, length in runs[:-1] if on)
            and all(
                length >= engine.get("min_off_minutes", 0) for on, length in runs[1:-1] if not on
            )
            and sum(map(bool, output)) <= engine.get("max_hours_per_year", 9)
        ):
            starts = sum(on for on, _ in runs) * engine.get("start_cost", 0)
            costs.append(paper.cost(demand, [0.1] * len(demand), 0.3, 0.9, output) + starts)
    return min(costs)


@pytest.mark.parametrize(
    "engine",
    [
        {"ramp_kw_per_hour": 1},
        {"min_load_kw": 2},
        {"min_load_kw": 2, "ramp_kw_per_hour": 1},
        {"min_load_kw": 1, "min_run_minutes": 180},
        {"min_load_kw": 2, "min_off_minutes": 180},
        {"min_load_kw": 1, "start_cost": 0.3},
        {"min_load_kw": 1, "max_hours_per_year": 2},
    ],
)
def test_highs_finds_the_cheapest_schedule_that_the_engine_allows(engine):
    for demand in np.random.default_rng(1).integers(4, 10, (5, 6)).tolist():
        best = best_of(hourly(0.9, capacity_kw=3, **engine), demand)
        assert best.bill.total == pytest.approx(cheapest_by_trying_all(demand, engine), abs=0.002)
        assert best.exact


def test_where_a_falling_load_overrides_the_ramp_the_figure_may_be_a_bound_and_says_so():
    plant = hourly(10, ramp_kw_per_hour=10)
    best = best_of(plant, [50, 50, 50, 100, 20])
    # The true best ramps 10, 20, 30, 40 and is left with all of the last 20: 600 + 15 + 36.
    assert (best.exact, 645 < best.bill.total < 651) == (False, True)


@settings(max_examples=150)
@given(
    readings,
    st.sampled_from(POLICY_NAMES),
    engines,
    tariffs,
    st.sets(st.integers(1, 39), max_size=3),
)
def test_no_policy_beats_the_optimum(hours, name, engine, tariff, gaps):
    policy = {"name": name, "limit_kw": 40, "seed": 1}
    plant = site(interval_minutes=60, generator=engine, tariff=tariff, policy=policy)
    whole = load(plant, *zip(*hours, strict=True), start="2026-06-30T16:00:00-04:00")
    series = LoadSeries(
        *(np.delete(column, [i for i in gaps if i < len(hours)]) for column in whole)
    )
    assert_optimum_is_not_beaten(plant, series)


@settings(max_examples=200)
@given(readings, st.sampled_from(POLICY_NAMES), st.just({}) | engines, tiered_tariffs)
def test_no_policy_beats_the_optimum_under_tiers_credits_and_floors(hours, name, engine, tariff):
    policy = {"name": name, "limit_kw": 40, "seed": 1}
    plant = site(interval_minutes=60, generator=engine, tariff=tariff, policy=policy)
    demand, price = np.array(hours).T
    own_price = np.where(price < 0, price, np.nan)  # most intervals take the tariff's
    series = load(plant, demand, own_price, start="2026-06-30T16:00:00-04:00")
    assert_optimum_is_not_beaten(plant, with_tariff_prices(plant, series))


@settings(max_examples=40)
@given(st.lists(st.integers(0, 120), min_size=4, max_size=4), tiered_tariffs)
def test_no_schedule_on_a_grid_of_outputs_beats_the_optimum_under_tiers(demand, tariff):
    plant = site(interval_minutes=60, tariff=tariff)
    series = load(plant, demand, np.nan, start="2026-07-01T18:00:00-04:00")
    (period,) = by_cycle(plant, with_tariff_prices(plant, series))
    (best,) = optimum(plant.generator, [period])
    for output in product([0, 15, 30, 50], repeat=4):
        ledger = rescheduled(plant.generator, period.ledger, np.minimum(output, demand))
        assert best.bill.total <= bill(replace(period, ledger=ledger)).total + 0.01


def tiered(per_kw, *tiers, **more):
    steps = [{"above_kw": kw, "per_kw": price} for kw, price in tiers]
    charge = {"name": "tiered", "per_kw": per_kw, "tiers": steps}
    return {"demand_charge_per_kw": None, "demand_charges": [charge], **more}


def blocks(price, later_price, **start):
    tiers = [start | {"price_per_kwh": later_price}]
    return {"energy_prices": [{"price_per_kwh": price, "tiers": tiers}]}


# Each hour on the generator costs 0.2 a kW more than the first tier. The load is 100 kW for two
# hours and 60 kW for three, so a kW costs 0.4 to shave above 60 kW, and 1.0 below.
@pytest.mark.parametrize(
    ("tariff", "peak_kw", "total"),
    [
        (tiered(0.1, (80, 3)), 80, 38 + 8 + 8),
        (
            tiered(0.9, (70, 0.1)),
            100,
            38 + 63 + 3,
        ),  # the 10 kW below 70 do not pay for the 30 above
        (tiered(3, (70, 0.1)), 50, 38 + 150 + 26),
        (tiered(0.7, min_billed_kw=75), 75, 38 + 52.5 + 10),
        ({"demand_charge_per_kw": 0.5, "demand_charges": [{"name": "c", "per_kw": -0.2}]}, 100, 68),
        # The cycle ends in a tier at 0.25, so those costs fall to 0.1 and 0.25.
        (tiered(0.3) | blocks(0.1, 0.25, above_kwh=100), 50, 10 + 37.5 + 15 + 39),
        # Each kW of peak moves 3 kWh from 0.02 to 0.25, which costs 0.69 against 0.56 to shave.
        (tiered(0) | blocks(0.25, 0.02, above_kwh_per_kw=3), 60, 45 + 2.4 + 24),
    ],
)
def test_the_optimum_prices_what_it_shaves_at_its_tier(tariff, peak_kw, total):
    plant = site(interval_minutes=60, tariff=tariff)
    series = with_tariff_prices(plant, load(plant, [100, 100, 60, 60, 60], np.nan))
    (best,) = optimum(plant.generator, by_cycle(plant, series))
    assert (best.bill.peak_kw, best.bill.total) == pytest.approx((peak_kw, total), abs=0.005)
    assert best.exact


def test_tiers_that_differ_by_time_of_use_make_the_optimum_a_bound():
    (night,) = blocks(0.2, 0.05, above_kwh=100)["energy_prices"]
    tariff = {"demand_charge_per_kw": 0.7, "energy_prices": [night | {"to_hour": 2}]}
    plant = site(interval_minutes=60, tariff=tariff)
    series = with_tariff_prices(plant, load(plant, [100, 100, 60, 60, 60], np.nan))
    (best,) = optimum(plant.generator, by_cycle(plant, series))
    # Holding 60 kW leaves 300 kWh, of which the night has 120 and pays for 0.4 of the tiers.
    reachable = 0.4 * (100 * 0.2 + 200 * 0.05) + 18 + 42 + 24
    assert not best.exact
    assert 0.9 * reachable < best.bill.total < reachable


def assert_optimum_is_not_beaten(plant, series):
    periods = replay(plant, series).periods
    best = optimum(plant.generator, by_cycle(plant, series))
    assert sum(one.bill.total for one in best) <= sum(bill(p).total for p in periods) + 0.01
    for period in periods:
        assert cycle_optimum(plant.generator, period).bill.total <= bill(period).total + 0.01


def test_under_a_ratchet_the_optimum_shaves_a_peak_for_the_sake_of_later_cycles():
    # Shaving June's 100 kW costs 0.8 a kW and saves 0.7 in June, but 0.63 more in July.
    plant = site(
        interval_minutes=60, tariff={"demand_charge_per_kw": 0.7, "ratchet": {"fraction": 0.9}}
    )
    series = load(plant, [100] * 4 + [10], start="2026-06-30T20:00:00-04:00")
    june, july = optimum(plant.generator, by_cycle(plant, series))
    assert (june.bill.peak_kw, july.bill.demand) == pytest.approx((50, 0.7 * 45))


def test_a_run_across_the_months_end_is_one_start():
    plant = hourly(start_cost=5)
    running = replay(plant, load(plant, [40] * 3, start="2026-06-30T23:00:00-04:00")).periods
    assert [(bill(p).generator_starts, bill(p).generator) for p in running] == [(1, 17), (0, 24)]


@pytest.mark.parametrize("most_intervals", [0, 1500])
@settings(max_examples=40)
@given(readings, engines)
def test_a_proof_that_is_given_up_leaves_a_labelled_bound_below_it(most_intervals, hours, engine):
    plant = hourly(2, "fixed-limit", **engine)
    series = load(plant, *zip(*hours, strict=True))
    with patch.multiple(hindsight, PROOF_SECONDS=0, MOST_RUN_INTERVALS=most_intervals):
        (bound,) = optimum(plant.generator, by_cycle(plant, series))
        (proof,) = optimum(plant.generator, by_cycle(plant, series), exact=True)
    assert bound.bill.total <= bill(replay(plant, series).periods[0]).total + 0.01
    assert not proof.exact or bound.bill.total <= proof.bill.total + 0.01
    assert not (bound.exact and plant.generator.counts_runs)
