from math import inf

import numpy as np
import pytest

from peakshave.forecast.load.scenarios import ScenarioLoads
from peakshave.planning.generator.floor_check import floors_are_best
from peakshave.planning.generator.holding_costs import expected_holding_costs
from peakshave.planning.generator.limit_search import best_limits
from peakshave.settings.site import EXAMPLE, Site


def site_with(**engine):
    return Site.model_validate(EXAMPLE).changed(generator=engine)


def one_interval(demand_kw, premium, before_kw=0.0, mask=1):
    columns = [[demand_kw]], [[before_kw]], [premium], [1.0], [mask]
    return [(np.ones(1), ScenarioLoads(*map(np.array, columns)))]


@pytest.mark.parametrize(("price", "best"), [(3.01, True), (3.0, False)])
def test_a_floor_is_best_where_the_layer_above_it_is_cheaper_to_shave(price, best):
    assert floors_are_best(site_with(), one_interval(110, 3), np.array([100.0]), [price], 0) is best


@pytest.mark.parametrize(
    ("before_kw", "price", "best"),
    [(0, 3.51, True), (0, 3.49, False), (105, 2.01, True), (105, 1.99, False)],
)
def test_a_rise_that_stops_the_engine_saves_its_minimum_load_and_any_start(before_kw, price, best):
    # 10 kW more saves 20 kW at a premium of 1, and 15 if the engine was not running already.
    site, loads = site_with(min_load_kw=20, start_cost=15), one_interval(110, 1, before_kw)
    assert floors_are_best(site, loads, np.array([100.0]), [price], 0) is best


def test_of_two_charges_at_one_floor_the_dearer_holds_the_limit_down():
    loads = one_interval(110, 3, mask=0b11)
    assert floors_are_best(site_with(), loads, np.array([100.0, 100.0]), [4, 1], 0)
    assert not floors_are_best(site_with(), loads, np.array([100.0, 90.0]), [4, 1], 0)


def test_a_start_for_an_hour_not_yet_seen_leaves_the_limit_to_the_search():
    site, loads = site_with(start_cost=50), one_interval(inf, 0.1)
    assert not floors_are_best(site, loads, np.array([10.0]), [1], 0)


def random_family(random, rows, columns):
    levels_kw = [*range(-1, 14), inf]
    demand_kw, before_kw = random.choice(levels_kw, (2, rows, columns))
    premium, masks = random.uniform(0, 1, columns), random.integers(0, 8, columns)
    loads = ScenarioLoads(demand_kw, before_kw, premium, random.uniform(1, 2, columns), masks)
    return random.uniform(0.1, 1, rows), loads


@pytest.mark.parametrize(
    "engine",
    [{}, {"min_load_kw": 2}, {"min_load_kw": 1, "min_run_minutes": 45}, {"start_cost": 5}],
)
def test_the_search_never_finds_better_limits_than_floors_that_pass(engine):
    site, random, passed = site_with(**engine), np.random.default_rng(1), 0
    for _ in range(600):
        families = [random_family(random, rows, 4) for rows in (3, 1)]
        floors_kw, prices = random.integers(0, 12, 3) * 1.0, random.uniform(0, 2, 3).tolist()
        hour_value = random.choice([0, 4]) * site.generator.counts_runs
        if floors_are_best(site, families, floors_kw, prices, hour_value):
            passed += 1
            holding = expected_holding_costs(site, families, floors_kw, prices, hour_value)
            limits_kw = best_limits(holding, floors_kw, lambda k, kw, p=prices: p[k] * kw)
            assert limits_kw.tolist() == floors_kw.tolist()
    assert 20 < passed < 500
