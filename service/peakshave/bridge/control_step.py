"""One tick: from the store's inputs, through the controller, to the store's outputs."""

import logging
from datetime import datetime

from peakshave.bridge.point_store import PointStore, withdrawn
from peakshave.bridge.points import AVAILABILITY_OF, HEARTBEAT_PERIOD, WHILE_ZERO
from peakshave.control import Command, Controller, Status

log = logging.getLogger("peakshave.bridge")


class ControlStep:
    def __init__(self, controller: Controller, store: PointStore) -> None:
        self._controller, self._store = controller, store
        self._described = ""

    def tick(self, now: datetime, *, allowed: bool = True) -> None:
        """With `allowed` false it acts as if `enable` were 0."""
        store = self._store
        store.meters = meters = self._controller.meters
        inputs = store.paired_inputs()
        availabilities = [AVAILABILITY_OF[name] for name in meters if name in AVAILABILITY_OF]
        has_soc = "battery_kw" in meters and store.has_come("battery_soc_percent")
        in_use = [*meters, "battery_soc_percent"] if has_soc else meters
        missing = [name for name in in_use if inputs[name] is None]
        if not self._controller.knows_site:  # it may have no generator
            missing = [name for name in missing if name == "grid_kw"]
        unavailable = [name for name in availabilities if inputs[name] == 0]
        lost = [n for n in availabilities if inputs[n] is None and store.expects_availability(n)]
        inputs |= dict.fromkeys(lost, 0.0)  # the controller would take None for the full power
        if "generator_available_kw" in lost and store.has_just_begun:
            inputs |= dict.fromkeys(meters)  # so that a restart does not stop the engine meanwhile
        if not allowed:
            inputs["enable"] = 0.0
        command = self._controller.tick(now, **inputs)  # its arguments are named as the points are
        status = command.status
        if lost and status != Status.DISABLED:
            status = Status.STALE_INPUT
        outputs = _outputs(command, status, now)
        confirmed = all(store.has_come(name) for name in meters if name != "battery_kw")
        if not (store.has_just_begun or confirmed):
            outputs = withdrawn(outputs)  # a run from before a restart, which nothing has confirmed
        store.publish(outputs)
        self._log_change(outputs, status, missing + lost, unavailable)

    def _log_change(
        self, outputs: dict[str, float], status: Status, missing: list[str], unavailable: list[str]
    ) -> None:
        described = f"status {status:d} ({status.name.lower()})"
        knows_site = self._controller.knows_site
        if "generator_kw" in self._store.meters and (knows_site or outputs["generator_run"]):
            described = f"generator_run {outputs['generator_run']:.0f}, {described}"
        if missing:
            described += f"; no fresh value for {', '.join(missing)}"
        elif status == Status.STALE_INPUT and knows_site:
            described += "; a measurement is frozen, or impossible for this site: run --check"
        for name in unavailable:
            described += f"; {WHILE_ZERO[name]} while {name} is 0"
        if described != self._described:
            self._described = described
            log.log(logging.INFO if status == Status.OK else logging.WARNING, "%s", described)


def _outputs(command: Command, status: Status, now: datetime) -> dict[str, float]:
    return {
        "generator_run": float(command.run),
        "generator_setpoint_kw": command.generator_kw,
        "battery_setpoint_kw": command.battery_kw,
        "grid_limit_kw": -1.0 if command.grid_limit_kw is None else command.grid_limit_kw,
        "status": float(status),
        "heartbeat": float(int(now.timestamp()) % HEARTBEAT_PERIOD),
    }
