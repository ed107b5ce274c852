"""How `auto` chooses the limit for a battery."""

import numpy as np
import pytest

from peakshave.backtest.replay import replay
from peakshave.billing.bill import bill
from peakshave.billing.ledger import Entry, LoadSeries
from peakshave.forecast.inputs import ForecastInputs
from peakshave.forecast.load.rest_of_cycle import RestOfCycle
from peakshave.forecast.weather.temperatures import Temperatures
from peakshave.machine.memory import MemoryRecords
from peakshave.machine.projection import likely_ledger
from peakshave.machine.state import metered
from tests.rig.sites import battery_site, instant, load

JUNE = "2026-06-01T00:00:00-04:00"
DAY = np.array([100] * 10 + [200] * 4 + [100] * 10)  # a full battery takes 100 / 4 kW off it


def auto(generator=None, **changes):
    return battery_site(generator).changed(policy={"name": "auto"}, **changes)


def july(site, demand, forecaster=None):
    """July's bill, after June."""
    return bill(replay(site, load(site, demand, 0.1, JUNE), forecaster).periods[1])


def test_on_a_load_that_repeats_it_spends_nearly_the_whole_charge_on_the_peak():
    assert 175 <= july(auto(), np.tile(DAY, 45)).peak_kw < 177.5


def test_a_peak_that_is_too_steep_is_cut_by_the_batterys_power():
    assert july(auto(), np.tile([100] * 12 + [300] + [100] * 11, 45)).peak_kw == pytest.approx(250)


def test_it_counts_on_recharging_between_two_peaks():
    twice = [60] * 6 + [200] * 4 + [60] * 4 + [200] * 4 + [60] * 6
    assert july(auto(), np.tile(twice, 45)).peak_kw < 177.5  # 187.5 on one charge


def test_a_day_that_starts_high_is_taken_to_stay_high_where_the_sites_days_do():
    shifts = np.r_[np.random.default_rng(1).uniform(-15, 15, 44), 60]
    peak_kw = july(auto(), np.tile(DAY, 45) + shifts.repeat(24)).peak_kw
    assert 235 <= peak_kw < 245  # 260 if it held the usual 175 until it was empty


def test_a_rise_that_only_comes_early_is_not_added_to_the_usual_peak():
    early = [100] * 9 + [200] * 4 + [100] * 11
    assert july(auto(), np.r_[np.tile(DAY, 44), early]).peak_kw < 195  # 200 if left unshaved


def test_a_callers_forecast_warns_it_of_a_long_peak_that_nothing_else_foretells():
    site, demand = auto(), np.r_[np.tile(DAY, 44), [100] * 10 + [200] * 10 + [100] * 4]
    series = load(site, demand, 0.1, JUNE)
    assert july(site, demand).peak_kw == 200
    assert 190 <= july(site, demand, lambda *_: series).peak_kw < 192.5


def test_the_charge_goes_to_the_hours_whose_demand_charge_pays_most_for_it():
    dear = {"name": "late", "per_kw": 40, "when": [{"from_hour": 12, "to_hour": 14}]}
    # 100 kWh saves 40 * 50 in those two hours alone, and (40 + 10) * 25 over all four.
    anytime, late = july(auto(tariff={"demand_charges": [dear]}), np.tile(DAY, 45)).charges
    assert (anytime.peak_kw, late.peak_kw) == pytest.approx((200, 150), abs=2.5)


def test_recharging_sets_no_peak_that_the_load_would_not():
    site, demand = auto(), np.r_[np.tile(DAY, 30), np.tile(DAY * 0.5, 10)]
    assert july(site, demand).peak_kw <= 100


def test_a_new_site_stays_on_the_grid_until_it_has_seen_two_days():
    run = replay(auto(), load(auto(), np.tile(DAY, 2), 0.1, JUNE))
    assert not run.periods[0].ledger["battery_kw"].any()


def test_a_clock_change_does_not_move_the_hours_that_it_expects():
    site = auto()
    starts = np.arange(
        instant("2026-10-01T00:00:00-04:00"), instant("2026-11-10T00:00-05:00"), 3600
    )
    changed = starts >= instant("2026-11-01T01:00:00-05:00")
    hours = (starts // 3600 - 4 - changed) % 24
    run = replay(site, LoadSeries(starts, DAY[hours] * 1.0, np.full(len(starts), 0.1)))
    assert bill(run.periods[1]).peak_kw < 177.5


def test_a_site_that_reports_only_by_day_is_still_shaved():
    site = auto()
    series = load(site, np.tile(DAY, 45), 0.1, JUNE)
    by_day = np.tile((np.arange(24) >= 6) & (np.arange(24) < 20), 45)
    run = replay(site, LoadSeries(*(column[by_day] for column in series)))
    assert bill(run.periods[1]).peak_kw < 177.5


def test_with_both_the_bill_is_lower_than_with_either():
    heights = np.random.default_rng(2).uniform(0.8, 1.1, 61).repeat(24)
    demand, both = np.tile(DAY, 61) * heights, auto({"capacity_kw": 60})
    alone = july(auto(), demand), july(both.changed(battery=None), demand)
    assert july(both, demand).total < min(one.total for one in alone)


@pytest.mark.parametrize("generator", [None, {"capacity_kw": 60}])
def test_no_decision_depends_on_a_later_load_or_price(generator):
    site, dice, cut = auto(generator), np.random.default_rng(3), 33 * 24 + 11
    demand = np.tile(DAY, 36) + dice.normal(0, 15, 36 * 24)
    prices = dice.uniform(0.02, 0.28, len(demand))
    later = np.arange(len(demand)) >= cut
    one, other = (
        np.concatenate([p.ledger for p in replay(site, load(site, *both, JUNE)).periods])[:cut]
        for both in ((demand, prices), (demand * (1 + later), prices * (1 - later)))
    )
    assert one["battery_kw"][-72:].any()
    assert one.tobytes() == other.tobytes()


def test_a_demand_charge_of_nothing_does_not_keep_it_from_moving_energy():
    site = auto(tariff={"demand_charge_per_kw": 0})
    prices = np.tile([0.1] * 16 + [0.4] * 4 + [0.1] * 4, 6)
    (period,) = replay(site, load(site, [60] * len(prices), prices)).periods
    assert period.ledger["battery_kw"].reshape(6, 24)[4, 16:20].sum() == pytest.approx(100)


def test_a_free_first_tier_does_not_hide_the_price_of_the_peak():
    tiered = {"name": "tiered", "per_kw": 0, "tiers": [{"above_kw": 50, "per_kw": 10}]}
    site = auto(tariff={"demand_charge_per_kw": None, "demand_charges": [tiered]})
    assert july(site, np.tile(DAY, 35)).peak_kw < 177.5


def test_a_peak_that_costs_only_through_energy_tiers_is_shaved():
    # Each kW of peak keeps 100 kWh in the tier that is 0.30 dearer.
    price = {"price_per_kwh": 0.1, "tiers": [{"above_kwh_per_kw": 100, "price_per_kwh": -0.2}]}
    site = auto(tariff={"demand_charge_per_kw": 0, "energy_prices": [price]})
    assert july(site, np.tile(DAY, 35)).peak_kw < 177.5


def test_what_the_connection_will_need_is_not_spent_on_a_demand_charge():
    noon = {"name": "noon", "per_kw": 20, "when": [{"from_hour": 10, "to_hour": 14}]}
    site = auto(tariff={"demand_charge_per_kw": None, "demand_charges": [noon]}, max_import_kw=160)
    cost = july(site, np.tile([100] * 10 + [140] * 4 + [190] * 2 + [100] * 8, 35))
    assert cost.peak_kw == pytest.approx(160)
    assert cost.charges[0].peak_kw == pytest.approx(130, abs=2.5)  # with the other 40 kWh


@pytest.mark.parametrize("hours", [0, 4])
def test_an_engine_that_may_hardly_run_does_not_keep_the_battery_idle(hours):
    site = auto({"capacity_kw": 40, "max_hours_per_year": hours})
    demand = np.tile(DAY, 35) + np.random.default_rng(0).normal(0, 4, 35 * 24)
    assert july(site.changed(tariff={"demand_charge_per_kw": 30}), demand).peak_kw < 190


def test_the_projected_bill_has_the_tariffs_prices_in_any_currency():
    site = auto(tariff={"demand_charge_per_kw": 1500, "energy_price_per_kwh": 20})
    past = load(site, np.tile(DAY, 29), 20, JUNE)
    entry = Entry.of(site, int(past.starts[-1]) + site.step, 100, 20)
    records, inputs = MemoryRecords(site), ForecastInputs(past.between)
    state = metered(records, None, entry)
    rest = RestOfCycle.of(state.situation(records), inputs)
    assert likely_ledger(records, state, rest)["price_per_kwh"] == pytest.approx([20] * 23)


@pytest.mark.filterwarnings("error")
def test_weather_moves_the_plan_of_a_load_that_follows_it():
    weekdays = {"name": "weekdays", "per_kw": 20, "when": [{"days": ["mon", "tue"]}]}
    site = auto(tariff={"demand_charges": [weekdays]})
    celsius = np.random.default_rng(4).uniform(18, 34, 75).repeat(24)
    series = load(site, np.tile(DAY, 75) + 4 * (celsius - 18), 0.1, "2026-05-19T00:00:00-04:00")
    told, untold = (
        replay(site, series, weather=weather)
        for weather in (Temperatures.of(series.starts, celsius), None)
    )
    assert not np.array_equal(told.limit_kw, untold.limit_kw)
    assert not np.isnan(told.limit_kw).any()
    july_ledger = told.periods[2].ledger
    assert july_ledger["grid_kw"].max() < july_ledger["demand_kw"].max() - 15


@pytest.mark.parametrize("dear", [{"start_cost": 50}, {"cost_per_kwh": 3}])
def test_an_engine_that_is_dear_to_run_does_not_keep_the_battery_idle(dear):
    site = auto({"capacity_kw": 40} | dear, tariff={"demand_charge_per_kw": 30})
    demand = np.tile(DAY, 40) + np.random.default_rng(0).normal(0, 4, 40 * 24)
    run = replay(site, load(site, demand, 0.1, "2026-06-22T00:00:00-04:00"))
    assert bill(run.periods[1]).peak_kw < 190
