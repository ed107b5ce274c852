"""Settings that are refused, or accepted with a warning."""

import pytest
from pydantic import ValidationError

from peakshave.settings.site_warnings import site_warnings
from tests.billing.test_tariff import AFTERNOON, FLAT, urdb_site
from tests.rig.sites import site


@pytest.mark.parametrize(
    ("changes", "field"),
    [
        ({"generator": {"cost_per_kwh": 300}}, "cost_per_kwh"),
        ({"generator": {"cost_per_kwh": 30}, "tariff": {"energy_price_per_kwh": None}}, "cost_per"),
        ({"generator": {"capacity_kw": 300_000}, "max_demand_kw": 2000}, "capacity_kw"),
    ],
)
def test_a_likely_slip_of_unit_is_accepted_with_a_warning(changes, field):
    (warning,) = map(str, site_warnings(site(policy={"name": "auto"}, **changes)))
    assert warning.startswith(f"check_units: generator.{field}")


def test_large_figures_in_a_small_currency_draw_no_warning():
    won = {"currency": "KRW", "demand_charge_per_kw": 8000, "energy_price_per_kwh": 110}
    plant = site(policy={"name": "auto"}, tariff=won, generator={"cost_per_kwh": 400})
    assert list(site_warnings(plant)) == []


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"flatdemandstructure": [[{"rate": 9, "max": "many"}, {"rate": 5}]]}, "tiers"),
        ({"mincharge": 1200, "minchargeunits": "$/year"}, "yearly minimum"),
        ({"demandReactPwrCharge": 0.25}, "reactive"),
        ({"coincidentratestructure": [[{"rate": 1}]]}, "coincident"),
        ({"flatdemandunit": "kVA"}, "kVA"),
        ({"demandwindow": 30}, "interval_minutes"),
        ({"annualmincharge": 100}, "yearly minimum"),
    ],
)
def test_what_is_not_modelled_is_named(fields, words):
    (warning,) = map(str, site_warnings(urdb_site(FLAT | fields)))
    assert warning.startswith("not_modelled: ")
    assert words in warning


@pytest.mark.parametrize(
    ("tariff", "words"),
    [
        ({"urdb": FLAT, "demand_charge_per_kw": 1}, "in place of demand_charge_per_kw"),
        ({"urdb": {"name": "a rate"}}, "detail=full"),
        ({"urdb": {"items": [FLAT, FLAT]}}, "exactly one"),
        ({"urdb": [FLAT, FLAT]}, "exactly one"),
        ({"urdb": FLAT | {"flatdemandmonths": [1] * 12}}, "no period 1"),
        ({"urdb": FLAT | {"flatdemandmonths": [0]}}, "flatdemandmonths"),
        ({"urdb": FLAT | {"note": float("nan")}}, "NaN"),
        ({"urdb": {"demandratestructure": [[{"rate": 1}]]}}, "demandweekdayschedule"),
        ({"urdb": {"flatdemandstructure": [[{"rate": -1}]]}}, "per_kw"),
        ({"demand_charges": [AFTERNOON], "ratchet": {"fraction": 0.5}}, "all hours"),
        ({"demand_charges": [AFTERNOON], "min_billed_kw": 50}, "all hours"),
        ({"demand_charges": [AFTERNOON | {"tiers": [{"above_kw": 5, "per_kw": 1}] * 2}]}, "rise"),
        ({"energy_prices": [{"price_per_kwh": 1, "tiers": [{"price_per_kwh": 2}]}]}, "start"),
        (
            {
                "demand_charges": [AFTERNOON | {"ratchet": {"fraction": 0.5}}],
                "past_peaks": [{"month": "2026-01", "peak_kw": 9}],
            },
            "a `charge` that has a ratchet: 'afternoon'",
        ),
        ({"demand_charges": [AFTERNOON] * 2}, "a name of its own"),
        ({"demand_charges": [AFTERNOON | {"name": str(n)} for n in range(11)]}, "more than 10"),
        ({"demand_charges": [AFTERNOON | {"when": [{"from_hour": 8.25}]}]}, "multiple of 0.5"),
        ({"demand_charges": [AFTERNOON | {"when": [{"to_hour": 0}]}]}, "holds no time"),
    ],
)
def test_a_tariff_that_cannot_be_priced_is_refused(tariff, words):
    with pytest.raises(ValidationError, match=words):
        site(tariff={"demand_charge_per_kw": None} | tariff)
