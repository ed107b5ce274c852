"""Keeps on disk the facts about inputs whose loss in a restart could start an engine."""

import logging
import os
from pathlib import Path

from pydantic import BaseModel, ConfigDict, ValidationError

from peakshave.bridge.fault_log import FaultLog
from peakshave.control.state_file import write_durably

LAST_PRIORITY = 16
log = logging.getLogger("peakshave.bridge")
_SENT_FIELDS = {
    "generator_available_kw": "availability_is_sent",
    "battery_available_kw": "battery_availability_is_sent",
}


class Remembered(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    enabled: bool = True
    priorities: dict[int, bool] = {}  # what BACnet clients have commanded `enable` to be
    availability_is_sent: bool = False  # whether an EMS has ever written generator_available_kw
    battery_availability_is_sent: bool = False  # and battery_available_kw

    def with_enable(self, enabled: bool | None, priority: int | None) -> "Remembered":
        """After a write of `enable`, where None relinquishes a priority. The lowest number wins.

        Only BACnet has priorities. Another protocol's 1 comes last, and its 0 ends every 1.
        """
        priorities = dict(self.priorities)
        if priority is None and not enabled:
            priorities = {number: False for number, allows in priorities.items() if not allows}
        if enabled is not None:
            priorities[priority or LAST_PRIORITY] = enabled
        elif priorities.pop(priority or LAST_PRIORITY, None) is None:
            return self
        winner = priorities[min(priorities)] if priorities else True
        return self.model_copy(update={"enabled": winner, "priorities": priorities})

    def is_sent(self, name: str) -> bool:
        """Whether an EMS has ever written this one of the two availabilities."""
        return bool(getattr(self, _SENT_FIELDS[name]))

    def with_sent(self, name: str) -> "Remembered":
        return self.model_copy(update={_SENT_FIELDS[name]: True})


class RememberedFile:
    """Lies beside the controller's state file. Failing to write it only warns."""

    def __init__(self, state_file: Path) -> None:
        self.path = state_file.with_name(f"{state_file.name}.inputs")
        self._faults = FaultLog(str(self.path))

    def load(self) -> Remembered:
        """A file that is there but cannot be read may have said `enable` 0, so it counts as 0."""
        if not os.path.isfile(self.path):  # noqa: PTH113 - Path.is_file raises in a closed folder
            return Remembered()
        try:
            return Remembered.model_validate_json(self.path.read_bytes())
        except (OSError, ValidationError):
            log.warning("%s cannot be read, so enable is 0; write 1 to it, or delete it", self.path)
            return Remembered(enabled=False)

    def save(self, remembered: Remembered) -> None:
        try:
            write_durably(self.path, remembered.model_dump_json().encode())
        except OSError as error:
            self._faults.failed(f"cannot be written, so a restart forgets enable: {error.strerror}")
        else:
            self._faults.recovered()
