"""A simulated plant that answers as a Modbus device, with a site and a configuration for it."""

import time
from math import sin, tau
from typing import Any

from peakshave.bridge import registers
from peakshave.simulated_plant import SimulatedBattery, SimulatedPlant

SITE_ID, CAPACITY_KW = "demo-plant", 300
BATTERY_KW, BATTERY_KWH = 40, 10
SITE: dict[str, Any] = {
    "name": "Simulated plant",
    "timezone": "UTC",
    "interval_minutes": 5,
    "max_demand_kw": 2000,
    "tariff": {"demand_charge_per_kw": 20, "energy_price_per_kwh": 0.10},
    "generator": {"capacity_kw": CAPACITY_KW, "cost_per_kwh": 0.30},
    "battery": {"capacity_kwh": BATTERY_KWH, "power_kw": BATTERY_KW, "cost_per_kwh": 0.05},
    "policy": {"name": "fixed-limit", "limit_kw": 700},
}
CONFIGURATION = """\
[service]
url = "{url}"
site = "demo-plant"

[devices.plant]
host = "127.0.0.1"
port = {port}

[devices.plant.inputs]
grid_kw = {{ address = 0, type = "float32", word_order = "high-first" }}
generator_kw = {{ address = 2, type = "int16", scale = 0.1 }}
battery_kw = {{ address = 3, type = "int16", scale = 0.1 }}
battery_soc_percent = {{ address = 4, type = "uint16", scale = 0.1 }}

[devices.plant.outputs]
generator_run = {{ address = 5, type = "uint16", memory = "volatile" }}
generator_setpoint_kw = {{ address = 6, type = "uint16", scale = 0.1, memory = "volatile" }}
battery_setpoint_kw = {{ address = 7, type = "int16", scale = 0.1, memory = "volatile" }}
heartbeat = {{ address = 8, type = "uint16", memory = "volatile" }}
"""
RUN_ADDRESS, SETPOINT_ADDRESS, BATTERY_ADDRESS, HEARTBEAT_ADDRESS = 5, 6, 7, 8
SCALE = 0.1  # kW or percent per count


def load_kw(seconds: float) -> float:
    """Opens at 850 kW, well above the limit, and dips below it once in every half hour."""
    return 790 + 130 * sin(tau * seconds / 1800 + 0.48)


class PlantRegisters:
    """The plant moves on whenever it is read or written, so it needs no thread."""

    def __init__(self) -> None:
        self._plant = SimulatedPlant(CAPACITY_KW, start_seconds=2, ramp_seconds=10)
        self._battery = SimulatedBattery(BATTERY_KWH, BATTERY_KW, BATTERY_KWH, ramp_seconds=2)
        self._commands = dict.fromkeys(range(RUN_ADDRESS, HEARTBEAT_ADDRESS + 1), 0)
        self._began = time.monotonic()

    def read(self) -> list[int]:
        self._catch_up()
        output_kw, battery_kw = self._plant.output_kw, self._battery.output_kw
        grid_kw = load_kw(self._plant.time) - output_kw - battery_kw
        return [
            *registers.encode(grid_kw, "float32", "high-first"),
            *registers.encode(output_kw / SCALE, "int16", None),
            *registers.encode(battery_kw / SCALE, "int16", None),
            *registers.encode(self._battery.soc_percent / SCALE, "uint16", None),
            *self._commands.values(),
        ]

    def write(self, address: int, words: list[int]) -> bool:
        written = dict(enumerate(words, address))
        if not written.keys() <= self._commands.keys():
            return False
        self._catch_up()
        self._commands |= written
        return True

    def _catch_up(self) -> None:
        seconds = time.monotonic() - self._began - self._plant.time
        if seconds > 0:
            setpoint_kw = self._commands[SETPOINT_ADDRESS] * SCALE
            self._plant.advance(bool(self._commands[RUN_ADDRESS]), setpoint_kw, seconds)
            counts = registers.decode([self._commands[BATTERY_ADDRESS]], "int16", None)
            self._battery.advance(counts * SCALE, seconds)
