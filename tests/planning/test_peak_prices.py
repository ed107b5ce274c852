"""Each day has 100 kW for two hours, 80 kW for four more, and 60 kW otherwise.

July has 49,600 kWh. At 0.10 per kWh, a kW costs 12.4 to shave for the month above 80 kW, 37.2 above
60 kW, and 148.8 below that.
"""

import numpy as np
import pytest

from peakshave.backtest.replay import replay
from peakshave.billing.bill import bill
from peakshave.billing.cycle import with_tariff_prices
from tests.optimum.test_optimum import blocks, tiered
from tests.rig.sites import load, site

DAY = [60] * 12 + [80, 80, 100, 100, 80, 80] + [60] * 6


def july(tariff, policy="auto"):
    plant = site(interval_minutes=60, tariff=tariff, policy={"name": policy})
    series = load(plant, DAY * 92, np.nan, start="2026-05-01T00:00:00-04:00")
    return replay(plant, with_tariff_prices(plant, series)).periods[-1]


@pytest.mark.parametrize(
    ("tariff", "peak_kw"),
    [
        (tiered(5), 100),
        (tiered(20), 80),
        (tiered(0, (50, 20)), 80),
        (tiered(5, (90, 20)), 90),
        (tiered(5, (70, 60)), 70),
        (tiered(20, (50, 5)), 100),
        (tiered(60, (70, 5)), 100),  # 10 kW would save 228, but the 30 above them lose 470
        (tiered(60, min_billed_kw=73), 73),
        ({"demand_charge_per_kw": 20, "demand_charges": [{"name": "c", "per_kw": -15}]}, 100),
        (tiered(5) | blocks(0.1, 0.26, above_kwh=30_000), 80),  # the top kW costs 2.48
        (tiered(5) | blocks(0.1, 0.26, above_kwh=90_000), 100),
        (tiered(5) | blocks(0.26, 0.1, above_kwh=30_000), 100),
        # Each kW of peak moves 200 kWh from 0.10 to 0.20, which is a demand charge of 20.
        (blocks(0.2, 0.1, above_kwh_per_kw=200) | {"demand_charge_per_kw": None}, 80),
    ],
)
def test_auto_prices_what_it_shaves_at_the_tier_where_it_falls(tariff, peak_kw):
    assert bill(july(tariff)).peak_kw == pytest.approx(peak_kw)


def test_a_first_tier_dearer_than_fuel_does_not_start_the_generator_if_the_cycle_will_pass_it():
    period = july(tiered(5) | blocks(0.5, 0.1, above_kwh=10_000))
    assert not period.ledger["generator_kw"].any()


def test_the_generator_makes_just_the_energy_that_would_fall_in_a_tier_dearer_than_fuel():
    period = july(tiered(0) | blocks(0.1, 0.5, above_kwh=40_000))
    assert period.ledger["grid_kw"].sum() == pytest.approx(40_000, rel=0.005)


def test_bed_gives_a_free_tier_to_the_grid_at_once():
    assert july(tiered(0, (55, 20)), "bed").ledger["grid_kw"][0] == 55


def test_a_ratchet_on_a_time_of_use_charge_makes_its_peak_worth_shaving():
    afternoon = {"name": "pm", "per_kw": 5, "when": [{"from_hour": 12, "to_hour": 18}]}
    quiet = [{"month": f"2025-{m:02}", "peak_kw": 10, "charge": "pm"} for m in range(8, 13)]
    tariff = {"demand_charge_per_kw": None, "demand_charges": [afternoon]}
    ratcheted = [afternoon | {"ratchet": {"fraction": 0.8, "months": [7]}}]
    # The top kW costs 5 in July, and 4 more in each of five quiet months.
    assert bill(july(tariff | {"demand_charges": ratcheted, "past_peaks": quiet})).peak_kw == 80
    assert bill(july(tariff)).peak_kw == 100
