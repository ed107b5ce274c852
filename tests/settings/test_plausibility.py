"""Rates that are accepted, but probably hold a slip."""

import json
from pathlib import Path

import pytest

from peakshave.backtest.inputs import combine
from peakshave.cli import synthetic
from peakshave.files import LoadOptions, read_load
from peakshave.settings.site import Site
from peakshave.settings.site_warnings import doubtful_prices, site_warnings
from peakshave.settings.tariff import Tariff
from tests.dispatch.test_history import export
from tests.rig.sites import site

UNKNOWN = "XTS"  # the code that ISO 4217 keeps for tests


def tiered_energy(first, second):
    tier = {"above_kwh": 1000, "price_per_kwh": second}
    return {"energy_prices": [{"price_per_kwh": first, "tiers": [tier]}]}


def tiered_demand(first, second):
    tier = {"above_kw": 100, "per_kw": second}
    return {"demand_charges": [{"name": "tiered", "per_kw": first, "tiers": [tier]}]}


def warnings(cost=0.3, **tariff):
    plant = site(tariff=tariff, generator={"cost_per_kwh": cost}, policy={"name": "auto"})
    return list(site_warnings(plant))


@pytest.mark.parametrize("currency", ["USD", "EUR", "AUD", UNKNOWN])
@pytest.mark.parametrize(
    ("slip", "figure"),
    [
        ({"energy_price_per_kwh": 12}, 12),
        ({"energy_price_per_kwh": 6.5, "demand_charge_per_kw": 45}, 6.5),
        ({"demand_charge_per_kw": 2000}, 2000),
        (tiered_energy(0.3, 25), 25),
        (tiered_energy(0.003, 0.25) | {"energy_price_per_kwh": None}, 0.25),
        (tiered_demand(12, 950), 950),
    ],
)
def test_a_misplaced_decimal_point_draws_one_warning_that_quotes_it(slip, figure, currency):
    (warning,) = warnings(currency=currency, **slip)
    assert warning.code == "check_units"
    assert figure in warning.values.values()


def test_a_rate_that_is_all_in_cents_is_known_by_its_currency():
    cents = {"cost": 30, "energy_price_per_kwh": 12, "demand_charge_per_kw": 2000}
    assert [warning.values["price"] for warning in warnings(**cents)] == [12, 2000]
    assert warnings(currency="JPY", **cents) == warnings(currency=UNKNOWN, **cents) == []


@pytest.mark.parametrize(
    "tariff",
    [
        {"currency": "INR", "energy_price_per_kwh": 8, "demand_charge_per_kw": 450, "cost": 28},
        {"currency": "SEK", "energy_price_per_kwh": 1.2, "demand_charge_per_kw": 130, "cost": 5},
        {"energy_price_per_kwh": 0.008, "demand_charge_per_kw": 50},  # delivery alone
        {"energy_prices": [{"from_hour": 16, "to_hour": 21, "price_per_kwh": 1.4}]},
        {"demand_charge_per_kw": 0, "currency": UNKNOWN},
        tiered_demand(0, 14),
    ],
)
def test_unusual_rates_that_are_real_draw_none(tariff):
    assert warnings(**tariff) == []


def test_the_examples_and_the_demo_draw_none():
    examples = (Path(__file__).parents[2] / "examples").glob("*.json")
    sites = [json.loads(file.read_text()) for file in examples]
    sites += [settings | {"max_demand_kw": 5000} for _, settings in synthetic.SITES.values()]
    assert [warning for one in sites for warning in site_warnings(Site(**one))] == []


@pytest.mark.real_data
def test_published_rates_draw_none(real_data):
    rates = [json.loads(file.read_text()) for file in (real_data / "tariffs").glob("*.json")]
    assert rates
    assert [doubt for rate in rates for doubt in doubtful_prices(Tariff(urdb=rate))] == []


def test_a_price_that_earlier_ones_hide_is_named():
    morning = {"to_hour": 12, "price_per_kwh": 0.1}
    rest = {"from_hour": 12, "price_per_kwh": 0.12}
    midday = {"from_hour": 10, "to_hour": 14, "price_per_kwh": 0.2}
    (warning,) = warnings(energy_prices=[morning, rest, midday])
    assert (warning.code, warning.values) == ("unused_price", {"number": 3, "price": 0.2})
    assert warnings(energy_prices=[morning, midday, rest]) == []


def test_a_backtest_is_warned_of_a_slip_but_not_of_prices_that_its_file_gives():
    slipped = {"demand_charge_per_kw": 2000, "energy_price_per_kwh": None}
    plant = site(tariff=slipped, generator={"capacity_kw": 0})
    text = export("40,0.1", "50,0.1", header="time,kW,price_per_kwh")
    load = read_load(text.encode(), plant.timezone, 15, LoadOptions())
    assert [warning.code for warning in combine(plant, "", load).warnings] == ["check_units"]
