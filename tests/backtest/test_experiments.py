from math import e, exp, inf

import numpy as np
import pytest

from peakshave.backtest.experiments.instance import Instance, naive_threshold
from peakshave.backtest.experiments.worst_cases import BETA, measured
from tests.rig.sites import hourly, load


def test_an_instance_takes_the_papers_settings():
    site = Instance(load(hourly(), [50, 80], [0.02, 0.05]), "UTC", 100, ramp_share=0.5).site
    assert (site.generator.cost_per_kwh, site.tariff.demand_charge_per_kw) == (0.05, 5)
    assert (site.generator.capacity_kw, site.generator.ramp_kw_per_hour) == (60, 30)


@pytest.mark.parametrize("reach", [0.5, 2])
def test_the_naive_variants_distribution_sums_to_one_without_the_stray_lambda(reach):
    drawn = np.array([naive_threshold(reach, 0.2, u) for u in (np.arange(5000) + 0.5) / 5000])
    assert np.mean(drawn == inf) == pytest.approx(0.2 / (exp(reach) - 0.8), abs=1e-3)
    assert drawn[drawn < inf].max() == pytest.approx(reach, abs=1e-3)


@pytest.mark.slow
def test_measured_worst_cases_reach_the_theorems_where_those_are_true():
    robust, consistent = measured("lambda-bed", 0.5)
    assert robust == pytest.approx(1 + (1 - BETA) / 0.5, abs=0.03)
    assert 1.35 < consistent <= 1.5
    assert measured("red", 1)[0] == pytest.approx(e / (e - 1 + BETA), abs=0.01)
    assert measured("lambda-red", 0.5)[0] == pytest.approx(28.6, abs=0.1)
