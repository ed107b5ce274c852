"""What a closed-loop controller is told to aim for."""

from tests.dispatch.test_metering import AFTERNOON
from tests.rig.sites import JULY, mill


def targets(plant, at=JULY):
    return [(one["since"][5:16], one["grid_kw"]) for one in plant.get("targets", at=at)["targets"]]


def test_the_target_is_the_policys_limit_before_the_engines_limits(plant):
    decision = plant.put(**mill()).decide(1300)
    assert (decision["grid_limit_kw"], targets(plant)) == (1000, [("07-01T00:00", 700)])


def test_a_metered_peak_raises_the_targets_until_the_cycle_ends(plant):
    plant.put(**mill()).meter("2026-07-28T12:00", grid_kw=850)
    assert targets(plant, "2026-07-28T12:15") == [("07-28T12:15", 850), ("08-01T00:00", 700)]


def test_a_time_of_use_charge_has_targets_in_its_own_hours_for_a_week(plant):
    tariff = {"demand_charge_per_kw": None, "demand_charges": [AFTERNOON]}
    found = targets(plant.put(**mill(tariff=tariff)))
    assert found[:3] == [("07-01T00:00", None), ("07-01T12:00", 700), ("07-01T18:00", None)]
    assert (len(found), found[-1]) == (15, ("07-07T18:00", None))


def test_cheap_fuel_lowers_only_the_decided_intervals_target_to_the_minimum_import(plant):
    plant.put(**mill({"min_import_kw": 20})).decide(500, price_per_kwh=0.9)
    assert targets(plant) == [("07-01T00:00", 20), ("07-01T00:15", 700)]


def test_grid_only_has_none_even_with_a_connection_limit(plant):
    plant.put(**mill(policy={"name": "grid-only"}, max_import_kw=700)).decide(900)
    assert targets(plant) == [("07-01T00:00", None)]
    assert plant.get("targets", at=JULY)["equipment"]["max_import_kw"] is None


def test_under_auto_caution_grows_through_the_cycle(plant):
    plant.put(**mill(policy={"name": "auto"})).decide(500, "2026-06-16T00:00")
    assert plant.get("targets", at="2026-06-16T00:00")["caution"] == 0.5
    assert plant.put(**mill()).get("targets", at="2026-06-16T00:00")["caution"] == 1


def test_the_hours_of_a_demand_credit_have_no_target(plant):
    credit = {"name": "nights", "per_kw": -2, "when": [{"from_hour": 0, "to_hour": 6}]}
    plant.put(**mill(tariff={"demand_charge_per_kw": None, "demand_charges": [AFTERNOON, credit]}))
    plant.decide(900)
    assert targets(plant)[:2] == [("07-01T00:00", None), ("07-01T12:00", 700)]


def test_a_start_is_worth_it_above_the_limit_plus_what_it_costs(plant):
    plant.put(**mill({"start_cost": 500})).decide(600)
    assert plant.get("targets", at=JULY)["start_above_kw"] == 700 + 500 / 20
