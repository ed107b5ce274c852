"""What a tick tells the equipment."""

from dataclasses import dataclass
from enum import IntEnum


class Status(IntEnum):
    """How the loop is faring. Where several apply, the order is 3, 2, 4, 1."""

    OK = 0
    NO_SERVICE = 1  # it is holding the limits that it last had, if any
    STALE_INPUT = 2  # a measurement that it needs is not fresh and believable
    DISABLED = 3
    NOT_FOLLOWING = 4  # the engine or the battery does not do as it is told


@dataclass(frozen=True, slots=True)
class Command:
    run: bool = False  # asks for the engine
    generator_kw: float = 0.0  # its setpoint, once it can take load
    battery_kw: float = 0.0  # positive to discharge; 0 for a site with no battery
    status: Status = Status.OK
    grid_limit_kw: float | None = None  # the mean that this window is steered to, if any
