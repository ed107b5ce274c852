"""An office: 100 kW at night and at weekends, 160 kW in working hours, 200 kW at 14:00.

A layer costs 0.2 an hour and a demand charge is 10. In a month the top 40 kW is needed for about
22 hours and the next 60 kW for 220, so the best limit is 160 kW.
"""

import numpy as np
import pytest
from hypothesis import given, settings

from peakshave.backtest.replay import by_cycle, replay
from peakshave.billing.bill import bill
from peakshave.billing.ledger import LoadSeries
from peakshave.site_time import DAY, WEEK, wall_clock
from tests.policy.test_guarantee import changing, forecasts, promised, wild_hours
from tests.policy.test_rule import capacities, charges, distrusts
from tests.rig import paper
from tests.rig.sites import hourly, instant, site

MARCH = instant("2026-03-01T00:00:00-05:00")  # its cycle has a clock change


def auto(**changes):
    generator = {"capacity_kw": 80} | changes.pop("generator", {})
    return site(
        **{"interval_minutes": 60, "policy": {"name": "auto"}} | changes, generator=generator
    )


def office(plant, first=MARCH - 28 * DAY, end=MARCH + 30 * DAY):
    starts = np.arange(first, end, plant.step)
    clock = wall_clock(starts, plant.zone)
    hour, weekday = clock % DAY // 3600, np.is_busday(clock.astype("M8[s]").astype("M8[D]"))
    demand = 100.0 + weekday * (60 * ((hour >= 8) & (hour < 18)) + 40 * (hour == 14))
    return LoadSeries(starts, demand, np.full(len(starts), 0.1))


def during(load, first_day, days):
    return (load.starts >= MARCH + first_day * DAY) & (
        load.starts < MARCH + (first_day + days) * DAY
    )


def march(plant, load, forecaster=None):
    return bill(replay(plant, load, forecaster).periods[-1])


@pytest.mark.parametrize("minutes", [5, 15, 30, 60])
def test_it_finds_the_best_limit_at_any_interval_and_across_a_clock_change(minutes):
    plant = auto(interval_minutes=minutes)
    cost = march(plant, office(plant, MARCH - 21 * DAY, MARCH + 14 * DAY))
    assert (cost.peak_kw, cost.generator_hours) == pytest.approx((160, 10))


def without(load, dropped):
    return LoadSeries(*(column[~dropped] for column in load))


def with_demand(load, chosen, kw):
    return load._replace(demand_kw=np.where(chosen, kw, load.demand_kw))


@pytest.mark.parametrize(
    "spoil",
    [
        lambda load: without(load, during(load, -10, 6)),
        lambda load: without(load, load.starts // 3600 % 5 == 0),
        lambda load: without(load, load.demand_kw == 100),
        lambda load: with_demand(load, during(load, -2, 1), 100),
        lambda load: with_demand(load, during(load, -7, 7), 0),
        lambda load: with_demand(load, during(load, -3, 0.1), 900),
        lambda load: with_demand(load, load.demand_kw == 100, -50),
        lambda load: load._replace(price_per_kwh=np.where(during(load, -2, 0.2), 4.0, 0.1)),
    ],
    ids=["outage", "holes", "office hours only", "holiday", "shutdown", "spike", "solar", "price"],
)
def test_a_blemish_in_the_history_does_not_move_the_limit(spoil):
    plant = auto()
    cost = march(plant, spoil(office(plant)))
    assert cost.peak_kw == 160
    assert cost.generator_hours <= 40


@pytest.mark.parametrize("step_kw", [-50, 50])
def test_it_follows_a_step_in_the_load(step_kw):
    plant = auto()
    load = office(plant)
    load = with_demand(load, during(load, -12, 99), load.demand_kw + step_kw)
    assert march(plant, load).peak_kw == 160 + step_kw


def test_a_new_site_stays_on_the_grid_for_its_first_days():
    plant = auto()
    assert march(plant, office(plant, MARCH + DAY, MARCH + 6 * DAY)).generator_hours == 0


@pytest.mark.parametrize("growth_kw", [0, 30, -30])
def test_an_old_history_that_holds_last_years_weeks_spares_it_the_cold_start(growth_kw):
    plant = auto()
    load = office(plant, MARCH - 56 * WEEK, MARCH + 6 * DAY)
    load = without(load, during(load, -300, 299))  # it is back for the weekend
    load = with_demand(load, during(load, -1, 9), load.demand_kw + growth_kw)
    cost = march(plant, load)
    assert (cost.peak_kw, cost.generator_hours) == pytest.approx((160 + growth_kw, 5))


def test_no_decision_depends_on_what_comes_after_it():
    plant = auto()
    load = office(plant)
    load = load._replace(
        demand_kw=load.demand_kw + np.random.default_rng(0).normal(0, 9, len(load.starts))
    )
    cut = MARCH + 9 * DAY + 14 * 3600
    whole, part = replay(plant, load), replay(plant, load.between(0, cut))
    assert np.array_equal(whole.limit_kw[: len(part.limit_kw)], part.limit_kw)


def test_a_true_forecast_from_the_caller_saves_the_fuel_that_a_surprise_would_waste():
    plant = auto()
    load = office(plant)
    load = with_demand(load, during(load, 20, 4), 230)
    blind, warned = march(plant, load), march(plant, load, lambda *_: load)
    assert (warned.peak_kw, warned.generator_hours) == (230, 0)
    assert warned.total < blind.total


def test_a_short_series_is_continued_by_the_built_in_forecast_not_by_zero():
    plant = auto(policy={"name": "lambda-bed", "lambda": 0})
    load = office(plant)
    assert march(plant, load, lambda _, now: load.between(now, now + 3 * 3600)).peak_kw == 160


def test_the_papers_policies_may_opt_in_to_the_built_in_forecast():
    plant = auto(policy={"name": "lambda-bed", "lambda": 0, "built_in_forecast": True})
    assert march(plant, office(plant)).generator_hours == 21


@settings(max_examples=200)
@given(wild_hours, charges, capacities, distrusts, forecasts)
def test_the_guarantee_holds_for_hostile_loads_and_forecasts(readings, per_kw, kw, trust, told):
    demand, prices = zip(*readings, strict=True)
    plant = hourly(per_kw, "auto", trust, capacity_kw=kw)
    period = changing(plant, demand, prices, told)
    optimal, best_kw = paper.offline(demand, prices, 0.3, per_kw, kw)
    cost = bill(period)
    assert cost.total <= promised(plant, period, optimal).max_cost + 0.005
    assert (
        cost.total <= optimal + per_kw * (best_kw / trust + max(cost.peak_kw - best_kw, 0)) + 1e-6
    )


def test_a_history_that_misleads_costs_each_layer_two_demand_charges_at_most():
    plant = auto()
    load = office(plant)
    lie = load._replace(demand_kw=load.demand_kw * 0)
    period = replay(plant, load, lambda _, now: lie.between(now + 1, now + 5 * WEEK)).periods[-1]
    burnt = [
        0.2 * np.sum((period.ledger["demand_kw"] > y) & (period.ledger["grid_kw"] < y))
        for y in range(5, 200, 10)
    ]
    assert 19 < max(burnt) <= 20


def test_each_of_two_overlapping_charges_gets_its_own_limit():
    morning = {"name": "morning", "per_kw": 8, "when": [{"from_hour": 8, "to_hour": 9}]}
    plant = auto(tariff={"demand_charges": [morning]})
    # 22 mornings at 160 kW cost 4.4 a layer, less than 8; with the weekends, 100 kW costs 6.2.
    assert [charge.peak_kw for charge in march(plant, office(plant)).charges] == [160, 80]


@pytest.mark.parametrize(("start_cost", "peak_kw"), [(5, 160), (20, 200)])
def test_it_starts_only_for_a_peak_that_is_worth_the_starts(start_cost, peak_kw):
    # Shaving 40 kW saves 400 a month, less 176 of fuel and 22 starts.
    plant = auto(generator={"start_cost": start_cost})
    assert march(plant, office(plant)).peak_kw == peak_kw


def test_a_start_cost_does_not_let_a_creeping_load_raise_the_peak():
    plant = auto(generator={"start_cost": 15})
    load = office(plant, MARCH)
    load = with_demand(
        load, True, 100 + np.maximum(30 - np.abs(np.arange(720) - 100), 0) * (np.arange(720) <= 100)
    )
    assert march(plant, load, lambda *_: load).peak_kw < 105


def test_it_does_not_burn_a_minimum_load_daily_to_shave_a_sliver():
    plant = auto(generator={"capacity_kw": 150, "min_load_kw": 140})
    assert march(plant, office(plant)).generator_hours == 0


def test_it_does_not_shave_a_bill_that_the_minimum_charge_sets():
    plant = auto(tariff={"minimum_charge_per_cycle": 20_000})
    assert march(plant, office(plant)).generator_hours == 0


def test_under_a_ratchet_it_shaves_deeper_when_quiet_months_are_to_come():
    quiet = [{"month": f"2025-{month:02}", "peak_kw": 10} for month in range(4, 13)]
    plant = auto(tariff={"ratchet": {"fraction": 0.8, "months": [3]}, "past_peaks": quiet})
    assert march(plant, office(plant)).peak_kw == 120  # all that the generator can do


def test_it_spends_scarce_hours_on_the_tips_of_the_peaks():
    plant = auto()
    load = office(plant, instant("2026-01-01T00:00:00-05:00"), instant("2026-12-31T00:00:00-05:00"))
    load = load._replace(
        demand_kw=load.demand_kw + np.random.default_rng(0).normal(0, 20, len(load.starts))
    )
    limited = replay(auto(generator={"max_hours_per_year": 100}), load).periods
    savings = [
        bill(idle).total - bill(own).total
        for idle, own in zip(by_cycle(plant, load), limited, strict=True)
    ]
    assert sum(bill(period).generator_hours for period in limited) <= 100
    assert sum(saving > 0 for saving in savings) >= 10
