import numpy as np
import pytest

from peakshave.backtest.replay import by_cycle
from peakshave.billing.bill import bill
from peakshave.billing.cycle import with_tariff_prices
from peakshave.billing.energy_tiers import EnergyTiers
from peakshave.settings.site_warnings import site_warnings
from tests.billing import sam
from tests.billing.test_tariff import FLAT, bills, urdb_site
from tests.rig.sites import load, site

ALL_DAY = [[0] * 24 for _ in range(12)]
AFTERNOONS = [[0] * 12 + [1] * 6 + [0] * 6 for _ in range(12)]
SUMMER = [[int(5 <= month <= 8)] * 24 for month in range(12)]
# The months' peaks run from 200 to 1,400 kW and their load factors vary, so each tier is reached.
SEASONAL_KW = sam.DEMAND_KW * np.interp(sam.HOURS, [0, 4400, 8760], [0.1, 1.4, 0.3])
SEASONAL_KW[[1000, 7500]] = 1100


def tiers(*rows):
    """OpenEI's tiers from rows of a rate, then optionally a max and a unit."""
    named = (zip(("rate", "max", "unit"), row, strict=False) for row in rows)
    return [{name: value for name, value in row if value is not None} for row in named]


def schedules(kind, weekday, weekend):
    # PySAM renumbers each row in place, so none may be shared.
    return {
        f"{kind}weekdayschedule": [list(row) for row in weekday],
        f"{kind}weekendschedule": [list(row) for row in weekend],
    }


def energy(*periods, weekday=ALL_DAY, weekend=ALL_DAY):
    return {"energyratestructure": list(periods)} | schedules("energy", weekday, weekend)


def timed_demand(*periods):
    return {"demandratestructure": list(periods)} | schedules("demand", AFTERNOONS, ALL_DAY)


HOURS_USE = tiers((0.11, 200, "kWh/kW"), (0.07, 400, "kWh/kW"), (0.04, None, "kWh/kW"))
DIVIDED_BLOCK = tiers(
    (0, 200, "kWh/kW"),
    (0.14, 3000, "kWh"),
    (0.12, 150_000, "kWh"),
    (0.09, None, "kWh"),
    (0.03, 400, "kWh/kW"),
    (0.02, None, "kWh/kW"),
)
RATES = {
    "falling demand": {"flatdemandstructure": [tiers((15, 300), (11, 900), (6,))]},
    "a free first tier": {"flatdemandstructure": [tiers((0, 500), (12,))]},
    "an empty first tier": {"flatdemandstructure": [tiers((3, 0), (12, 400), (5, 1e38))]},
    "seasons that differ only above the first tier": {
        "flatdemandstructure": [tiers((8, 400), (5,)), tiers((8, 700), (19,))],
        "flatdemandmonths": [row[0] for row in SUMMER],
    },
    "time-of-use demand": timed_demand(
        tiers((0, 250), (2, 800), (1,)), tiers((9, 250), (7, 800), (14,))
    ),
    "a demand credit": timed_demand(tiers((0, 600), (0,)), tiers((-2, 600), (-3,))),
    "kWh blocks": energy(tiers((0.12, 100_000), (0.08, 400_000), (0.15,))),
    "kWh a day": energy(tiers((0.1, 5000, "kWh daily"), (0.16, None, "kWh daily"))),
    "kWh per kW": energy(HOURS_USE),
    "kWh per kW a day": energy(tiers((0.1, 9, "kWh/kW daily"), (0.05, None, "kWh/kW daily"))),
    "kWh steps within a kWh per kW block": energy(DIVIDED_BLOCK),
    "kWh blocks by time of use": energy(
        tiers((0.08, 200_000), (0.06,)), tiers((0.15, 200_000), (0.21,)), weekday=AFTERNOONS
    ),
    "kWh per kW by time of use": energy(
        HOURS_USE, [tier | {"adj": tier["rate"]} for tier in HOURS_USE], weekday=AFTERNOONS
    ),
    "blocks by season": energy(
        HOURS_USE, tiers((0.1, 500_000), (0.2,)), weekday=SUMMER, weekend=SUMMER
    ),
}


@pytest.mark.parametrize("name", RATES)
def test_tiered_bills_match_pysam_to_the_cent(name):
    rate = FLAT | energy(tiers((0.1,))) | RATES[name]
    assert list(site_warnings(urdb_site(rate))) == []
    sam.assert_same_bills(sam.our_bills({"urdb": rate}, SEASONAL_KW), rate, SEASONAL_KW)


@pytest.mark.parametrize("demand", [{}, FLAT | RATES["falling demand"]], ids=["alone", "tiered"])
def test_a_ratchet_and_a_contracted_minimum_size_the_blocks_as_in_pysam(demand):
    rate = energy(HOURS_USE) | demand
    ratchet = {"lookbackpercent": 0.8, "lookbackrange": 11}
    ours = sam.our_bills({"urdb": rate | ratchet, "min_billed_kw": 450}, SEASONAL_KW)
    sam.assert_same_bills(
        ours,
        {"flatdemandstructure": [tiers((0,))], "flatdemandmonths": [0] * 12} | rate,
        SEASONAL_KW,
        ur_enable_billing_demand=1,
        ur_billing_demand_minimum=450,
        ur_billing_demand_lookback_period=11,
        ur_billing_demand_lookback_percentages=[[80, 1]] * 12,
        ur_dc_billing_demand_periods=[[1, 1]],
        ur_yearzero_usage_peaks=[0] * 12,
    )


def test_a_block_whose_own_rate_bills_nothing_is_named_in_a_warning():
    rate = FLAT | energy([DIVIDED_BLOCK[0] | {"rate": 0.5}, *DIVIDED_BLOCK[1:]])
    (warning,) = map(str, site_warnings(urdb_site(rate)))
    assert "followed by tiers in kWh" in warning
    sam.assert_same_bills(sam.our_bills({"urdb": rate}), rate)


def own_tiers(**changes):
    charge = {"name": "all", "per_kw": 12, "tiers": [{"above_kw": 40, "per_kw": 5}]}
    steps = [
        {"above_kwh": 50, "price_per_kwh": 0.08},
        {"above_kwh_per_kw": 2, "price_per_kwh": 0.05},
    ]
    tariff = {
        "demand_charge_per_kw": None,
        "demand_charges": [charge],
        "energy_prices": [{"price_per_kwh": 0.2, "tiers": steps}],
    }
    return site(interval_minutes=60, tariff=tariff, **changes)


def billed(plant, demand, price=np.nan):
    (period,) = by_cycle(plant, with_tariff_prices(plant, load(plant, demand, price)))
    return bill(period)


def test_tiers_can_be_stated_in_our_own_tariff():
    cost = billed(own_tiers(), [100, 80, 70])
    assert (cost.demand, cost.charges[0].per_kw) == (40 * 12 + 60 * 5, 5)
    assert cost.energy == pytest.approx(50 * 0.2 + 150 * 0.08 + 50 * 0.05)


def test_a_tier_does_not_start_below_the_one_before():
    # 2 kWh per kW would be 40 kWh, so the second tier holds nothing.
    assert billed(own_tiers(), [20] * 4).energy == pytest.approx(50 * 0.2 + 30 * 0.05)


@pytest.mark.parametrize(
    ("kwh", "billed_kw", "price"),
    [(50, 10, 0.2), (51, 10, 0.05), (200, 100, 0.08), (201, 100, 0.05)],
)
def test_the_last_kwh_is_priced_at_the_tier_in_which_it_falls(kwh, billed_kw, price):
    (period,) = own_tiers().tariff.energy_prices
    assert 0.2 + EnergyTiers.of(period, 31).added_per_kwh(kwh, billed_kw) == pytest.approx(price)


def test_export_fills_no_tier():
    assert billed(own_tiers(), [100, -90]).energy == pytest.approx(50 * 0.2 + 50 * 0.08)


def test_an_interval_with_its_own_price_pays_no_tier():
    assert billed(own_tiers(), [100, 80, 70], 0.03).energy == pytest.approx(250 * 0.03)


def test_a_cycle_across_two_seasons_pays_each_seasons_tiers_for_its_days():
    rate = RATES["seasons that differ only above the first tier"]
    plant = urdb_site(rate, billing={"start_day": 22})  # ten days of May, and 21 of June
    (cycle,) = bills(plant, {"2026-05-25T12:00": 500, "2026-06-05T12:00": 800})
    assert cycle.demand == pytest.approx((3200 + 500) * 10 / 31 + (5600 + 1900) * 21 / 31)


@pytest.mark.parametrize(
    ("structure", "cost"),
    [
        (tiers((0.2, 10), (0.1, 15)), 2 + 1.5),
        (tiers((0.2, 0.1, "kWh/kW"), (0.1, None, "kWh")), 2 + 1.5),
        (tiers((0.3, 5, "kWh"), (0.2, 0.1, "kWh/kW"), (0.1,)), 1.5 + 1 + 1.5),
    ],
)
def test_all_energy_is_billed_in_its_own_unit_where_pysam_would_drop_some(structure, cost):
    (july,) = bills(urdb_site(energy(structure)), {"2026-07-10T12:00": 100})  # 25 kWh
    assert july.energy == pytest.approx(cost)


@pytest.mark.parametrize(
    "fault",
    [
        energy(tiers((0.1, 5, "therms"), (0.2,))),
        energy(tiers((0.1, -5), (0.2,))),
        energy(tiers((0.1, [5]), (0.2,))),
        energy(tiers(*((0.1 + n, n + 1) for n in range(30)))),
        {
            "demandratestructure": [tiers((0, 5), (1,))] * 12,
            **schedules("demand", [list(range(12)) * 2] * 12, ALL_DAY),
        },
    ],
)
def test_a_rate_whose_tiers_cannot_be_billed_still_opens_with_a_warning(fault):
    plant = urdb_site(FLAT | energy(tiers((0.1,))) | fault)
    (warning,) = map(str, site_warnings(plant))
    assert warning.endswith("the first tier's rate is used throughout")
    assert bills(plant, {"2026-07-10T12:00": 100})[0].total == 1002.5
