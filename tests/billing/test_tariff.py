import json

import numpy as np
import pytest

from peakshave.backtest.replay import by_cycle, replay
from peakshave.billing.bill import bill
from peakshave.billing.cycle import with_tariff_prices
from peakshave.billing.ledger import LoadSeries
from peakshave.settings.site_warnings import site_warnings
from tests.billing import sam
from tests.rig.sites import instant, load, site

WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
AFTERNOON = {
    "name": "afternoon",
    "per_kw": 4,
    "when": [{"days": WEEKDAYS, "from_hour": 12.5, "to_hour": 18}],
}
FLAT = {"flatdemandstructure": [[{"rate": 9, "adj": 1}]], "flatdemandmonths": [0] * 12}


def at(plant, demand_by_time):
    starts = np.array([instant(f"{time}:00-04:00") for time in demand_by_time])
    demand = np.array(list(demand_by_time.values()), dtype=float)
    return with_tariff_prices(plant, LoadSeries(starts, demand, demand * np.nan))


def bills(plant, demand_by_time):
    return [bill(period) for period in by_cycle(plant, at(plant, demand_by_time))]


def urdb_site(rate, **changes):
    tariff = {"demand_charge_per_kw": None, "urdb": rate} | changes.pop("tariff", {})
    return site(tariff=tariff, policy={"name": "auto"}, **changes)


def test_each_charge_has_its_own_peak_by_weekday_hour_and_holiday():
    plant = site(tariff={"demand_charges": [AFTERNOON], "holidays": ["2026-07-03"]})
    demand = {
        "2026-07-02T12:15": 90,
        "2026-07-02T12:30": 60,
        "2026-07-02T18:00": 80,
        "2026-07-03T14:00": 95,  # the holiday
        "2026-07-04T14:00": 100,  # a Saturday
    }
    (july,) = bills(plant, demand)
    assert [(c.peak_kw, c.peak_start) for c in july.charges] == [
        (100, instant("2026-07-04T14:00:00-04:00")),
        (60, instant("2026-07-02T12:30:00-04:00")),
    ]
    assert july.demand == 1000 + 240


def test_an_interval_obeys_the_lowest_limit_that_applies():
    plant = site(tariff={"demand_charges": [AFTERNOON]})
    demand = {"2026-07-02T11:00": 150, "2026-07-02T13:00": 70, "2026-07-02T19:00": 70}
    (period,) = replay(plant, at(plant, demand)).periods
    assert period.ledger["grid_kw"].tolist() == [100, 20, 70]


def test_outside_every_charges_hours_there_is_no_limit():
    plant = site(tariff={"demand_charge_per_kw": None, "demand_charges": [AFTERNOON]})
    assert replay(plant, at(plant, {"2026-07-02T11:00": 150})).limit_kw.tolist() == [np.inf]


def test_the_first_price_that_fits_applies_and_a_window_may_wrap_midnight():
    night = {"from_hour": 22, "to_hour": 6, "price_per_kwh": 0.04}
    plant = site(tariff={"energy_prices": [night, {"days": ["sat"], "price_per_kwh": 0.07}]})
    times = ["2026-07-03T21:45", "2026-07-03T22:00", "2026-07-04T05:45", "2026-07-04T06:00"]
    assert at(plant, dict.fromkeys(times, 1)).price_per_kwh.tolist() == [0.1, 0.04, 0.04, 0.07]
    assert with_tariff_prices(plant, load(plant, [1], 0.5)).price_per_kwh.tolist() == [0.5]


def test_a_cycle_across_two_seasons_pays_each_for_its_days():
    seasons = [
        {"name": "spring", "per_kw": 3, "when": [{"months": [6]}]},
        {"name": "summer", "per_kw": 30, "when": [{"months": [7]}]},
    ]
    plant = site(
        billing={"start_day": 21}, tariff={"demand_charge_per_kw": None, "demand_charges": seasons}
    )
    (cycle,) = bills(plant, {"2026-06-25T12:00": 100, "2026-07-05T12:00": 50})
    assert cycle.demand == pytest.approx(3 * 100 * 10 / 30 + 30 * 50 * 20 / 30)


def test_a_ratchet_looks_back_only_so_far_and_only_at_its_months():
    ratchet = {"fraction": 0.5, "lookback_months": 2, "months": [4, 5, 7]}
    plant = site(tariff={"ratchet": ratchet, "past_peaks": [{"month": "2026-04", "peak_kw": 300}]})
    demand = {"05": 200, "06": 900, "07": 10, "08": 2}
    found = bills(plant, {f"2026-{month}-10T12:00": kw for month, kw in demand.items()})
    assert [cycle.demand for cycle in found] == [2000, 9000, 1000, 50]
    assert bills(plant, {"2026-06-10T12:00": 10})[0].demand == 1500


def test_a_ratchet_on_one_charge_counts_its_hours_and_leaves_the_others_alone():
    ratcheted = AFTERNOON | {"ratchet": {"fraction": 0.5}}
    past = [{"month": "2026-05", "peak_kw": 300, "charge": "afternoon"}]
    plant = site(tariff={"demand_charges": [ratcheted], "past_peaks": past})
    demand = {"06-10T03": 900, "06-10T14": 100, "07-10T14": 400, "08-10T14": 10}
    found = bills(plant, {f"2026-{time}:00": kw for time, kw in demand.items()})
    billed = [[charge.billed_kw for charge in cycle.charges] for cycle in found]
    assert billed == [[900, 150], [400, 400], [10, 200]]


def test_a_contracted_minimum_is_billed_and_is_free_to_use():
    plant = site(
        tariff={"min_billed_kw": 120, "demand_charges": [AFTERNOON | {"min_billed_kw": 80}]}
    )
    assert bills(plant, {"2026-07-02T13:00": 5})[0].demand == 10 * 120 + 4 * 80
    (period,) = replay(plant, at(plant, {"2026-07-02T11:00": 130, "2026-07-02T13:00": 90})).periods
    assert period.ledger["grid_kw"].tolist() == [120, 80]


def test_a_demand_credit_lowers_the_bill_and_sets_no_limit():
    credit = AFTERNOON | {"per_kw": -2}
    night = {"name": "night", "per_kw": 10, "when": [{"to_hour": 6}]}
    plant = site(
        tariff={"demand_charge_per_kw": None, "demand_charges": [night, credit]},
        policy={"name": "fixed-limit", "limit_kw": 90},
    )
    demand = {"2026-07-02T03:00": 100, "2026-07-02T13:00": 130}
    assert bills(plant, demand)[0].demand == 1000 - 260
    assert replay(plant, at(plant, demand)).limit_kw.tolist() == [90, np.inf]


def test_a_window_that_wraps_midnight_covers_both_ends_of_its_own_day():
    night = {"days": ["fri"], "from_hour": 22, "to_hour": 6, "price_per_kwh": 0.04}
    plant = site(tariff={"energy_prices": [night]})
    times = ["2026-07-03T05:00", "2026-07-03T23:00", "2026-07-04T05:00"]  # the 3rd is a Friday
    assert at(plant, dict.fromkeys(times, 1)).price_per_kwh.tolist() == [0.04, 0.04, 0.1]


def test_fixed_charges_add_up_and_a_shortfall_from_the_minimum_joins_them():
    tariff = {
        "fixed_charge_per_cycle": 20,
        "fixed_charge_per_day": 2,
        "minimum_charge_per_cycle": 500,
    }
    june, july = bills(site(tariff=tariff), {"2026-06-10T12:00": 100, "2026-07-10T12:00": 20})
    assert (june.fixed, june.total) == (80, 1082.5)
    assert (july.fixed, july.total) == (299.5, 500)


@pytest.mark.parametrize(
    "ratchet",
    [
        {"demandratchetpercentage": [0.8] * 12},
        {"demandRatchetPercentage": [0] * 6 + [80] * 6},
        {"lookbackpercent": 0.8, "lookbackrange": 1},
        {"lookbackPercent": 0.8, "lookbackMonths": [m == 5 for m in range(12)]},
    ],
)
def test_each_way_that_urdb_states_a_ratchet(ratchet):
    plant = urdb_site({"items": [FLAT | ratchet]})
    assert bills(plant, {"2026-06-10T12:00": 100, "2026-07-10T12:00": 70})[1].demand == 800


def timed_rate(period_by_hour, **fields):
    """Period 1 covers all hours, except in June, which has these."""
    schedule = [period_by_hour if month == 6 else [0] * 24 for month in range(1, 13)]
    return fields | {
        "demandratestructure": [[{"rate": 10}], [{"rate": 4}], [{"rate": 2}]],
        "demandweekdayschedule": schedule,
        "demandweekendschedule": schedule,
    }


def test_a_urdb_ratchet_applies_to_a_time_of_use_period_that_covers_all_hours():
    plant = urdb_site(timed_rate([0] * 24, lookbackpercent=0.8))
    assert bills(plant, {"2026-06-10T12:00": 100, "2026-07-10T12:00": 70})[1].demand == 800
    assert list(site_warnings(plant)) == []


@pytest.mark.parametrize(
    ("rate", "ratcheted"),
    [
        (timed_rate([0] * 12 + [1] * 12, lookbackpercent=0.8), []),
        (timed_rate([2] * 12 + [1] * 12, lookbackpercent=0.8), ["period 1"]),
        (timed_rate([0] * 24, lookbackpercent=0.8, lookbackrange=999), []),
    ],
)
def test_a_urdb_ratchet_that_is_not_billed_in_full_is_warned_of(rate, ratcheted):
    plant = urdb_site(rate)
    assert list(plant.tariff.charges.ratchets) == ratcheted
    (warning,) = site_warnings(plant)
    assert "a ratchet" in warning.detail


@pytest.mark.parametrize(
    ("fields", "fixed"),
    [
        ({"fixedmonthlycharge": 30}, 30),
        ({"fixedchargefirstmeter": 2, "fixedchargeunits": "$/day"}, 62),
        ({"fixedchargefirstmeter": 120, "fixedchargeunits": "$/year"}, 10),
        ({"mincharge": 3, "minchargeunits": "$/day"}, 93),
        ({"mincharge": 1200, "minchargeunits": "$/year"}, 0),
        ({"minmonthlycharge": 40, "fixedchargefirstmeter": 5}, 40),
    ],
)
def test_each_way_that_urdb_states_fixed_and_minimum_charges(fields, fixed):
    assert bills(urdb_site(FLAT | fields), {"2026-07-10T12:00": 0})[0].fixed == fixed


def test_urdb_prices_include_adjustments_and_treat_holidays_as_weekends():
    rate = {
        "energyratestructure": [[{"rate": 0.2, "adj": 0.01}], [{"rate": 0.05}]],
        "energyweekdayschedule": [[0] * 24] * 12,
        "energyweekendschedule": [[1] * 24] * 12,
        "fueladjustmentsmonthly": [0] * 6 + [0.02] * 6,
    }
    plant = urdb_site(rate, tariff={"holidays": ["2026-07-03"]})
    series = at(
        plant, dict.fromkeys(["2026-06-30T12:00", "2026-07-02T12:00", "2026-07-03T12:00"], 1)
    )
    assert series.price_per_kwh == pytest.approx([0.21, 0.23, 0.07])
    assert not replay(plant, series).periods[0].ledger["generator_kw"].any()


@pytest.mark.real_data
def test_grid_only_bills_match_pysam_to_the_cent_on_every_real_tariff(real_data):
    files = sorted((real_data / "tariffs").glob("*.json"))
    assert files
    for file in files:
        rate = json.loads(file.read_text())
        ours = sam.our_bills({"urdb": rate})
        rate.pop("demandratchetpercentage", None)  # it converts them wrongly; none binds here
        sam.assert_same_bills(ours, rate)
