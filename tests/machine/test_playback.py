"""A backtest runs the very machine that the service runs."""

from datetime import datetime
from unittest.mock import Mock

import numpy as np
import pytest

from peakshave.backtest.replay import replay
from peakshave.billing.bill import bill
from peakshave.machine import playback
from tests.rig.plant import Plant
from tests.rig.sites import battery_site, load, site

DAY = [100] * 10 + [200] * 4 + [100] * 10
PRICES = [0.1] * 16 + [0.28] * 4 + [0.1] * 4
AUTO = {"name": "auto"}
SITES = {
    "generator": site(interval_minutes=60, generator={"cost_per_kwh": 0.2}, policy=AUTO),
    "battery": battery_site().changed(policy=AUTO),
    "both": battery_site({"capacity_kw": 30}).changed(policy=AUTO),
}


@pytest.mark.parametrize("equipment", SITES)
def test_held_gives_what_the_service_gives_a_controller_that_guesses_and_reports(http, equipment):
    settings, plant = SITES[equipment], Plant(http)
    http.put(plant.path, json=settings.model_dump(mode="json")).raise_for_status()
    demand = np.tile(DAY, 8) + np.random.default_rng(4).normal(0, 12, 8 * 24).round(1)
    series = load(settings, demand, np.tile(PRICES, 8), "2026-06-25T00:00:00-04:00")
    held = replay(settings, series, held=True)
    ledger = np.concatenate([period.ledger for period in held.periods])

    limits_kw = []
    for guess_kw, real in zip([demand[0], *demand], ledger, strict=False):
        at = datetime.fromtimestamp(real["start"], settings.zone).isoformat()
        limits_kw.append(plant.decide(guess_kw, at, price_per_kwh=real["price_per_kwh"]))
        outputs = {name: real[name] for name in ("demand_kw", "generator_kw", "battery_kw")}
        plant.meter(at, **outputs, generator_minutes=60 * int(real["generator_kw"] > 0))

    limits_kw = [np.inf if d["grid_limit_kw"] is None else d["grid_limit_kw"] for d in limits_kw]
    assert limits_kw == pytest.approx(held.limit_kw.tolist())
    assert plant.cycle()["cost"]["total"] == pytest.approx(bill(held.periods[1]).total, abs=0.005)
    assert (ledger["grid_kw"] < ledger["demand_kw"] - 20).sum() > 5


PEAK_HOURS = {"name": "peak", "per_kw": 8, "when": [{"from_hour": 12, "to_hour": 16}]}
QUIET_SITES = {
    "auto": {},
    "two charges": {"tariff": {"demand_charges": [PEAK_HOURS]}},
    "a slow engine": {"generator": {"ramp_kw_per_hour": 20, "min_run_minutes": 120}},
    "a permit": {"generator": {"cost_per_kwh": 0.2, "max_hours_per_year": 6}},
    "a connection": {"max_import_kw": 190},
    "red": {"policy": {"name": "red", "seed": 3}},
    "fixed-limit": {"policy": {"name": "fixed-limit", "limit_kw": 170}},
}


@pytest.mark.parametrize("case", QUIET_SITES)
def test_skipping_quiet_intervals_changes_nothing(case, monkeypatch):
    settings = site(**{"interval_minutes": 60, "policy": AUTO} | QUIET_SITES[case])
    demand = np.tile(DAY, 14) + np.random.default_rng(5).normal(0, 12, 14 * 24).round(1)
    series = load(settings, demand, np.tile(PRICES, 14), "2026-06-22T00:00:00-04:00")
    decide = Mock(wraps=playback.decide)
    monkeypatch.setattr(playback, "decide", decide)
    skipping = replay(settings, series)
    assert decide.call_count < len(demand)

    decide.reset_mock()
    every = replay(settings, series, forecaster=lambda *_: None)  # with a caller, none is skipped
    assert decide.call_count == len(demand)
    assert skipping.limit_kw.tolist() == every.limit_kw.tolist()
    for ours, theirs in zip(skipping.periods, every.periods, strict=True):
        assert ours.ledger.tobytes() == theirs.ledger.tobytes()
