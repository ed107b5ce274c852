"""Small sites and loads."""

from datetime import datetime

import numpy as np

from peakshave.backtest.replay import replay
from peakshave.billing.ledger import LoadSeries
from peakshave.settings.site import Site

JULY = "2026-07-01T00:00:00-04:00"
FIELD_SITE = {
    "timezone": "America/New_York",
    "interval_minutes": 15,
    "max_demand_kw": 1000,
    "tariff": {"demand_charge_per_kw": 10, "energy_price_per_kwh": 0.1},
    "generator": {"capacity_kw": 50, "cost_per_kwh": 0.3},
    "policy": {"name": "bed"},
}


def settings(**changes):
    """The field site, with each section updated and any other field replaced."""
    merged = FIELD_SITE | changes
    return merged | {k: FIELD_SITE[k] | merged[k] for k in ("tariff", "generator", "policy")}


def site(**changes):
    return Site.model_validate(settings(**changes))


def hourly(per_kw=0.7, policy="bed", distrust=0.5, **generator):
    return site(
        interval_minutes=60,
        tariff={"demand_charge_per_kw": per_kw},
        generator=generator,
        policy={"name": policy, "lambda": distrust, "seed": 1, "limit_kw": 10},
    )


def instant(text):
    return int(datetime.fromisoformat(text).timestamp())


def load(site, demand, price=0.1, start=JULY):
    demand = np.array(demand, dtype=float)
    starts = instant(start) + site.step * np.arange(len(demand))
    return LoadSeries(starts, demand, np.full(len(demand), price, dtype=float))


def run(site, demand, price=0.1, forecast=None, start=JULY):
    """The one cycle that results from posting these readings."""
    (period,) = replay(site, load(site, demand, price, start), lambda *_: forecast).periods
    return period


def mill(generator=None, tariff=None, **changes):
    """Settings for 700 kW held by a 300 kW generator, at 20 per kW."""
    return {
        "max_demand_kw": 2000,
        "tariff": {"demand_charge_per_kw": 20} | (tariff or {}),
        "generator": {"capacity_kw": 300} | (generator or {}),
        "policy": {"name": "fixed-limit", "limit_kw": 700},
    } | changes


def battery_site(generator=None, **battery):
    """An hourly site that holds 100 kW with 50 kW for two hours, and any generator given."""
    own = {"capacity_kwh": 100, "power_kw": 50, "round_trip_efficiency": 0.8, "cost_per_kwh": 0.05}
    found = site(
        interval_minutes=60,
        battery=own | battery,
        generator=generator or {},
        policy={"name": "fixed-limit", "limit_kw": 100},
    )
    return found if generator else found.changed(generator=None)
