import pytest

from tests.rig.plant import refusal
from tests.rig.sites import JULY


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
