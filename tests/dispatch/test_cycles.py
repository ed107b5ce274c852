import pytest

from tests.rig.plant import refusal
from tests.rig.sites import JULY

pytestmark = pytest.mark.both_databases


@pytest.fixture
def worked(plant):
    plant.put(
        interval_minutes=60, tariff={"demand_charge_per_kw": 0.7}, policy={"name": "lambda-bed"}
    )
    for demand in (40, 40, 60, 60, 30, 120, 80):
        plant.decide(demand, sigma_hat=2)
    return plant


def test_the_worked_example_over_http(worked):
    assert worked.cycle() == worked.cycle("2026-07-01")
    assert worked.cycle() == {
        "start": JULY,
        "end": "2026-08-01T00:00:00-04:00",
        "closed": False,
        "currency": "USD",
        "intervals": 7,
        "decided_intervals": 7,
        "missing_intervals": 0,
        "unpriced_intervals": 0,
        "peak_kw": 80,
        "imported_kwh": 320,
        "exported_kwh": 0,
        "energy_charges": [{"kind": "price", "kwh": 320, "price_per_kwh": 0.1, "cost": 32}],
        "utility_cost": 32 + 56,
        "demand_charges": [
            {
                "name": "anytime",
                "per_kw": 0.7,
                "peak_kw": 80,
                "peak_at": "2026-07-01T06:00:00-04:00",
                "billed_kw": 80,
                "cost": 56,
            }
        ],
        "generator_hours": 3,
        "generator_starts": 3,
        "battery_kwh": 0,
        "cost": {
            "energy": 32,
            "demand": 56,
            "generator": 33,
            "battery": 0,
            "fixed": 0,
            "total": 121,
        },
        "grid_only_cost": 127,
        "grid_only_parts": {
            "energy": 43,
            "demand": 84,
            "generator": 0,
            "battery": 0,
            "fixed": 0,
            "total": 127,
        },
        "savings": 6,
        "optimal_cost": 104,
        "optimal_parts": {
            "energy": 37,
            "demand": 49,
            "generator": 18,
            "battery": 0,
            "fixed": 0,
            "total": 104,
        },
        "optimal_is_bound": False,
        "guarantee": {
            "holds": True,
            "robustness": pytest.approx(7 / 3),
            "consistency": 1.5,
            "max_cost": 242.67,
            "notes": [],
        },
    }


def test_a_site_with_no_readings_shows_todays_empty_cycle(plant):
    for generator in ({}, {"ramp_kw_per_hour": 5}):
        cycle = plant.put(generator=generator).cycle()
        assert (cycle["start"], cycle["intervals"]) == ("2026-12-01T00:00:00-05:00", 0)
        assert cycle["cost"]["total"] == cycle["optimal_cost"] == 0
    refusal(plant.http.get(f"{plant.path}/cycles/2026-07-02"), 404, "unknown_cycle")


def test_cycles_are_paged_in_either_order(plant):
    for month in (5, 6, 7):
        plant.decide(40, f"2026-0{month}-10")
    for order, months in (("oldest", "567"), ("newest", "765")):
        first = plant.get("cycles", limit=2, order=order)
        second = plant.get("cycles", cursor=first["next"], order=order)
        assert "".join(c["start"][6] for c in first["items"] + second["items"]) == months
        assert second["next"] is None


def test_export_earns_its_own_price(plant):
    plant.put(tariff={"export_price_per_kwh": 0.04}).decide(-100)
    assert plant.cycle()["cost"]["total"] == plant.cycle()["optimal_cost"] == -1


def test_a_peak_set_before_the_start_is_billed_to_every_alternative(plant):
    plant.decide(120, "2026-07-10", utility_peak_kw=200)
    cycle = plant.cycle()
    assert cycle["cost"]["total"] == cycle["grid_only_cost"] == cycle["optimal_cost"] == 2003


def test_an_echo_of_the_sites_own_peak_does_not_raise_the_optimum(plant):
    plant.decide(120, generator_available_kw=50)
    plant.meter(JULY, demand_kw=120, generator_kw=0)
    plant.decide(0, utility_peak_kw=120)
    assert plant.cycle()["optimal_cost"] == 700 + 1.75 + 3.75


@pytest.mark.parametrize(
    ("site", "reading", "cause"),
    [
        ({"generator": {"ramp_kw_per_hour": 900}}, {}, "ramp"),
        ({"generator": {"min_load_kw": 5}}, {}, "limits on its load"),
        ({"policy": {"name": "grid-only"}}, {}, "no guarantee"),
        ({"policy": {"name": "red"}}, {"price_per_kwh": 0.05}, "below the floor"),
        ({"tariff": {"export_price_per_kwh": 0.04}}, {"demand_kw": -5}, "export"),
        ({"tariff": {"demand_charges": [{"name": "more", "per_kw": 1}]}}, {}, "not one demand"),
        ({"tariff": {"minimum_charge_per_day": 1}}, {}, "minimum"),
        ({}, {"generator_available_kw": 10}, "capacity"),
        ({}, {"at": "2026-07-02"}, "missing"),
    ],
)
def test_a_void_guarantee_names_its_cause(plant, site, reading, cause):
    plant.put(**site).decide(40)
    plant.decide(**{"demand_kw": 40} | reading)
    promise = plant.cycle()["guarantee"]
    assert (promise["holds"], promise["max_cost"], len(promise["notes"])) == (False, None, 1)
    assert cause in promise["notes"][0]


def test_metered_values_void_the_guarantee_only_where_they_differ(worked):
    worked.meter(JULY, grid_kw=0, generator_kw=40)
    assert worked.cycle()["guarantee"]["holds"]
    worked.meter(JULY, grid_kw=40, generator_kw=0)
    assert not worked.cycle()["guarantee"]["holds"]


def test_an_infinite_bound_is_null(plant):
    plant.put(policy={"name": "lambda-bed", "lambda": 0}).decide(40, sigma_hat=2)
    promise = plant.cycle()["guarantee"]
    assert (promise["robustness"], promise["consistency"], promise["max_cost"]) == (None, 1, None)


def test_the_optimum_never_costs_more_than_what_was_metered(plant):
    plant.put(generator={"ramp_kw_per_hour": 4}).decide(120)
    plant.meter(JULY, demand_kw=120, generator_kw=70)  # beyond both its ramp and its capacity
    assert plant.cycle()["optimal_cost"] == plant.cycle()["cost"]["total"] == 506.5


def test_metered_back_feed_leaves_the_optimum_a_bound_below_the_cost(plant):
    plant.put(tariff={"export_price_per_kwh": 0.5}).decide(10)
    plant.meter(JULY, demand_kw=10, generator_kw=50)
    cycle = plant.cycle()
    assert (cycle["optimal_cost"] <= cycle["cost"]["total"], cycle["optimal_is_bound"]) == (
        True,
        True,
    )
