from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from peakshave.planning.generator.limit_search import HoldingCosts, best_limits

RATES = [1.0, 0.6, 2.5]
items = st.lists(
    st.tuples(
        st.integers(0, 8),
        st.sampled_from([0, 0.3, 1]),
        st.sampled_from([0, 0.7]),
        st.integers(1, 7),
    ),
    min_size=1,
    max_size=12,
)


def total(found, limits):
    cost = np.dot(RATES, limits)
    for level, per_kw, lump, charge_mask in found:
        lowest = min(limit for k, limit in enumerate(limits) if charge_mask >> k & 1)
        cost += per_kw * (level - lowest) + lump if level > lowest else 0
    return cost


@given(items, st.lists(st.integers(0, 5), min_size=3, max_size=3))
def test_three_overlapping_charges_get_the_cheapest_limits_of_all(found, floors):
    level, per_kw, lump, charge_mask = np.array(found).T
    costs = HoldingCosts(level, per_kw, lump, charge_mask.astype(int))
    limits = best_limits(costs, np.array(floors, dtype=float), lambda k, kw: RATES[k] * kw)
    cheapest = min(total(found, each) for each in product(*(range(floor, 9) for floor in floors)))
    assert np.all(limits >= floors)
    assert total(found, limits) == pytest.approx(cheapest)


@given(items, st.lists(st.integers(0, 5), min_size=3, max_size=3))
def test_with_lumps_that_save_a_start_the_limits_are_the_cheapest_levels_that_occur(found, floors):
    found = [(level, per_kw, lump - 0.2, charge_mask) for level, per_kw, lump, charge_mask in found]
    level, per_kw, lump, charge_mask = np.array(found).T
    costs = HoldingCosts(level, per_kw, lump, charge_mask.astype(int))
    limits = best_limits(costs, np.array(floors, dtype=float), lambda k, kw: RATES[k] * kw)
    choices = ([kw for kw in {*level, *floors} if kw >= floor] for floor in floors)
    assert total(found, limits) == pytest.approx(min(total(found, c) for c in product(*choices)))


def test_a_peak_not_worth_shaving_for_either_charge_is_shaved_for_both():
    costs = HoldingCosts(np.array([100.0]), np.array([1.5]), np.zeros(1), np.array([0b11]))
    assert best_limits(costs, np.array([40.0, 40.0]), lambda _, kw: kw).tolist() == [40, 40]
    assert best_limits(costs, np.array([40.0, 100.0]), lambda _, kw: kw).tolist() == [100, 100]
