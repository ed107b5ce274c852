"""Removing and repricing an import must leave what the right import alone would have left."""

from datetime import datetime, timedelta

import pytest

from peakshave.store import packed_series, readings, tables
from tests.dispatch.test_history import export, upload
from tests.rig.plant import Plant, refusal
from tests.rig.sites import JULY

AUTO = {"interval_minutes": 60, "policy": {"name": "auto"}}
RATCHET = {"ratchet": {"fraction": 0.8}}


def hourly(first_day, days, kw):
    start = datetime.fromisoformat(first_day)
    rows = (f"{start + timedelta(hours=n)},{kw + n % 24}" for n in range(24 * days))
    return "\n".join(["time,kW", *rows])


def remove(plant, **span):
    return plant.http.delete(f"{plant.path}/history", params=span)


def reprice(plant):
    return plant.http.post(f"{plant.path}/history/reprice").json()


def outcome(plant, database):
    """The next decision, every bill, and the load that plans are made from."""
    with database.read() as connection:
        site_id = plant.path.rpartition("/")[2]
        past = packed_series.past(connection, site_id, 0, readings.END_OF_TIME)
    cycles = plant.get("cycles", optimum=False)
    return plant.decide(130, "2026-07-01T12:00"), cycles, [column.tolist() for column in past]


@pytest.mark.both_databases
def test_replacing_all_leaves_only_the_new_file(plant, database):
    direct = Plant(plant.http, "direct").put(**AUTO, tariff=RATCHET)
    plant.put(**AUTO, tariff=RATCHET)
    right = hourly("2026-06-01", 20, 100)
    upload(plant, hourly("2026-04-20", 80, 900))
    preview = upload(plant, right, replace_all=True, preview=True).json()
    reply = upload(plant, right, replace_all=True).json()
    assert (reply["replaced"], reply["removed"]) == (20 * 24, 60 * 24)
    assert reply == preview | {"preview": False}
    upload(direct, right)
    assert outcome(plant, database) == outcome(direct, database)


def test_a_span_is_removed_but_for_what_was_decided_or_corrected(plant):
    plant.decide(41, JULY)
    upload(plant, export(1, 2, 3, 4, 5, 6, header="time,kW"))
    plant.meter("2026-07-01T00:30", demand_kw=43, live=False)
    assert remove(plant, **{"from": JULY, "to": "2026-07-01T01:00"}).json() == {"removed": 2}
    assert [row["demand_kw"] for row in plant.ledger()] == [41, 43, 5, 6]
    assert plant.get("history") == {
        "intervals": 2,
        "first": "2026-07-01T01:00:00-04:00",
        "last": "2026-07-01T01:15:00-04:00",
    }
    refusal(remove(plant, **{"from": "2026-07-02", "to": JULY}), 422, "invalid_field")


def test_removing_everything_leaves_a_new_site(plant, database):
    upload(plant.put(**AUTO), hourly("2026-05-01", 50, 100))
    temperatures = [{"timestamp": "2026-06-01T00:00", "temperature_c": 20}]
    plant.http.put(f"{plant.path}/weather", json={"series": temperatures})
    with database.write() as connection:
        connection.execute(tables.weather.update().values(learnt_until=2**40))
    assert remove(plant).json() == {"removed": 1200}
    with database.read() as connection:
        for table in (tables.cycles, tables.readings, tables.days):
            assert connection.execute(table.select()).all() == []
        assert connection.execute(tables.weather.select()).one().learnt_until is None
    plant.put(timezone="Europe/Paris")  # which is fixed while there are readings


@pytest.mark.both_databases
@pytest.mark.parametrize("wrong_price", [1.2, None])
def test_repricing_gives_the_bills_of_an_import_under_todays_settings(plant, database, wrong_price):
    wrong = {"demand_charge_per_kw": 200, "energy_price_per_kwh": wrong_price}
    prices = [{"price_per_kwh": 0.2, "from_hour": 12, "to_hour": 18}]
    right = {"tariff": RATCHET | {"energy_prices": prices}, "billing": {"start_day": 10}}
    body = hourly("2026-04-25", 60, 100)
    upload(plant.put(**AUTO, tariff=wrong), body)
    plant.put(**AUTO, **right)
    assert reprice(plant) == {"cycles": 3, "kept_cycles": 0, "intervals": 1440}
    assert reprice(plant)["intervals"] == 0
    direct = Plant(plant.http, "direct").put(**AUTO, **right)
    upload(direct, body)
    assert outcome(plant, database) == outcome(direct, database)


def test_repricing_spares_decided_intervals_and_cycles_and_a_files_own_prices(plant):
    upload(plant, export("10,0.5", header="time,kW,price_per_kwh", day="2026-05-01"))
    upload(plant, export(10, 10, header="time,kW", day="2026-06-01"))
    upload(plant, export(10, header="time,kW"))
    plant.decide(0, "2026-07-01T00:15")
    plant.meter("2026-06-01T00:15", demand_kw=8, live=False)
    plant.put(tariff={"demand_charge_per_kw": 30, "energy_price_per_kwh": 0.2})
    assert reprice(plant) == {"cycles": 2, "kept_cycles": 1, "intervals": 3}
    assert [row["price_per_kwh"] for row in plant.ledger()] == [0.5, 0.2, 0.2, 0.2, 0.1]
    assert [cycle["cost"]["demand"] for cycle in plant.get("cycles")["items"]] == [300, 300, 100]


def test_history_from_before_a_live_cycle_takes_todays_charges_in_every_month(plant):
    plant.put(interval_minutes=60).decide(0, JULY)
    plant.put(interval_minutes=60, tariff={"demand_charge_per_kw": 30})
    upload(plant, hourly("2026-05-31", 2, 77))
    assert [cycle["cost"]["demand"] for cycle in plant.get("cycles")["items"]] == [3000, 3000, 0]
