from peakshave.backtest.inputs import Inputs
from peakshave.backtest.report.rate import section
from peakshave.billing.cycle import with_tariff_prices
from tests.rig.sites import load, site

WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
SUMMER = {"months": [6, 7, 8, 9], "days": WEEKDAYS, "from_hour": 12, "to_hour": 18.5}
TARIFF = {
    "demand_charge_per_kw": 9.5,
    "min_billed_kw": 75,
    "ratchet": {"fraction": 0.875, "lookback_months": 6, "months": [6, 7, 8]},
    "demand_charges": [
        {
            "name": "peak",
            "per_kw": 14.25,
            "when": [SUMMER, {"months": [12, 1], "days": ["fri"], "from_hour": 22, "to_hour": 6}],
            "tiers": [{"above_kw": 500, "per_kw": 11}],
            "ratchet": {"fraction": [0.5] * 5 + [0.9] * 4 + [0.5] * 3},
        }
    ],
    "past_peaks": [
        {"month": "2025-07", "peak_kw": 940.5},
        {"month": "2025-08", "peak_kw": 810, "charge": "peak"},
    ],
    "energy_price_per_kwh": 0.0812345,
    "energy_prices": [
        SUMMER | {"price_per_kwh": 0.25},
        {
            "months": [6, 7, 8, 9],
            "from_hour": 8,
            "to_hour": 22,
            "price_per_kwh": 0.14,
            "tiers": [{"above_kwh": 20000, "above_kwh_per_kw": 200, "price_per_kwh": 0.11}],
        },
        SUMMER | {"price_per_kwh": 0.4},
    ],
    "holidays": ["2026-07-03", "2026-12-25"],
    "fixed_charge_per_cycle": 71,
    "fixed_charge_per_day": 1.5,
    "minimum_charge_per_cycle": 400,
    "export_price_per_kwh": 0.035,
}


def rate_of(price=float("nan"), **changes):
    own = site(**changes)
    return section(
        Inputs(own, "", with_tariff_prices(own, load(own, [50, 50], price)), None, [], [], None)
    )


def test_a_typed_rate_is_given_whole_with_each_prices_hours_as_they_are_billed():
    billing = {"start_day": 12, "read_dates": ["2026-06-11", "2026-07-14"]}
    assert rate_of(tariff=TARIFF, billing=billing).sentences[:-1] == [
        "Demand charge 'anytime': 9.50 USD per kW, at any hour. It is billed on at least 75 kW. "
        "A ratchet bills at least 87.5% of the highest peak at any hour in the 6 months before, "
        "counting only peaks in June to August. Its billed demand sizes the energy tiers.",
        "Demand charge 'peak': 14.25 USD per kW, on Fridays from 00:00 to 06:00 and 22:00 to "
        "24:00, in December to January; on weekdays from 12:00 to 18:30, in June to September. "
        "Then 11.00 above 500 kW. A ratchet bills at least a share of the highest peak of its own "
        "in the 11 months before. The share is 50% in bills for October to May; 90% in bills for "
        "June to September.",
        "Peaks on earlier bills: 940.5 kW in July 2025; 810 kW in August 2025, for 'peak'.",
        "Energy: 0.25 USD per kWh, on weekdays from 12:00 to 18:30, in June to September.",
        "Energy: 0.14 USD per kWh, on weekdays from 08:00 to 12:00 and 18:30 to 22:00, and on "
        "weekends and holidays from 08:00 to 22:00, in June to September. Then 0.11 above 20,000 "
        "kWh a bill or 200 kWh per kW of billed demand, whichever is lowest.",
        "Energy: 0.40 USD per kWh, at no hour.",
        "Energy: 0.0812345 USD per kWh, at all other hours.",
        "Energy tiers go by the whole bill's energy, at all hours.",
        "Fixed charge: 71.00 USD a bill plus 1.50 USD a day.",
        "Minimum charge: 400.00 USD a bill.",
        "Export earns 0.035 USD per kWh.",
        "Holidays, which count as no day of the week: 3 Jul 2026 and 25 Dec 2026.",
        "Billing cycles start on 11 Jun 2026 and 14 Jul 2026. Before and after that, they start "
        "on day 12 of each month.",
    ]


def test_an_openei_rate_is_given_and_drawn_with_its_adjustments():
    day = [0] * 16 + [1] * 5 + [0] * 3
    urdb = {
        "energyratestructure": [[{"rate": 0.1, "adj": 0.002}], [{"rate": 0.2, "adj": 0.1}]],
        "energyweekdayschedule": [day] * 12,
        "energyweekendschedule": [[0] * 24] * 12,
        "flatdemandstructure": [[{"rate": 7}]],
    }
    tariff = {"urdb": urdb, "demand_charge_per_kw": None, "energy_price_per_kwh": None}
    found = rate_of(tariff=tariff)
    assert found.sentences[1:3] == [
        "Energy: 0.102 USD per kWh, on weekdays from 00:00 to 16:00 and 21:00 to 24:00, and all "
        "day on weekends.",
        "Energy: 0.30 USD per kWh, on weekdays from 16:00 to 21:00.",
    ]
    (picture,) = found.charts
    assert picture["layout"]["yaxis"]["ticktext"] == [
        "All year<br>weekdays",
        "All year<br>weekends",
    ]
    bars = {one["name"]: (one["y"], one["base"], one["x"]) for one in picture["data"]}
    assert bars == {"0.102": ([0, 0, 1], [0, 21, 0], [16, 3, 24]), "0.30": ([0], [16], [5])}


def test_a_flat_rate_needs_no_picture_and_a_files_prices_are_told_from_its_own():
    found = rate_of(price=0.03)
    assert found.charts == []
    assert found.sentences[1] == "Energy: 0.10 USD per kWh, at any hour."
    assert (
        "2 of the 2 intervals is billed at prices that are not the rate's: 0.03 "
        in found.sentences[2]
    )


def test_a_rate_that_prices_no_energy_has_no_picture_of_it():
    assert rate_of(price=0.03, tariff={"energy_price_per_kwh": None}).charts == []
