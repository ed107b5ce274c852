import pytest

from tests.dispatch.test_history import export
from tests.rig.plant import Plant, refusal

pytestmark = pytest.mark.both_databases
NOW = "2026-12-20T12:00:00Z"


def test_the_fleet_shows_who_is_shaving_silent_or_warned_and_what_each_has_saved(http):
    Plant(http, "busy").put().decide(120, NOW)
    Plant(http, "fresh").put()
    Plant(http, "gone").put().decide(120, "2026-12-20T11:30:00Z")
    Plant(http, "late").put(policy={"name": "lambda-bed"}).decide(0, "2026-12-20T11:45:00Z")
    fleet = http.get("/v1/fleet").json()
    assert [(site["state"], site["savings"]) for site in fleet["items"]] == [
        ("shaving", 497.5),
        ("new", 0),
        ("silent", 497.5),
        ("idle", 0),
    ]
    assert fleet["counts"] == {"sites": 4, "shaving": 1, "silent": 1, "warned": 1}
    for show, site_id in (("shaving", "busy"), ("silent", "gone"), ("warned", "late")):
        assert [s["site_id"] for s in http.get(f"/v1/fleet?show={show}").json()["items"]] == [
            site_id
        ]
    assert http.get("/v1/sites/busy/status").json() == fleet["items"][0] | {"role": "admin"}


def test_the_fleet_can_list_only_the_sites_with_a_fault(http):
    Plant(http, "learning").put(policy={"name": "auto"}).decide(120, NOW)
    Plant(http, "overdrawn").put(max_import_kw=10).decide(120, NOW)
    Plant(http, "well").put().decide(120, NOW)
    for show, expected in (("warned", ["learning", "overdrawn"]), ("alarmed", ["overdrawn"])):
        assert [
            s["site_id"] for s in http.get(f"/v1/fleet?show={show}").json()["items"]
        ] == expected


def test_an_upload_is_replayed_under_each_policy_and_not_stored(plant):
    path = f"{plant.put(tariff={'energy_price_per_kwh': None}).path}/backtest"
    refusal(plant.http.post(path, content=export(10, 30)), 422, "missing_price")
    found = plant.http.post(f"{path}?energy_price_per_kwh=0.1", content=export(10, 30)).json()
    # 40 then 120 kW. The optimum shaves 50 kW once; bed also carries the first 40.
    totals = {name: found["policies"][name]["total"] for name in ("grid-only", "bed", "optimal")}
    assert totals == {"grid-only": 1204, "bed": 708.5, "optimal": 706.5}
    assert plant.ledger() == []


def test_a_backtests_price_in_the_wrong_unit_is_refused(plant):
    path = f"{plant.put(tariff={'energy_price_per_kwh': None}).path}/backtest"
    response = plant.http.post(f"{path}?energy_price_per_kwh=100", content=export(10, 30))
    assert "per kWh" in refusal(response, 422, "invalid_field")
