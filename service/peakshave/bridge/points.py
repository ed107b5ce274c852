"""The table of points. Every protocol, and the list in the manual, is made from it."""

from dataclasses import dataclass
from math import isfinite
from typing import Literal

from peakshave.messages import GAUGE_SLACK_PERCENT

Unit = Literal["kW", "%", ""]
LARGEST = 1e6
NO_VALUE_MARKS = frozenset({-32768, 32767, 65535})  # as an EMS passes them on from a 16-bit meter
HEARTBEAT_PERIOD = 2**15  # so that it fits any register


@dataclass(frozen=True)
class Point:
    name: str
    address: int  # the first of two Modbus registers, and the BACnet instance
    unit: Unit
    meaning: str
    lowest: float = -LARGEST
    highest: float = LARGEST
    # A float with its words swapped is often tiny, and would pass for zero.
    smallest_magnitude: float = 1e-20

    def fault(self, value: float) -> str | None:
        """Why this value cannot be true, or None if it can."""
        if not isfinite(value):
            return "it is not a number"
        if value in NO_VALUE_MARKS:
            return f"{value:g} is a meter's mark for no value"
        if 0 < abs(value) < self.smallest_magnitude:
            return f"{value:g} is too tiny to be a measurement; check the address and word order"
        if not self.lowest <= value <= self.highest:
            return f"{value:g} is outside {self.lowest:,.0f} to {self.highest:,.0f}"
        return None


def _by_name(*points: Point) -> dict[str, Point]:
    return {point.name: point for point in points}


INPUTS = _by_name(
    Point("grid_kw", 0, "kW", "Power from the grid; import is positive", smallest_magnitude=1e-6),
    Point("generator_kw", 2, "kW", "The generator's measured output; 0 while it is stopped"),
    Point("battery_kw", 4, "kW", "The battery's measured power; discharge is positive"),
    Point(
        "battery_soc_percent",
        6,
        "%",
        "The battery's state of charge",
        -GAUGE_SLACK_PERCENT,
        100 + GAUGE_SLACK_PERCENT,
    ),
    Point("enable", 8, "", "1 allows commands, and 0 withdraws them", lowest=0, highest=1),
    Point("price_per_kwh", 10, "", "The grid's energy price now"),
    Point("generator_available_kw", 12, "kW", "The most that the generator can give now", lowest=0),
    Point("battery_available_kw", 14, "kW", "The battery's most power now, either way", lowest=0),
)
OUTPUTS = _by_name(
    Point("generator_run", 100, "", "1 asks for the engine", lowest=0, highest=1),
    Point("generator_setpoint_kw", 102, "kW", "Its output, once it can take load", lowest=0),
    Point("battery_setpoint_kw", 104, "kW", "The battery's power; discharge is positive"),
    Point("grid_limit_kw", 106, "kW", "The mean grid draw aimed for; -1 for none", lowest=-1),
    Point(
        "status",
        108,
        "",
        "0 well, 1 no service, 2 stale input, 3 disabled, 4 equipment not following",
        lowest=0,
    ),
    Point("heartbeat", 110, "", "Changes every second, from 0 to 32767 and round", lowest=0),
)
POINTS = INPUTS | OUTPUTS
DEFAULT_METERS = ("grid_kw", "generator_kw")  # the required inputs, until the site is known
AVAILABILITY_OF = {"generator_kw": "generator_available_kw", "battery_kw": "battery_available_kw"}
WHILE_ZERO = {  # what a 0 in each of these inputs means
    "grid_kw": "nothing starts",
    "enable": "nothing starts",
    "generator_available_kw": "nothing starts",
    "battery_available_kw": "the battery rests",
}
COMMANDS = ("generator_run", "generator_setpoint_kw", "battery_setpoint_kw")  # withdrawn as 0
