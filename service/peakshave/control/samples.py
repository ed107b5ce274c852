"""Tells believable measurements from faults."""

from collections import deque
from dataclasses import dataclass
from math import inf, isfinite
from typing import NamedTuple

from peakshave.guidance import Equipment, Targets
from peakshave.settings.generator import MOST_OVERLOAD

METER_LAG_SECONDS = 5  # by which the grid's meter may trail the generator's
REFRESH_SECONDS = 15  # within which either meter shows what the other has shown
FROZEN_SECONDS = 60
FROZEN_OUTPUT_CHANGE = 0.1  # of the generator's capacity or the battery's power


class Sample(NamedTuple):
    """The power meters at one moment."""

    grid_kw: float
    output_kw: float  # the generator's
    battery_kw: float = 0.0
    leap_kw: float = 0.0  # the part of the load that is in doubt
    outage: bool = False

    @property
    def supplied_kw(self) -> float:
        """By the site's own equipment."""
        return self.output_kw + self.battery_kw

    @property
    def load_kw(self) -> float:
        """The grid's meter alone would hide what the equipment is serving."""
        return self.grid_kw + self.supplied_kw


class Inputs(NamedTuple):
    """What one tick was given. None is unknown."""

    time: float  # UTC epoch seconds
    grid_kw: float | None = None
    output_kw: float | None = None
    battery_kw: float | None = None
    battery_soc_percent: float | None = None
    enable: bool = True
    price_per_kwh: float | None = None
    available_kw: float | None = None  # the generator's
    battery_available_kw: float | None = None


def known(value: float | None) -> float | None:
    """The value, unless it is missing, NaN or infinite."""
    return float(value) if value is not None and isfinite(value) else None


def or_unlimited(kw: float | None) -> float:
    return inf if kw is None else kw


def needs_generator_meter(equipment: Equipment) -> bool:
    return bool(equipment.capacity_kw or not equipment.battery_power_kw)


def believable(equipment: Equipment, inputs: Inputs) -> Sample | None:
    """The grid's and the generator's power, or None if they cannot be true.

    A stopped engine's meter noise is taken out.
    """
    grid_kw = inputs.grid_kw
    output_kw = inputs.output_kw if needs_generator_meter(equipment) else 0.0
    if grid_kw is None or output_kw is None:
        return None
    if (
        not -equipment.noise_kw
        <= output_kw
        <= MOST_OVERLOAD * equipment.capacity_kw + equipment.noise_kw
    ):
        return None
    charging_kw = min(
        max(-(inputs.battery_kw or 0.0), 0.0), MOST_OVERLOAD * equipment.battery_power_kw
    )
    if max(abs(grid_kw), abs(grid_kw + output_kw)) > equipment.max_demand_kw + charging_kw:
        return None
    return Sample(grid_kw, output_kw if output_kw > equipment.noise_kw else 0.0)


def believable_battery_kw(targets: Targets, inputs: Inputs) -> float | None:
    """The battery's power, or None if it is missing or cannot be true."""
    most_kw = targets.equipment.battery_power_kw
    if targets.battery:
        most_kw = max(most_kw, targets.battery.charge_kw)
    kw = inputs.battery_kw
    return kw if kw is not None and abs(kw) <= MOST_OVERLOAD * most_kw else None


class MeterPairing:
    """Keeps a grid meter that is slower than the generator's from making output pass for load."""

    def __init__(self, first: Sample) -> None:
        self._grid_kw, self._load_kw = first.grid_kw, first.load_kw
        self._outputs = deque[tuple[float, float]]()  # (time, kW) for the last few seconds
        self._paired_at = -inf

    def load_kw(self, equipment: Equipment, time: float, sample: Sample) -> float:
        """The sum of the meters, or the last sum where the grid's may not have caught up."""
        self._outputs.append((time, sample.output_kw))
        while abs(time - self._outputs[0][0]) > METER_LAG_SECONDS:
            self._outputs.popleft()
        rise_kw = sample.output_kw - min(kw for _, kw in self._outputs)
        loading = rise_kw > equipment.capacity_kw / 20 and sample.load_kw > self._load_kw
        # A steady 0 is no sign of a slow meter: the generator is carrying the whole load.
        waiting = sample.grid_kw == self._grid_kw != 0 and sample.load_kw != self._load_kw
        self._grid_kw = sample.grid_kw
        if not loading and not (waiting and abs(time - self._paired_at) < REFRESH_SECONDS):
            self._load_kw, self._paired_at = sample.load_kw, time
        return self._load_kw


@dataclass
class FrozenMeterCheck:
    """Notices a grid reading that does not move although the equipment's output does.

    A steady reading alone proves nothing. But believing a frozen one would drive the engine to
    full output, as each kW that it adds would seem to be a further kW of load.
    """

    first: Sample | None = None  # the earliest sample with the present grid reading
    since: float = 0.0
    grid_step_kw: float = 0.0  # by which the reading changed then
    output_moved: bool = False

    def is_frozen(self, equipment: Equipment, time: float, sample: Sample) -> bool:
        if self.first is None or sample.grid_kw != self.first.grid_kw:
            self.grid_step_kw = sample.grid_kw - self.first.grid_kw if self.first else 0.0
            self.first, self.since, self.output_moved = sample, time, False
        change_kw = sample.supplied_kw - self.first.supplied_kw
        size_kw = min(equipment.capacity_kw or inf, equipment.battery_power_kw or inf)
        if time - self.since < REFRESH_SECONDS and change_kw * self.grid_step_kw < 0:
            self.first = sample  # the generator's meter is only now showing what moved the grid's
        elif abs(change_kw) > FROZEN_OUTPUT_CHANGE * size_kw and sample.grid_kw:
            self.output_moved = True  # a steady 0 is no fault: that is an outage
        return self.output_moved and time - self.since >= FROZEN_SECONDS
