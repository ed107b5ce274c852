"""Stands in for the service, so that a test sets the battery's orders itself."""

import json
from datetime import datetime

import httpx

from peakshave.client import Client
from peakshave.messages import Decision
from peakshave.simulated_plant import SimulatedBattery, SimulatedPlant
from tests.rig.closed_loop import ClosedLoop
from tests.rig.sites import JULY

NO_ENGINE = {
    "max_demand_kw": 5000,
    "max_import_kw": None,
    "allow_surplus": False,
    "ramp_kw_per_hour": None,
} | dict.fromkeys(["capacity_kw", "noise_kw", "min_load_kw", "min_import_kw", "start_cost"], 0)
NO_ENGINE |= {"start_seconds": 0, "min_run_minutes": 0, "min_off_minutes": 0}
ENGINE = {"capacity_kw": 300, "noise_kw": 9, "min_load_kw": 90, "start_seconds": 120}
ENGINE |= {"min_run_minutes": 30, "min_off_minutes": 15}
BATTERY = {"capacity_kwh": 100, "power_kw": 200, "charge_kw": 100, "round_trip_efficiency": 0.9}
ORDERS = {"reserve_kwh": 0, "soc_percent": 100, "preferred_kw": 0, "share_kw": 200, "max_kw": 200}
AT_REST = {
    "running": False,
    "minutes_in_state": 600,
    "asked_to_run": False,
    "unrecorded_minutes": 0,
    "permitted_minutes_left": None,
}
ANY_DECISION = {name: 0 for name, field in Decision.model_fields.items() if field.is_required()}
ANY_DECISION |= {"timestamp": JULY, "valid_until": JULY, "reason": "", "warnings": []}


class ScriptedService(httpx.BaseTransport):
    """Holds 700 kW. A test may change any attribute; the next window then goes by it."""

    def __init__(self, equipment, battery):
        self.battery = BATTERY | ORDERS | {"limit_kw": 700} | battery
        self.equipment = NO_ENGINE | {"battery_power_kw": self.battery["power_kw"]} | equipment
        self.target_kw, self.down = self.battery["limit_kw"], False
        self.readings, self.reports = [], []

    def handle_request(self, request):
        if self.down:
            raise httpx.ConnectError("refused")
        if request.url.path.endswith("/controller"):
            return httpx.Response(200, json={"holds_site": True})
        if request.method != "GET":
            sent = self.readings if request.method == "POST" else self.reports
            sent.append(json.loads(request.read()))
            return httpx.Response(200, json=ANY_DECISION)
        at = datetime.fromisoformat(request.url.params["at"])
        since = at.replace(minute=at.minute // 15 * 15, second=0).isoformat()
        targets = {
            "timezone": "America/New_York",
            "interval_minutes": 15,
            "targets": [{"since": since, "grid_kw": self.target_kw}],
            "caution": 1,
            "start_above_kw": 0,
            "equipment": self.equipment,
            "engine": AT_REST,
            "battery": self.battery,
        }
        return httpx.Response(200, json=targets)


def scripted_loop(equipment=None, faults=None, plant=None, options=None, **battery):
    """A loop with a 200 kW battery of 100 kWh. `faults` befall it, and `plant` the rest."""
    service = ScriptedService(equipment or {}, battery)
    settings, engine = service.battery, service.equipment
    capacity_kwh = settings["capacity_kwh"]
    real = {"power_kw": settings["power_kw"]}
    real["stored_kwh"] = capacity_kwh * settings["soc_percent"] / 100
    simulated = SimulatedPlant(
        engine["capacity_kw"],
        engine["start_seconds"],
        ramp_seconds=60,
        battery=SimulatedBattery(capacity_kwh, **real | (faults or {})),
        **plant or {},
    )
    client = Client("http://localhost", "plant", transport=service)
    loop = ClosedLoop(client, simulated, datetime.fromisoformat(JULY), **options or {})
    loop.service, loop.battery = service, simulated.battery
    return loop
