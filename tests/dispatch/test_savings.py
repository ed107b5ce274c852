import pytest

from tests.dispatch.test_history import export
from tests.rig.plant import Plant

pytestmark = pytest.mark.both_databases
NOW = "2026-12-20T12:00:00Z"
HOLD_70 = {"name": "fixed-limit", "limit_kw": 70}
# 50 kW off a peak of 120 at 10 per kW, less a quarter hour of fuel at 0.2 above the grid's price.
ONE_PEAK = 500 - 50 * 0.25 * 0.2


def test_the_year_adds_up_its_own_decided_cycles_and_the_hours_against_the_permit(plant):
    plant.put(policy=HOLD_70, generator={"max_hours_per_year": 10})
    plant.http.post(f"{plant.path}/history", content=export(100, 200)).raise_for_status()
    plant.meter("2025-12-31T12:00:00Z", demand_kw=120, generator_kw=50)
    plant.decide(120, "2026-11-02T12:00:00Z")
    plant.decide(120, NOW)
    found = plant.get("savings")
    assert found.pop("projected_savings") == plant.get("forecast")["projected_savings"]
    assert found == {
        "site_id": "plant",
        "currency": "USD",
        "cycle_savings": ONE_PEAK,
        "year": 2026,
        "year_cycles": 2,
        "year_savings": 2 * ONE_PEAK,
        "year_grid_only_cost": 2 * (1200 + 3),
        "year_generator_hours": 0.5,
        "permitted_hours_left": 9.5,
    }


def test_a_dead_engine_and_a_silent_site_have_no_projection(http):
    dead = Plant(http, "dead").put(policy=HOLD_70)
    dead.decide(120, "2026-12-20T11:45:00Z")
    dead.meter("2026-12-20T11:45:00Z", grid_kw=120, generator_kw=0)
    dead.decide(170)
    Plant(http, "fresh").put()
    Plant(http, "silent").put(policy=HOLD_70).decide(120, "2026-11-02T12:00:00Z")
    first = http.get("/v1/savings?limit=2").json()
    second = http.get(f"/v1/savings?cursor={first['next']}").json()
    assert [
        (site["site_id"], site["cycle_savings"], site["projected_savings"], site["year_savings"])
        for site in first["items"] + second["items"]
    ] == [("dead", 0, None, 0), ("fresh", 0, None, 0), ("silent", 0, None, ONE_PEAK)]


def test_a_batterys_wear_is_a_part_of_the_bill(plant):
    plant.put(battery={"capacity_kwh": 100, "power_kw": 40, "cost_per_kwh": 0.05})
    plant.meter(NOW, demand_kw=120, generator_kw=0, battery_kw=40)
    cycle = plant.cycle()
    assert cycle["battery_kwh"] == 10
    assert cycle["cost"] == {
        "energy": 2,
        "demand": 800,
        "generator": 0,
        "battery": 0.5,
        "fixed": 0,
        "total": 802.5,
    }


@pytest.mark.parametrize(
    ("fault", "saving"),
    [({"generator_failed": True}, 20 * 10 + 20 * 0.25 * 0.1), ({"battery_failed": True}, ONE_PEAK)],
)
def test_what_has_failed_saves_nothing_but_the_other_still_counts(plant, fault, saving):
    plant.put(policy=HOLD_70, battery={"capacity_kwh": 100, "power_kw": 20})
    before = plant.decide(70, "2026-12-20T11:45:00Z")["timestamp"]
    plant.decide(140, NOW)
    plant.meter(before, demand_kw=70, generator_kw=0, battery_kw=0, **fault)
    found = plant.get("savings")
    assert (found["cycle_savings"], found["projected_savings"]) == (saving, None)
    assert plant.get("status")["savings"] == plant.cycle()["savings"] == saving
