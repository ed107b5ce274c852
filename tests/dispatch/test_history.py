from itertools import count

import pytest

from peakshave.dispatch import history_import
from peakshave.store import tables
from peakshave.store.database import UnavailableError
from tests.rig import faults
from tests.rig.plant import Plant, refusal
from tests.rig.sites import JULY

pytestmark = pytest.mark.both_databases


def export(*values, header="time,kWh", day="2026-07-01"):
    rows = (f"{day} {i // 4:02}:{i % 4 * 15:02},{value}" for i, value in enumerate(values))
    return "\n".join([header, *rows])


def upload(plant, body, **options):
    return plant.http.post(f"{plant.path}/history", content=body, params=options)


def test_history_is_stored_with_the_generator_off_and_the_ledger_is_kept(plant):
    decision = plant.decide(40, "2026-07-01T00:15")
    reply = upload(plant, export(10, 99, 20)).json()
    assert (reply["imported"], reply["kept"], reply["understood"]["unit"]) == (2, 1, "kWh")
    assert reply["warnings"][0].startswith("old_history")
    rows = [(r["demand_kw"], r["generator_kw"], r["source"], r["decision"]) for r in plant.ledger()]
    assert rows == [
        (40, 0, "history", None),
        (40, 40, "decision", decision),
        (80, 0, "history", None),
    ]
    assert plant.split(75, "2026-07-01T00:45") == (0, 75)
    assert upload(plant, export(10, 99, 20)).json()["imported"] == 0


def test_history_without_prices_shows_no_energy_cost(plant):
    upload(plant.put(tariff={"energy_price_per_kwh": None}), export(10, 20))
    cycle = plant.cycle()
    assert (cycle["cost"]["energy"], cycle["cost"]["demand"], cycle["unpriced_intervals"]) == (
        0,
        800,
        2,
    )
    assert (cycle["optimal_cost"], plant.ledger()[0]["price_per_kwh"]) == (None, None)


def test_older_history_leaves_the_current_cycle_alone(plant):
    plant.decide(120, JULY)
    upload(plant, export(50, 50, day="2026-05-20"))
    assert [(c["start"][:10], c["peak_kw"]) for c in plant.get("cycles")["items"]] == [
        ("2026-05-01", 200),
        ("2026-07-01", 70),
    ]
    assert plant.split(80) == (10, 70)


def test_an_ambiguous_file_names_the_parameter_that_settles_it(plant):
    body = export(10, 20, header="time,value")
    assert "unit=" in upload(plant, body).json()["detail"]
    assert upload(plant, body, unit="kW").json()["imported"] == 2
    assert "'unit'" in refusal(upload(plant, body, units="kW"), 422, "unknown_field")


@pytest.mark.parametrize(
    ("body", "code"),
    [
        (export(10, 20, 9000), "implausible_demand"),
        (export(10, 20, day="2027-01-13"), "future_timestamp"),
    ],
    ids=["spike", "future"],
)
def test_one_bad_interval_refuses_the_whole_file(plant, body, code):
    refusal(upload(plant, body), 422, code)
    assert plant.ledger() == plant.get("cycles")["items"] == []


def test_a_preview_shows_a_wrong_unit_and_stores_nothing(plant):
    plant.decide(40, "2026-07-01T00:15")
    body, before = export(10, 20, 30, header="time,value"), plant.ledger()
    as_energy, as_power = (upload(plant, body, unit=u, preview=True).json() for u in ("kWh", "kW"))
    figures = "peak_kw", "mean_kw", "energy_kwh", "imported", "kept", "replaced", "preview"
    assert [as_energy[name] for name in figures] == [120, 80, 60, 2, 1, 0, True]
    assert [as_power[name] for name in figures] == [30, 20, 15, 2, 1, 0, True]
    assert as_power["peak_at"] == "2026-07-01T00:30:00-04:00"
    assert (as_power["understood"]["start"], plant.ledger()) == (JULY, before)
    assert upload(plant, body, unit="kW").json() == as_power | {"preview": False}


def test_a_preview_refuses_what_the_import_would(plant):
    refusal(upload(plant, export(10, 9000), preview=True), 422, "implausible_demand")


def test_replacing_an_import_in_the_wrong_unit_takes_its_peak_back(plant):
    body = export(100, 50, header="time,value")
    upload(plant, body, unit="kWh")
    assert upload(plant, body, unit="kW").json()["kept"] == 2
    assert upload(plant, body, unit="kW", replace=True, preview=True).json()["replaced"] == 2
    assert plant.cycle()["peak_kw"] == 400
    assert upload(plant, body, unit="kW", replace=True).json()["replaced"] == 2
    assert plant.cycle()["peak_kw"] == 100
    assert plant.split(120, "2026-07-01T00:30") == (20, 100)


def test_replacing_spares_what_was_decided_or_metered_or_is_not_in_the_file(plant):
    plant.decide(41, JULY)
    upload(plant, export(1, 2, 3, 4, header="time,kW"))
    plant.meter("2026-07-01T00:15", demand_kw=42)
    reply = upload(plant, export(7, 7, 7, header="time,kW"), replace=True).json()
    assert (reply["imported"], reply["replaced"], reply["kept"]) == (0, 1, 2)
    assert [row["demand_kw"] for row in plant.ledger()] == [41, 42, 7, 4]


def test_a_replaced_import_leaves_no_trace_in_the_plan(plant):
    body = faults.export("plant", 2500).replace("demand_kw", "value")
    direct = Plant(plant.http, "direct")
    for site in (plant, direct):
        site.put(policy={"name": "auto"}, tariff={"ratchet": {"fraction": 0.8}})
    upload(plant, body, unit="kWh")
    assert upload(plant, body, unit="kW", replace=True).json()["replaced"] == 2500
    upload(direct, body, unit="kW")
    following = faults.reading("plant", 2500)["timestamp"]
    assert plant.decide(119, following) == direct.decide(119, following)
    assert plant.get("cycles") == direct.get("cycles")


def test_a_fault_in_the_last_piece_refuses_the_first_as_well(plant):
    body = faults.export("plant", 2500) + f"\n{faults.reading('plant', 2500)['timestamp']},9000"
    refusal(upload(plant, body), 422, "implausible_demand")
    assert plant.ledger() == []


def test_an_import_that_an_outage_cuts_short_says_so_and_is_finished_by_repeating_it(
    plant, monkeypatch
):
    body, add, calls = faults.export("plant", 2500), history_import.add, count()

    def failing_second(*arguments):
        if next(calls) == 1:
            raise UnavailableError.because("the disk is full")
        return add(*arguments)

    monkeypatch.setattr(history_import, "add", failing_second)
    assert "1,000 of 2,500" in refusal(upload(plant, body), 503, "database_unavailable")
    reply = upload(plant, body).json()
    assert (reply["imported"], reply["kept"]) == (1500, 1000)
    assert [row["demand_kw"] for row in plant.ledger()] == [
        faults.demand("plant", n) for n in range(2500)
    ]


@pytest.mark.parametrize(
    ("tariff_price", "own_price", "warned"),
    [(0.1, 0.2, True), (0.1, 0.1, False), (None, 0.2, False)],
)
def test_an_import_says_when_its_own_prices_override_the_tariffs(
    plant, tariff_price, own_price, warned
):
    plant.put(tariff={"energy_price_per_kwh": tariff_price})
    body = export(f"10,{own_price}", f"20,{own_price}", header="time,kW,price_per_kwh")
    codes = [warning.partition(":")[0] for warning in upload(plant, body).json()["warnings"]]
    assert ("own_prices" in codes, plant.ledger()[0]["price_per_kwh"]) == (warned, own_price)


def test_a_site_with_many_cycles_is_deleted_whole(plant, database):
    upload(plant, faults.export("plant", 7000))
    assert plant.http.delete(plant.path).status_code == 204
    with database.read() as connection:
        for table in (tables.sites, tables.cycles, tables.readings, tables.days):
            assert connection.execute(table.select()).all() == []
