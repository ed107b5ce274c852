import pytest

from peakshave.store import sites
from tests.rig.plant import Plant, refusal
from tests.rig.sites import JULY, settings

pytestmark = pytest.mark.both_databases


def test_a_site_is_created_replaced_listed_and_deleted(http):
    assert [http.put("/v1/sites/a", json=settings()).status_code for _ in range(2)] == [201, 200]
    plant = Plant(http, "b").put(name="100% <b>Ünï</b>")
    plant.decide(40)
    first = http.get("/v1/sites", params={"limit": 1}).json()
    second = http.get("/v1/sites", params={"cursor": first["next"]}).json()
    assert [(s["site_id"], s["version"]) for s in first["items"] + second["items"]] == [
        ("a", 1),
        ("b", 1),
    ]
    assert second["next"] is None
    found = http.get("/v1/sites", params={"search": "0% <B"}).json()["items"]
    assert [site["name"] for site in found] == ["100% <b>Ünï</b>"]

    assert http.delete(plant.path).status_code == 204
    refusal(http.get(plant.path), 404, "unknown_site")
    assert plant.put().ledger() == []


def test_defaults_are_filled_in_and_a_fetched_site_can_be_sent_back(http):
    least = {
        name: settings()[name] for name in ("timezone", "max_demand_kw", "tariff", "generator")
    }
    site = http.put("/v1/sites/a", json=least).json()
    assert (site["interval_minutes"], site["billing"]["start_day"]) == (60, 1)
    assert (site["policy"]["name"], site["policy"]["lambda"], site["warnings"]) == ("auto", 0.5, [])
    assert http.put("/v1/sites/a", json=site).json() == site == http.get("/v1/sites/a").json()


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"timezone": "America/NewYork"}, "'America/New_York'"),
        ({"timezone": "../../etc/passwd"}, "timezone"),
        ({"interval_minutes": 10}, "interval_minutes"),
        ({"max_demand_kw": 0}, "max_demand_kw"),
        ({"name": "a\x00b"}, "name"),
        ({"billing": {"start_day": 32}}, "billing.start_day"),
        ({"billing": {"start_day": True}}, "billing.start_day"),
        ({"billing": {"read_dates": ["2026-01-01", "2026-12-01"]}}, "days apart"),
        (
            {"generator": {"capacity": 5}},
            "generator: unknown field 'capacity'; the nearest known one is 'capacity_kw'",
        ),
        ({"generator": {"cost_per_kwh": 0}}, "generator.cost_per_kwh"),
        ({"generator": {"min_load_kw": 51}}, "min_load_kw"),
        ({"tariff": {"demand_charge_per_kw": None}}, "demand_charge_per_kw"),
        ({"tariff": {"energy_price_per_kwh": 100}}, "per kWh"),
        ({"policy": {"lambda": 1.5}}, "policy.lambda"),
        ({"policy": {"name": "best"}}, "lambda-bed"),
        ({"policy": {"name": "fixed-limit"}}, "limit_kw"),
    ],
)
def test_bad_settings_are_refused_by_name(http, changes, words):
    response = http.put("/v1/sites/a", json=settings(**changes))
    assert response.status_code == 422
    assert words in response.json()["detail"]
    assert http.get("/v1/sites").json()["items"] == []


def test_numbers_may_be_strings(plant):
    plant.put(interval_minutes="30", generator={"capacity_kw": "60"}, billing={"start_day": "2"})
    assert plant.split(100) == (60, 40)


@pytest.mark.parametrize("change", [{"timezone": "UTC"}, {"interval_minutes": 60}])
def test_the_zone_and_interval_are_fixed_once_there_are_readings(plant, change):
    plant.decide(40)
    assert next(iter(change)) in refusal(
        plant.http.put(plant.path, json=settings(**change)), 409, "setting_fixed"
    )


def test_a_change_reprices_no_earlier_interval(plant):
    plant.decide(120)
    plant.put(generator={"cost_per_kwh": 0.6}, tariff={"energy_price_per_kwh": 0.2}).decide(120)
    cost = plant.cycle()["cost"]
    assert (cost["generator"], cost["energy"]) == (3.75 + 7.5, 1.75 + 3.5)
    assert plant.cycle()["guarantee"]["notes"] == ["the settings changed during the cycle"]


def test_a_new_demand_charge_waits_for_the_next_cycle_unless_asked(plant):
    plant.decide(120, "2026-06-30")
    plant.put(tariff={"demand_charge_per_kw": 20})
    assert plant.warnings[-1].startswith(
        f"next_cycle: the new billing dates or charges apply from {JULY}"
    )
    assert plant.cycle()["cost"]["demand"] == 700
    plant.decide(120, JULY)
    assert plant.cycle()["cost"]["demand"] == 1400
    plant.put("?apply=this_cycle", tariff={"demand_charge_per_kw": 30})
    assert [cycle["cost"]["demand"] for cycle in plant.get("cycles")["items"]] == [700, 2100]


def test_a_skipped_cycle_takes_the_charge_that_was_waiting_for_it(plant):
    plant.decide(40, JULY)
    plant.put(tariff={"demand_charge_per_kw": 20}).decide(40, "2026-09-10")
    plant.meter("2026-08-05", demand_kw=100)
    assert plant.cycle("2026-08-01")["cost"]["demand"] == 2000


@pytest.mark.parametrize(
    "billing", [{"start_day": 16}, {"read_dates": ["2026-02-16", "2026-03-15"]}]
)
def test_a_ratchet_carries_over_whatever_day_the_cycles_start(plant, billing):
    plant.put(billing=billing, tariff={"ratchet": {"fraction": 0.8}}).decide(150, "2026-02-20")
    assert plant.split(70, "2026-03-20") == (0, 70)


def test_a_limit_that_the_policy_will_not_hold_is_pointed_out(plant):
    assert (
        plant.put(policy={"name": "auto", "limit_kw": 9}).warnings[0].startswith("unused_setting")
    )


def spans(plant):
    return [(c["start"][5:10], c["end"][5:10], c["peak_kw"]) for c in plant.get("cycles")["items"]]


def test_a_new_billing_day_leaves_no_hole_and_no_overlap(plant):
    plant.decide(120, "2026-06-10")
    plant.put(billing={"start_day": 15})
    assert "2026-07-01 to 2026-07-15 is short" in plant.warnings[-1]
    for demand, day in ((130, "06-20"), (60, "07-02"), (70, "07-15")):
        plant.decide(demand, f"2026-{day}")
    assert spans(plant) == [("06-01", "07-01", 80), ("07-01", "07-15", 10), ("07-15", "08-15", 20)]


def test_a_late_read_date_can_split_the_current_cycle(plant):
    plant.decide(120, "2026-06-10")
    plant.decide(40, "2026-06-29")
    plant.put(
        "?apply=this_cycle", billing={"read_dates": ["2026-06-01", "2026-06-28", "2026-07-30"]}
    )
    assert spans(plant) == [("06-01", "06-28", 70), ("06-28", "07-30", 40)]
    assert plant.split(60) == (20, 40)
    assert plant.warnings[-1].startswith("short_cycle")


def test_choosing_one_of_the_papers_policies_points_to_the_backtest(plant):
    assert "500 USD" in plant.warnings[0]
    assert "peakshave backtest" in plant.warnings[0]


def test_a_change_can_ask_for_the_version_that_it_was_made_from(http):
    def put(version, name):
        return http.put("/v1/sites/a", json=settings(name=name), headers={"If-Match": version})

    assert "does not exist" in refusal(put('"1"', "early"), 412, "version_changed")
    assert http.get("/v1/sites").json()["items"] == []
    assert [put('"0"', "first").status_code, put("1", "second").status_code] == [201, 200]
    for stale in ('"0"', '"1"'):
        assert "at version 2" in refusal(put(stale, "late"), 412, "version_changed")
    refusal(put("two", "late"), 422, "invalid_field")
    assert http.get("/v1/sites/a").json()["name"] == "second"


def test_keys_have_a_name_and_a_date_and_older_ones_neither(plant, database):
    new = plant.http.post(f"{plant.path}/keys", json={"role": "viewer", "name": "Büro"}).json()
    with database.write() as connection:
        sites.add_key(connection, key_id="old", site_id="plant", role="viewer", digest="")
    listed = [(key["name"], key["issued"]) for key in plant.get("keys")["items"]]
    assert listed == [("", None), ("Büro", "2026-12-20T07:00:00-05:00")]
    assert (new["name"], new["issued"]) == listed[1]


def codes(plant):
    return [notice["code"] for notice in plant.get("")["notices"]]


def test_a_site_with_no_energy_price_is_warned_until_its_readings_bring_their_own(plant):
    plant.put(tariff={"energy_price_per_kwh": None}, policy={"name": "auto"})
    assert codes(plant) == ["no_energy_price"]
    plant.decide(40, price_per_kwh=0.1)
    assert codes(plant) == []
    plant.put(tariff={"energy_price_per_kwh": None}, policy={"name": "auto"})
    assert plant.warnings[0].startswith("no_energy_price: ")


@pytest.mark.parametrize(("holidays", "warned"), [([], False), (["2026-12-25"], True)])
def test_hours_that_have_no_price_are_warned_of_if_they_ever_come(plant, holidays, warned):
    week = {"days": ["mon", "tue", "wed", "thu", "fri", "sat", "sun"], "price_per_kwh": 0.1}
    plant.put(tariff={"energy_price_per_kwh": None, "energy_prices": [week], "holidays": holidays})
    plant.decide(40)
    assert ("no_energy_price" in codes(plant)) == warned


def test_a_generator_of_no_size_alone_is_accepted_with_a_warning(plant):
    plant.put(generator={"capacity_kw": 0}, policy={"name": "auto"})
    assert codes(plant) == ["no_equipment"]
