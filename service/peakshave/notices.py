"""Warnings and alarms. Each is a stable code and some values, and is worded where it is raised."""

from dataclasses import dataclass
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import Field

from peakshave.text import say, worded

Level = Literal["fault", "alarm", "warning"]

# An alarm stands until its cause has gone. Most are faults, which need a person.
FAULTS = {
    "generator_not_following": "Engine not following",
    "frozen_reading": "Meter frozen",
    "over_max_import": "Over the import limit",
    "battery_not_following": "Battery not following",
    "battery_limited": "Battery limited",
    "battery_not_charging": "Battery not charging",
    "generator_exporting": "Engine exporting",
    "sensor_doubted": "Sensor in doubt",
    "two_controllers": "Two controllers",
    "controller_clock": "Controller's clock is wrong",
}
ALARMS = FAULTS | {"learning": "Learning", "peak_doubted": "Peak in doubt"}
# Any other code is its own title.
TITLES = ALARMS | {
    "check_dates": "Check the dates",
    "check_readings": "Check the readings",
    "check_timezone": "Check the time zone",
    "check_units": "Check the units",
    "demand_range": "The rate's range of demand",
    "gap": "Missing readings",
    "next_cycle": "From the next cycle",
    "not_modelled": "Not in the bill",
    "own_prices": "Prices in the file",
    "rate_ended": "The rate has an end date",
    "sigma_hat_ignored": "Forecast ignored",
    "unused_price": "A price never applies",
    "worst_case_policy": "This policy can lose money",
}


@dataclass(frozen=True)
class Notice:
    """A warning or an alarm."""

    code: Annotated[str, Field(description="Stable, for programs.", examples=["frozen_reading"])]
    values: Annotated[
        dict[str, float | str],
        Field(description="What the sentence quotes.", examples=[{"hours": 7}]),
    ]
    level: Annotated[
        Level,
        Field(description="An alarm stands; a fault also needs a person.", examples=["fault"]),
    ]
    title: Annotated[str, Field(description="A few words, for people.", examples=["Meter frozen"])]
    detail: Annotated[
        str, Field(description="The cause and the remedy.", examples=["the demand has been ..."])
    ]
    plain: Annotated[
        str, Field(description="The same, naming no field.", examples=["the demand has been ..."])
    ]

    def __str__(self) -> str:
        """As it stands in a list of `warnings` or `alarms`."""
        return f"{self.code}: {self.detail}"


def notice(code: str, template: str, /, page: str | None = None, **values: Any) -> Notice:
    """The templates and values are as for `say`."""
    text = say(template, page=page, **values)
    return Notice(
        code,
        {name: _as_json(value) for name, value in values.items()},
        "fault" if code in FAULTS else "alarm" if code in ALARMS else "warning",
        TITLES.get(code) or code.replace("_", " ").capitalize(),
        str(text),
        worded(text, "page"),
    )


def _as_json(value: float | str | date) -> float | str:
    if isinstance(value, date):
        return value.isoformat()
    return str(value) if isinstance(value, str) else float(value)
