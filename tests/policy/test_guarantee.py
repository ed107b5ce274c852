from math import e

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from peakshave.backtest.replay import by_cycle, replay
from peakshave.billing.bill import bill
from peakshave.optimum.hindsight import optimum
from peakshave.policy.guarantee import guarantee
from peakshave.policy.thresholds import Draw, thresholds
from peakshave.settings.policy import TRAITS
from tests.policy.test_rule import capacities, charges, distrusts, hours, up_to
from tests.rig import paper
from tests.rig.sites import hourly, load, run

wild_hours = st.lists(
    st.tuples(st.integers(-5, 30), st.sampled_from([0, 0.05, 0.1, 0.3, 0.9])),
    min_size=1,
    max_size=40,
)
WITH_MAX_COST = [
    name
    for name, traits in TRAITS.items()
    if traits.limit in ("least_cost", "break_even") and not traits.randomised
]
forecasts = st.lists(st.integers(0, 35), min_size=40, max_size=40)


def promised(site, period, optimal, drawn=None):
    demand, prices = period.ledger["demand_kw"], period.ledger["price_per_kwh"]
    per_kw = site.tariff.demand_charge_per_kw
    grid_only = paper.cost(demand, prices, 0, per_kw, [0] * len(demand))
    return guarantee(site, period, drawn, True, grid_only, optimal)


def changing(site, demand, prices, needed):
    def forecaster(cycle, start):
        return up_to(needed[cycle.index(start)])

    return replay(site, load(site, demand, prices), forecaster).periods[0]


@given(wild_hours, charges, capacities, distrusts, forecasts)
def test_theorem_2s_robustness_holds_even_as_the_forecast_changes(
    readings, per_kw, kw, trust, told
):
    demand, prices = zip(*readings, strict=True)
    site = hourly(per_kw, "lambda-bed", trust, capacity_kw=kw)
    period = changing(site, demand, prices, told)
    optimal, _ = paper.offline(demand, prices, 0.3, per_kw, kw)
    ratio = 1 + (1 - min(min(prices) / 0.3, 1)) / trust
    assert bill(period).total <= ratio * optimal + 1e-6
    assert promised(site, period, optimal).robustness == pytest.approx(ratio)


@given(wild_hours, charges, capacities, distrusts)
def test_theorem_2s_consistency_holds_for_a_right_forecast(readings, per_kw, kw, trust):
    demand, prices = zip(*readings, strict=True)
    optimal, limit = paper.offline(demand, prices, 0.3, per_kw, kw)
    period = run(hourly(per_kw, "lambda-bed", trust, capacity_kw=kw), demand, prices, up_to(limit))
    assert optimal - 1e-6 <= bill(period).total <= (1 + trust) * optimal + 1e-6


@given(wild_hours, charges, capacities, st.integers(1, 30), st.sampled_from(WITH_MAX_COST))
def test_a_contracted_minimum_leaves_max_cost_true(readings, per_kw, kw, least_kw, name):
    demand, prices = zip(*readings, strict=True)
    site = hourly(per_kw, name, capacity_kw=kw).changed(tariff={"min_billed_kw": least_kw})
    period, idle = run(site, demand, prices), by_cycle(site, load(site, demand, prices))
    (best,) = optimum(site.generator, idle)
    promise = guarantee(site, period, None, False, bill(idle[0]).total, best.bill.total)
    assert bill(period).total <= promise.max_cost + 0.005


@given(wild_hours, charges, capacities)
def test_bed_is_within_two_minus_beta(readings, per_kw, kw):
    demand, prices = zip(*readings, strict=True)
    site = hourly(per_kw, capacity_kw=kw)
    period, (optimal, _) = run(site, demand, prices), paper.offline(demand, prices, 0.3, per_kw, kw)
    promise = promised(site, period, optimal)
    assert promise.robustness == pytest.approx(2 - min(min(prices) / 0.3, 1))
    assert bill(period).total <= promise.max_cost + 0.005


def expectation(site, demand, prices, beta, needed, draws=400):
    """The mean cost over evenly spread draws, by the paper's own layers, and the promise made."""
    fuel, per_kw = site.generator.cost_per_kwh, site.tariff.demand_charge_per_kw
    terms = demand, prices, fuel, per_kw, int(site.generator.capacity_kw)
    costs = []
    for uniform in (np.arange(draws) + 0.5) / draws:
        early, late = thresholds(site.policy, True, Draw(uniform, beta))
        output = paper.layered(*terms, lambda t, y, e=early, s=late: e if y <= needed[t] else s)
        costs.append(paper.cost(*terms[:4], output))
    optimal, _ = paper.offline(*terms)
    return (
        np.mean(costs),
        optimal,
        promised(site, run(site, demand, prices), optimal, Draw(0, beta)),
    )


def test_the_papers_robustness_bound_for_lambda_red_is_false():
    # β = 0.2, λ = 0.5, p_m = 100 p_g, σ̂ > 1, and one hour of demand.
    site = hourly(30, "lambda-red")
    mean, optimal, promise = expectation(site, [1], [0.06], 0.2, [1], draws=20_000)
    theorem_3 = (e + 0.5 * 0.8 * (e - 0.8) / 0.2) / (e - 0.8)
    assert theorem_3 == pytest.approx(3.42, abs=0.005)
    assert mean / optimal == pytest.approx(28.6, abs=0.05)
    assert mean / optimal <= promise.robustness <= 29
    assert promise.max_cost is None


def test_reds_ratio_is_exceeded_when_capacity_forces_the_peak_late():
    # A layer burns a demand charge in fuel, and then a spike forces it on to the grid anyway.
    site = hourly(24, "red", capacity_kw=1)
    mean, optimal, promise = expectation(site, [1] * 100 + [2], [0.06] * 101, 0.2, [0] * 101)
    assert e / (e - 0.8) + 0.05 < mean / optimal <= promise.robustness


def test_reds_ratio_is_the_papers_while_capacity_is_enough():
    mean, optimal, promise = expectation(hourly(24, "red"), [1] * 100, [0.06] * 100, 0.2, [0] * 100)
    assert promise.robustness == pytest.approx(e / (e - 0.8))
    assert promise.robustness - 0.02 < mean / optimal <= promise.robustness


@settings(max_examples=25)
@given(hours, charges, st.integers(1, 4), distrusts, forecasts)
def test_lambda_reds_reported_ratios_hold_in_expectation(readings, per_kw, kw, trust, told):
    demand, prices = [d // 6 for d, _ in readings], [max(p, 0.05) for _, p in readings]
    site, beta = hourly(per_kw, "lambda-red", trust, capacity_kw=kw), min(prices) / 0.3
    mean, optimal, promise = expectation(site, demand, prices, beta, [n // 6 for n in told], 100)
    assert mean <= promise.robustness * optimal * 1.01
    right = [paper.offline(demand, prices, 0.3, per_kw, kw)[1]] * 40
    assert (
        expectation(site, demand, prices, beta, right, 100)[0]
        <= promise.consistency * optimal * 1.01
    )
