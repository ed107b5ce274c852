"""A live site's cycles as a utility would show them, and its real bills."""

import numpy as np
import pytest

from tests.dispatch.test_weather import import_load
from tests.rig.plant import refusal
from tests.rig.sites import load, site

JUNE = {"first_day": "2026-06-01", "last_day": "2026-06-30"}
NOON = {"from_hour": 12, "to_hour": 13}


def test_a_cycle_shows_each_line_of_the_utilitys_bill(plant):
    tiers = [{"above_kwh": 100, "price_per_kwh": 0.3}]
    prices = [NOON | {"price_per_kwh": 0.2, "tiers": tiers}]
    plant.put(tariff={"energy_prices": prices, "export_price_per_kwh": 0.04})
    plant.meter("2026-07-01T10:00", grid_kw=-80)
    plant.meter("2026-07-01T11:00", grid_kw=400.125, generator_kw=40)
    plant.meter("2026-07-01T12:00", grid_kw=399.875)
    cycle = plant.cycle()
    assert (cycle["imported_kwh"], cycle["exported_kwh"]) == (200, 20)
    # Half of the energy lies in the second tier, and half of that is drawn at noon.
    assert [(line["kind"], line["cost"]) for line in cycle["energy_charges"]] == [
        ("price", 10.0),
        ("price", 19.99),
        ("tiers", 5.0),
        ("export", -0.8),
    ]
    assert (cycle["utility_cost"], cycle["cost"]["generator"]) == (4001.25 + 34.2, 3)


def test_a_closed_cycle_counts_the_intervals_missing_at_both_its_ends(plant):
    for at in ("2026-06-02T00:00", "2026-06-02T00:30"):
        plant.meter(at, grid_kw=100)
    assert plant.cycle()["missing_intervals"] == 1
    plant.meter("2026-07-01T00:00", grid_kw=100)
    assert plant.cycle("2026-06-01")["missing_intervals"] == 30 * 96 - 2


@pytest.mark.slow
@pytest.mark.both_databases
def test_bills_are_kept_checked_replaced_and_removed(plant):
    def post(*bills):
        return plant.http.post(f"{plant.path}/bills", json={"bills": bills})

    import_load(plant, load(site(), np.full(30 * 96, 100), start="2026-06-01T00:00:00-04:00"))
    file = "from,to,kWh,kW,total\n2026-06-01,2026-06-30,72000,100,9020"  # 8,200, and a tenth more
    taxed = post(*plant.http.post("/v1/bills/read", content=file).json()["bills"]).json()
    assert [line["difference"] for line in taxed["bills"][0]["lines"]] == [0, 0, -820]
    assert "a tax of 10.00%" in taxed["causes"][0]["detail"]

    assert post(JUNE | {"total": 8200}).json()["agrees"]
    overlapping = {"first_day": "2026-06-15", "last_day": "2026-07-15", "total": 1}
    assert "overlap" in refusal(post(overlapping), 409, "bills_overlap")
    assert "give at least one" in refusal(post(JUNE), 422, "invalid_field")
    assert [one["bill"]["total"] for one in plant.get("bills")["bills"]] == [8200]

    assert plant.http.delete(f"{plant.path}/bills/2026-06-01").status_code == 204
    refusal(plant.http.delete(f"{plant.path}/bills/2026-06-01"), 404, "unknown_bill")
    assert plant.get("bills")["summary"] == "The rate has not been checked against a real bill."
