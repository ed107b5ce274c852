"""Checks the generator's and the battery's meters against the grid's. Pure."""

from peakshave.control.doubts import MeterCheck
from peakshave.control.memory import Memory
from peakshave.control.samples import Inputs, believable, believable_battery_kw
from peakshave.messages import Sensor

SLACK_SHARE = 0.1  # of the equipment's size: this near to its setpoint, a meter agrees with it
SHOWN_AFTER_SECONDS = 30  # a shorter doubt is only one meter trailing another


class CrossCheck:
    def __init__(self, memory: Memory) -> None:
        self._memory = memory
        self._checks: dict[Sensor, MeterCheck] = {
            "generator_kw": MeterCheck(),
            "battery_kw": MeterCheck(),
        }

    def checked(self, inputs: Inputs, jitter_kw: float) -> Inputs:
        """The inputs, with its setpoint in place of any meter that is in doubt."""
        memory, equipment = self._memory, self._memory.targets.equipment
        if not (sample := believable(equipment, inputs)):
            return inputs
        battery_kw = believable_battery_kw(memory.targets, inputs)
        battery_noise_kw = memory.targets.battery.noise_kw if memory.targets.battery else 0.0
        # In an outage the equipment has a will of its own, and the grid's meter shows none of it.
        has_grid = abs(sample.grid_kw) > max(equipment.noise_kw, battery_noise_kw)
        should_obey = inputs.enable and has_grid
        if equipment.capacity_kw:
            told_kw = memory.engine.told_kw() if should_obey else None
            slack_kw = SLACK_SHARE * equipment.capacity_kw + 4 * jitter_kw
            output_kw = self._checks["generator_kw"].believed_kw(
                inputs.time, sample.output_kw, told_kw, sample.grid_kw + (battery_kw or 0), slack_kw
            )
            if output_kw != sample.output_kw:
                return inputs._replace(output_kw=output_kw)
        if not memory.targets.battery or battery_kw is None:
            return inputs
        told_kw = memory.battery.setpoint_kw if should_obey else None
        slack_kw = SLACK_SHARE * equipment.battery_power_kw + 4 * jitter_kw
        battery_kw = self._checks["battery_kw"].believed_kw(
            inputs.time, battery_kw, told_kw, sample.load_kw, slack_kw
        )
        return inputs._replace(battery_kw=battery_kw)

    @property
    def doubted(self) -> list[Sensor]:
        checks = self._checks.items()
        return [name for name, check in checks if check.doubted_seconds > SHOWN_AFTER_SECONDS]
