"""No request is unbounded. The times are in `benchmarks/reports.py`; these count the work."""

import tomllib
from pathlib import Path
from unittest.mock import Mock

import highspy
import numpy as np
import pytest
from packaging.requirements import Requirement
from sqlalchemy import Engine, event

from peakshave.backtest.replay import by_cycle
from peakshave.dispatch import cycle_reports, forecasts
from peakshave.optimum.hindsight import cycle_optimum, optimum
from peakshave.planning import planner
from tests.dispatch.test_weather import import_load
from tests.rig.sites import battery_site, load, site

CREDIT = {"name": "credit", "per_kw": -1, "when": [{"from_hour": 12}]}
TIERED = {"name": "tiered", "per_kw": 9, "tiers": [{"above_kw": 50, "per_kw": 12}]}


@pytest.mark.parametrize("charges", [[], [CREDIT], [CREDIT, TIERED]])
def test_a_solve_that_runs_out_of_time_gives_a_bound(monkeypatch, charges):
    plant = battery_site({"capacity_kw": 30}).changed(tariff={"demand_charges": charges})
    (period,) = by_cycle(plant, load(plant, np.random.default_rng(0).uniform(50, 200, 700)))
    best = cycle_optimum(plant.generator, period, plant.battery)
    monkeypatch.setattr("peakshave.optimum.solver.MOST_SECONDS", 0.0)
    rough = cycle_optimum(plant.generator, period, plant.battery)
    assert not rough.exact
    assert 0.5 * best.bill.total < rough.bill.total < best.bill.total


@pytest.mark.parametrize("engine", [{}, {"min_load_kw": 10, "start_cost": 1}])
def test_every_solve_has_a_time_limit(monkeypatch, engine):
    class Watched(highspy.Highs):
        def run(self):
            limits.append(self.getOptions().time_limit)
            return super().run()

    limits = []
    monkeypatch.setattr(highspy, "Highs", Watched)
    plant = battery_site({"capacity_kw": 30} | engine)
    periods = by_cycle(plant, load(plant, [60, 180, 90, 150]))
    cycle_optimum(plant.generator, periods[0], plant.battery)
    optimum(plant.generator, periods, battery=plant.battery)
    assert 0 < max(limits) <= 10


def test_a_cycle_can_be_had_without_its_optimum(plant):
    plant.decide(120)
    whole, quick = plant.cycle(), plant.get("cycles/current", optimum=False)
    assert {name for name in whole if whole[name] != quick[name]} == {
        "optimal_cost",
        "optimal_parts",
        "guarantee",
    }
    assert plant.get("cycles", optimum=False)["items"] == [quick]


def test_a_projection_with_many_charges_makes_few_plans(plant, database, monkeypatch):
    hours = [{"from_hour": 2 * number, "to_hour": 2 * number + 4} for number in range(7)]
    charges = [{"name": str(n), "per_kw": 2, "when": [when]} for n, when in enumerate(hours)]
    battery = {"capacity_kwh": 100, "power_kw": 50}
    plant.put(
        interval_minutes=60,
        battery=battery,
        policy={"name": "auto"},
        tariff={"demand_charges": charges},
    )
    demand_kw = np.random.default_rng(0).uniform(50, 200, 24 * 14)
    import_load(plant, load(site(interval_minutes=60), demand_kw, start="2026-06-17T00:00-04:00"))
    plant.decide(120)
    monkeypatch.setattr(planner, "battery_plan", plans := Mock(wraps=planner.battery_plan))
    with database.read() as connection:
        assert forecasts.report(connection, "plant").projected_savings > 0
    assert 0 < plans.call_count <= 31


@pytest.mark.both_databases
def test_a_list_of_cycles_under_a_ratchet_reads_each_cycle_a_fixed_number_of_times(plant, database):
    def statements():
        event.listen(Engine, "before_cursor_execute", count := Mock(), named=True)
        with database.read() as connection:
            cycle_reports.page(connection, "plant", None, 100, False, False)
        event.remove(Engine, "before_cursor_execute", count)
        return count.call_count

    ratchet = {"fraction": 0.8, "lookback_months": 60}
    charge = {"name": "noon", "per_kw": 9, "when": [{"from_hour": 12}], "ratchet": ratchet}
    plant.put(tariff={"demand_charges": [charge]})
    counts = []
    for year in (2024, 2025):
        for month in range(1, 13):
            plant.meter(f"{year}-{month:02}-03T13:00", demand_kw=200 - month)
        counts.append(statements())
    assert counts[1] < 2.2 * counts[0]
    assert plant.cycle()["demand_charges"][1]["billed_kw"] == 188


def test_the_solver_that_prints_into_a_workers_pipe_is_not_admitted():
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text("utf-8"))
    needed = {one.name: one for one in map(Requirement, project["project"]["dependencies"])}
    assert "1.12.0" not in needed["highspy"].specifier
