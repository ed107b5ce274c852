from datetime import UTC, datetime

import numpy as np
import pytest

from peakshave.backtest.replay import replay
from peakshave.site_time import DAY
from tests.planning.generator.test_plan import MARCH, auto, office
from tests.rig.plant import refusal
from tests.rig.sites import JULY

CURVE = [{"up_to_kw": 35, "sigma_hat": 2}, {"up_to_kw": 90, "sigma_hat": 0.4}]


def stamp(instant):
    return datetime.fromtimestamp(instant, UTC).isoformat()


def send(plant, **forecast):
    return plant.http.put(f"{plant.path}/forecast", json=forecast)


def codes(decision):
    return [warning.partition(":")[0] for warning in decision["warnings"]]


def test_a_sigma_hat_stands_until_it_is_replaced_or_the_cycle_ends(plant):
    plant.put(policy={"name": "lambda-bed", "lambda": 0})
    assert codes(plant.decide(30, "2026-06-30T23:00")) == ["no_forecast"]
    assert send(plant, sigma_hat=CURVE).json()["source"] == "sigma_hat"
    assert [plant.split(40), plant.split(45), plant.split(50, sigma_hat=2)] == [
        (5, 35),
        (10, 35),
        (0, 50),
    ]
    july = plant.decide(40)
    assert (july["generator_kw"], codes(july)) == (40, ["no_forecast"])
    assert (plant.get("forecast")["source"], plant.get("forecast")["sigma_hat"]) == ("none", None)


@pytest.mark.parametrize(
    ("latest", "following", "stands"),
    [
        ("2026-06-10", "2026-07-10", False),
        ("2026-06-30T23:45", "2026-07-10", True),
        ("2026-06-10", "2026-12-20T07:00", True),  # live again after an outage
    ],
)
def test_a_sigma_hat_sent_by_itself_is_for_the_cycle_at_hand(plant, latest, following, stands):
    plant.put(policy={"name": "lambda-bed"}).decide(40, latest)
    send(plant, sigma_hat=2)
    assert ("no_forecast" not in codes(plant.decide(40, following))) == stands


def test_auto_follows_a_curve_and_ignores_a_single_sigma_hat_with_a_warning(plant):
    plant.put(policy={"name": "auto"})
    assert plant.split(40, sigma_hat=CURVE) == (5, 35)
    assert plant.cycle()["guarantee"]["max_cost"] == 353  # optimum 3, and 10 x 35 kW of peak
    send(plant, sigma_hat=0.5)
    decision = plant.decide(40, sigma_hat=0.5)
    assert (decision["generator_kw"], codes(decision)) == (5, ["sigma_hat_ignored"])
    assert "a curve or a series" in decision["warnings"][0]


@pytest.mark.both_databases
def test_a_series_gives_its_best_limit_in_hindsight(plant):
    demand = [40, 40, 60, 60, 30, 120, 80]
    plant.put(
        interval_minutes=60,
        tariff={"demand_charge_per_kw": 0.7},
        policy={"name": "lambda-bed", "lambda": 0},
    )
    first = datetime.fromisoformat(JULY).timestamp()
    points = [
        {"timestamp": stamp(first + 3600 * n), "demand_kw": kw}
        for n, kw in enumerate(demand + [0] * 737)
    ]
    assert send(plant, series=points).json()["source"] == "series"
    assert [plant.split(kw)[0] for kw in demand] == [0, 0, 0, 0, 0, 50, 10]
    report = plant.get("forecast")
    assert (report["planned_limit_kw"], report["projected_cost"]["total"]) == (70, 104)
    assert plant.http.delete(f"{plant.path}/forecast").status_code == 204
    assert codes(plant.decide(10)) == ["no_forecast"]


@pytest.mark.parametrize(
    ("points", "expected"),
    [
        ({"01:00": 20, "00:00": 10}, [10] * 4 + [20] * 4),
        ({"00:00": 30, "00:05": 90, "00:10": 30, "00:15": 5}, [50, 5]),
        ({"00:00": 1, "00:15": 2, "00:30": 3, "06:00": 4}, [1, 2, 3, 4]),
    ],
)
def test_a_series_at_another_step_is_held_or_averaged(plant, points, expected):
    series = [{"timestamp": f"2026-07-01T{time}", "demand_kw": kw} for time, kw in points.items()]
    assert [point["demand_kw"] for point in send(plant, series=series).json()["series"]] == expected


@pytest.mark.parametrize(
    ("forecast", "code"),
    [
        ({}, "invalid_field"),
        ({"series": []}, "invalid_field"),
        ({"series": [{"timestamp": JULY, "demand_kw": 1}] * 2}, "invalid_field"),
        ({"series": [{"timestamp": JULY, "demand_kw": 65000}]}, "implausible_demand"),
        (
            {"series": [{"timestamp": JULY, "demand_kw": 1, "price_per_kwh": 99}]},
            "implausible_price",
        ),
    ],
)
def test_a_bad_forecast_leaves_the_one_in_force(plant, forecast, code):
    send(plant, sigma_hat=2)
    refusal(send(plant, **forecast), 422, code)
    assert plant.get("forecast")["sigma_hat"] == 2


def test_a_new_site_says_that_it_leans_to_the_grid(plant):
    plant.put(policy={"name": "auto"}).decide(40)
    report = plant.get("forecast")
    assert (report["source"], report["planned_limit_kw"]) == ("built-in", None)
    assert "leans to the grid" in report["basis"]


def test_auto_plans_from_imported_history_just_as_the_backtest_does_and_explains_itself(plant):
    site = auto()
    load = office(site, MARCH - 400 * DAY, MARCH + 4 * DAY)
    load = load._replace(
        demand_kw=load.demand_kw + np.random.default_rng(0).integers(0, 9, len(load.starts))
    )
    plant.put(**site.model_dump(mode="json"))
    history, live = load.between(0, MARCH), load.between(MARCH, 2**40)
    rows = (f"{stamp(start)},{kw}" for start, kw in zip(*history[:2], strict=True))
    plant.http.post(
        f"{plant.path}/history", content="\n".join(["time,kW", *rows])
    ).raise_for_status()

    decisions = [plant.decide(kw, stamp(start)) for start, kw in zip(*live[:2], strict=True)]
    expected = replay(site, load)
    assert [d["grid_limit_kw"] for d in decisions] == expected.limit_kw[-len(decisions) :].round(
        9
    ).tolist()
    assert [d["generator_kw"] for d in decisions] == expected.periods[-1].ledger[
        "generator_kw"
    ].tolist()

    report = plant.get("forecast")
    assert (
        report["basis"]
        == "Planned from 35 days of this site's recent load and the same weeks a year ago."
    )
    assert 160 <= report["planned_limit_kw"] <= 168
    # 743 hours at 104 kW, 220 of them 60 kW higher; 22 peaks of about 36 kW on the generator.
    assert report["projected_cost"]["total"] == pytest.approx(7727 + 1320 + 1670 + 250, rel=0.01)
    assert 150 < report["projected_savings"] < 300
