"""A government changes its clocks at short notice, while a cycle is open."""

import os
import subprocess
import sys
from importlib.resources import files

import pytest

from peakshave.store import tables

pytestmark = pytest.mark.both_databases
AUGUST = "2026-08-01T00:00:00-04:00"


def move_stored_cycles(database, column, seconds):
    """Makes the cycles look as if they had been stored under other rules."""
    with database.write() as connection:
        connection.execute(
            tables.cycles.update().values({column: tables.cycles.c[column] + seconds})
        )
        connection.execute(tables.sites.update().values(cache=None))


def spans(plant):
    return [
        (c["start"][5:16], c["end"][5:16], c["intervals"]) for c in plant.get("cycles")["items"]
    ]


def test_an_hour_added_to_an_open_cycle_is_billed_with_it(plant, database):
    plant.decide(120, "2026-07-31T22:45")
    move_stored_cycles(database, "until", -3600)
    plant.get("targets", at="2026-07-31T23:00")
    assert [plant.split(80) for _ in range(4)] == [(10, 70)] * 4  # July's peak still stands
    assert plant.split(40) == (40, 0)
    assert spans(plant) == [("07-01T00:00", "08-01T00:00", 5), ("08-01T00:00", "09-01T00:00", 1)]


def test_an_odd_hour_that_is_only_metered_later_joins_the_cycle_before(plant, database):
    plant.decide(120, "2026-07-31T22:45")
    move_stored_cycles(database, "until", -3600)
    plant.decide(40, AUGUST)
    plant.meter("2026-07-31T23:30", demand_kw=40)
    assert spans(plant) == [("07-01T00:00", "08-01T00:00", 2), ("08-01T00:00", "09-01T00:00", 1)]


def test_an_odd_hour_before_the_first_cycle_joins_imported_history(plant, database):
    plant.decide(40, "2026-08-01T01:00")
    move_stored_cycles(database, "start", 3600)
    body = "time,kW\n2026-07-31 23:45,10\n2026-08-01 00:00,10\n2026-08-01 00:15,10"
    plant.http.post(f"{plant.path}/history", content=body).raise_for_status()
    assert spans(plant) == [("07-01T00:00", "08-01T01:00", 3), ("08-01T01:00", "09-01T00:00", 1)]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("version", "offset"), [("2007a", "-0400"), ("", "-0400"), ("2999a", "+0000")]
)
def test_the_newer_of_the_systems_and_the_packages_rules_apply(tmp_path, version, offset):
    (tmp_path / "America").mkdir()
    (tmp_path / "America/New_York").write_bytes((files("tzdata") / "zoneinfo/UTC").read_bytes())
    if version:
        (tmp_path / "tzdata.zi").write_text(f"# version {version}\n")
    script = (
        "import peakshave, datetime, zoneinfo; zone = zoneinfo.ZoneInfo('America/New_York'); "
        "print(f'{datetime.datetime(2026, 7, 1, tzinfo=zone):%z}')"
    )
    environment = os.environ | {"PYTHONTZPATH": str(tmp_path)}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.strip() == offset
