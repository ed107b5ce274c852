"""Made-up sites for the demo. Their loads are formulas and noise, not measurements."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from peakshave.billing.ledger import Floats, LoadSeries
from peakshave.forecast.weather.temperatures import Temperatures
from peakshave.settings.site import Site
from peakshave.site_time import DAY, HOUR, Instants, wall_clock, weekdays

WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]


class Moments(NamedTuple):
    hour: Floats
    working: Floats  # 1 on weekdays
    weather: Floats  # drifts between -1 and 1 over days
    noise: Floats
    hours_from_now: Floats


def _hump(x: Floats, centre: float, width: float) -> Floats:
    return np.exp(-(((x - centre) / width) ** 2))


def _data_centre(at: Moments) -> tuple[Floats, Floats]:
    cooling = _hump(at.hour, 15, 3.2) * (330 + 170 * at.weather) * (0.6 + 0.4 * at.working)
    rush = 620 * _hump(at.hours_from_now, 0, 2)  # so that the demo opens on a generator at work
    price = 0.045 + 0.04 * _hump(at.hour, 18, 3) * (1.4 + at.weather)
    return 1500 + np.maximum(cooling, rush) + 28 * at.noise, price.round(4)


def _office(at: Moments) -> tuple[Floats, Floats]:
    staff = at.working * (250 * _hump(at.hour, 12.5, 4.4) + 130 * _hump(at.hour, 8, 1.3))
    solar = _hump(at.hour, 12.5, 2.9) * (190 + 80 * at.weather)
    return 85 + staff * (1 + 0.09 * at.noise) - solar, np.full(len(solar), np.nan)


def _factory(at: Moments) -> tuple[Floats, Floats]:
    shifts = at.working * ((at.hour >= 6) & (at.hour < 22))
    furnace = _hump(at.hour, 9.5, 1.1) * 260 + _hump(at.hour, 16.5, 1.2) * (230 + 70 * at.weather)
    demand_kw = 240 + 6 * at.noise + shifts * (430 + furnace + 24 * at.noise)
    return demand_kw, np.full(len(shifts), np.nan)


def _supermarket(at: Moments) -> tuple[Floats, Floats]:
    cooling = _hump(at.hour, 15, 3.5) * (70 + 35 * at.weather)
    shoppers = 55 * _hump(at.hour, 12, 1.5) + 110 * _hump(at.hour, 18, 1.6)
    return 210 + cooling + shoppers + 7 * at.noise, np.full(len(cooling), np.nan)


def _campus(at: Moments) -> tuple[Floats, Floats]:
    teaching = (0.3 + 0.7 * at.working) * _hump(at.hour, 13, 4) * (470 + 130 * at.weather)
    kitchens = 170 * _hump(at.hour, 12, 0.9) + 120 * _hump(at.hour, 18, 1.1)
    return 520 + teaching + kitchens + 22 * at.noise, np.full(len(teaching), np.nan)


_PEAK_HOURS = {"days": WEEKDAYS, "from_hour": 16, "to_hour": 21}
SITES: dict[str, tuple[Callable[[Moments], tuple[Floats, Floats]], dict[str, Any]]] = {
    "data-centre": (
        _data_centre,
        {
            "name": "Data centre (synthetic)",
            "timezone": "America/New_York",
            "tariff": {"demand_charge_per_kw": 22},
            "generator": {"capacity_kw": 600, "cost_per_kwh": 0.3},
        },
    ),
    "office": (
        _office,
        {
            "name": "Office with solar (synthetic)",
            "timezone": "Europe/Madrid",
            "tariff": {"demand_charge_per_kw": 16, "energy_price_per_kwh": 0.13, "currency": "EUR"},
            "generator": {"capacity_kw": 100, "cost_per_kwh": 0.34},
        },
    ),
    "factory": (
        _factory,
        {
            "name": "Factory on time-of-use (synthetic)",
            "timezone": "America/Los_Angeles",
            "tariff": {
                "demand_charge_per_kw": 15,
                "demand_charges": [{"name": "weekdays 16-21", "per_kw": 11, "when": [_PEAK_HOURS]}],
                "energy_price_per_kwh": 0.09,
                "energy_prices": [_PEAK_HOURS | {"price_per_kwh": 0.15}],
                "fixed_charge_per_cycle": 400,
            },
            "generator": {
                "capacity_kw": 350,
                "cost_per_kwh": 0.32,
                "min_load_kw": 70,
                "start_cost": 8,
                "max_hours_per_year": 1200,
            },
        },
    ),
    "supermarket": (
        _supermarket,
        {
            "name": "Supermarket with a battery (synthetic)",
            "timezone": "America/Denver",
            "tariff": {
                "demand_charge_per_kw": 19,
                "energy_price_per_kwh": 0.08,
                "energy_prices": [_PEAK_HOURS | {"price_per_kwh": 0.21}],
            },
            "battery": {
                "capacity_kwh": 400,
                "power_kw": 120,
                "cost_per_kwh": 0.04,
                "reserve_kwh": 40,
            },
        },
    ),
    "campus": (
        _campus,
        {
            "name": "Campus with a battery and a generator (synthetic)",
            "timezone": "America/Chicago",
            "tariff": {"demand_charge_per_kw": 24, "energy_price_per_kwh": 0.1},
            "generator": {
                "capacity_kw": 250,
                "cost_per_kwh": 0.3,
                "min_load_kw": 60,
                "max_hours_per_year": 500,
            },
            "battery": {"capacity_kwh": 400, "power_kw": 200, "cost_per_kwh": 0.04},
        },
    ),
}
WITH_WEATHER = ("campus", "supermarket")
LIVE_LAST_CYCLE = ("campus", "factory")  # the others only since this one, to start sooner


def _weather(starts: Instants) -> Floats:
    days = starts / DAY
    return np.asarray((np.sin(days / 1.7) + np.sin(days / 0.61)) / 2)


def temperatures_of(site: Site, starts: Instants) -> Temperatures:
    """The weather that the loads follow, with a daily swing that peaks at 15:00."""
    hour = wall_clock(starts, site.zone) % DAY / HOUR
    return Temperatures.of(starts, 22 + 7 * _weather(starts) + 4 * np.cos((hour - 15) * np.pi / 12))


def load_of(site_id: str, site: Site, starts: Instants, now: float) -> LoadSeries:
    clock = wall_clock(starts, site.zone)
    moments = Moments(
        hour=clock % DAY / HOUR,
        working=(weekdays(clock) < 5).astype(float),
        weather=_weather(starts),
        noise=np.random.default_rng(int(starts[0])).standard_normal(len(starts)),
        hours_from_now=(starts - now) / HOUR,
    )
    demand_kw, prices = SITES[site_id][0](moments)
    return LoadSeries(starts, demand_kw.round(1), prices)
