import json
from dataclasses import replace
from datetime import UTC, datetime

import numpy as np
import pytest

from peakshave.backtest.compare import compare
from peakshave.billing.cycle import with_tariff_prices
from peakshave.dispatch.site_records import SiteRecords
from peakshave.store import sites
from tests.billing.test_tiers import energy, tiers
from tests.optimum.test_optimum import blocks, tiered
from tests.rig.sites import load, site

RATE = {"flatdemandstructure": [tiers((0, 50), (12,))], **energy(tiers((0.2, 150), (0.05,)))}
GRID_ONLY = {"interval_minutes": 60, "policy": {"name": "grid-only"}}


def with_rate(rate):
    return {"demand_charge_per_kw": None, "urdb": rate}


def test_a_tiered_rate_in_a_list_is_billed_by_tier_and_voids_the_guarantee(plant):
    plant.put(tariff=with_rate([RATE]), **GRID_ONLY)
    assert (plant.warnings, plant.get("")["tariff"]["urdb"]) == ([], {"items": [RATE]})
    for kw in (100, 100):
        plant.decide(kw)
    cycle = plant.cycle()
    assert (cycle["cost"]["energy"], cycle["cost"]["demand"]) == (30 + 2.5, 600)
    assert [(charge["per_kw"], charge["cost"]) for charge in cycle["demand_charges"]] == [(12, 600)]
    assert "the tariff has tiers or a demand credit" in cycle["guarantee"]["notes"]


@pytest.mark.both_databases
def test_rows_and_a_cache_from_when_only_first_tiers_counted_are_billed_by_tier(plant, database):
    plant.put(tariff=with_rate(RATE), **GRID_ONLY).decide(100)
    assert plant.ledger()[0]["price_per_kwh"] == 0.2
    with database.write() as connection:  # a free first tier gave no charge, and so no layers
        cache = json.loads(SiteRecords(connection, "plant").record.cache)
        cache["before"]["layers"] = []
        del cache["before"]["energy"]
        sites.update(connection, "plant", cache=json.dumps(cache))
    plant.decide(100)
    assert plant.cycle()["cost"]["total"] == 632.5


def test_prices_changed_in_mid_cycle_keep_their_tiers(plant):
    plant.put(tariff=blocks(0.2, 0.1, above_kwh=100), **GRID_ONLY).decide(100)
    plant.put(tariff=blocks(0.4, 0.2, above_kwh=100), **GRID_ONLY).decide(100)
    expected = (100 * 0.2 + 100 * 0.1) / 2 + (100 * 0.4 + 100 * 0.2) / 2
    assert plant.cycle()["cost"]["energy"] == expected
    plant.put("?apply=this_cycle", tariff=blocks(0.4, 0.2, above_kwh=100), **GRID_ONLY)
    assert plant.cycle()["cost"]["energy"] == expected


@pytest.mark.both_databases
def test_a_new_price_brings_its_tiers_to_a_cycle_that_had_none(plant, database):
    plant.put(tariff={"min_billed_kw": 500}, interval_minutes=60, policy={"name": "bed"})
    plant.decide(100)
    tariff = blocks(0.5, 0.05, above_kwh=50) | {"min_billed_kw": 500}
    plant.put(tariff=tariff, interval_minutes=60, policy={"name": "bed"})
    assert plant.decide(100)["generator_kw"] == 0  # fuel is cheaper than the first tier alone
    expected = 100 * 0.1 + (50 * 0.5 + 150 * 0.05) / 2
    assert plant.cycle()["cost"]["energy"] == expected
    with database.read() as connection:
        records = SiteRecords(connection, "plant")
        assert replace(records.state(), plan=None) == records.rebuild()
    assert plant.put(**GRID_ONLY).cycle()["cost"]["energy"] == expected


def test_energy_already_used_keeps_its_tiers_when_the_tariff_drops_them(plant):
    plant.put(tariff=blocks(0.2, 0.05, above_kwh=100), **GRID_ONLY).decide(100)
    plant.put("?apply=this_cycle", **GRID_ONLY).decide(100)
    assert plant.cycle()["cost"]["energy"] == (100 * 0.2 + 100 * 0.05) / 2 + 100 * 0.1


@pytest.mark.parametrize(
    ("when", "second_hour"), [({}, (150 * 0.4 + 50 * 0.2) / 2), ({"from_hour": 12}, 100 * 0.4)]
)
def test_tiers_in_kwh_per_kw_that_come_in_mid_cycle_need_a_billed_demand(plant, when, second_hour):
    charge = {"name": "demand", "per_kw": 10, "when": [when]}
    demand = {"demand_charge_per_kw": None, "demand_charges": [charge]}
    plant.put(tariff=demand | blocks(0.2, 0.1, above_kwh=1000), **GRID_ONLY).decide(100)
    plant.put(tariff=demand | blocks(0.4, 0.2, above_kwh_per_kw=1.5), **GRID_ONLY).decide(100)
    assert plant.cycle()["cost"]["energy"] == 100 * 0.2 + second_hour


@pytest.mark.parametrize("change", [{"min_billed_kw": 500}, blocks(0.1, 0.05, above_kwh=10)])
def test_new_tiers_and_a_new_contract_wait_for_the_next_cycle(plant, change):
    plant.put(**GRID_ONLY).decide(100)
    (warning,) = plant.put(tariff=change, **GRID_ONLY).warnings
    assert warning.startswith("next_cycle: ")
    assert plant.cycle()["cost"]["total"] == 1010


@pytest.mark.parametrize("policy", ["auto", "bed"])
def test_the_service_and_the_backtest_agree_on_a_tiered_rate(plant, database, policy):
    tariff = tiered(1, (70, 4)) | blocks(0.35, 0.1, above_kwh_per_kw=40) | {"min_billed_kw": 55}
    tariff["demand_charges"] += [
        {"name": "pm", "per_kw": 12, "when": [{"from_hour": 14}], "ratchet": {"fraction": 0.95}},
        {"name": "credit", "per_kw": -0.5, "when": [{"from_hour": 16, "to_hour": 20}]},
    ]
    changes = {"interval_minutes": 60, "tariff": tariff, "policy": {"name": policy}}
    plant.put(**changes)
    hours = np.arange(45 * 24)
    demand = 90 - hours / 60 + 30 * np.sin(hours / 24 * 2 * np.pi) + hours % 7
    offline = site(**changes)
    series = load(offline, demand, np.nan, start="2026-05-22T00:00:00-04:00")
    times = (datetime.fromtimestamp(start, UTC).isoformat() for start in series.starts.tolist())
    readings = [
        {"site_id": "plant", "timestamp": time, "demand_kw": kw}
        for time, kw in zip(times, demand.tolist(), strict=True)
    ]
    results = plant.http.post("/v1/readings", json={"readings": readings}).json()["results"]

    backtest = compare(offline, with_tariff_prices(offline, series), [policy])
    outputs, figures = backtest.results[policy].ledger["generator_kw"], backtest.figures()
    assert [result["decision"]["generator_kw"] for result in results] == outputs.tolist()
    assert outputs.any()
    cycles = plant.get("cycles")["items"]
    assert [c["cost"]["total"] for c in cycles] == [c.total for c in figures[policy].cycles]
    assert [c["grid_only_cost"] for c in cycles] == [c.total for c in figures["grid-only"].cycles]
    assert plant.get("forecast")["projected_cost"]["total"] > cycles[-1]["cost"]["total"]
    with database.read() as connection:
        records = SiteRecords(connection, "plant")
        assert replace(records.state(), plan=None) == records.rebuild()


def test_the_backtest_says_when_the_files_prices_override_the_tariffs(plant):
    rows = (f"2026-07-01T0{hour}:00,100,0.03" for hour in range(4))
    file = "\n".join(["timestamp,demand_kw,price_per_kwh", *rows])
    answer = plant.put(**GRID_ONLY).http.post(f"{plant.path}/backtest", content=file).json()
    (note,) = (note for note in answer["notes"] if "--tariff-prices" in note)
    assert "4 of 4 intervals" in note
