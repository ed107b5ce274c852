"""Decides the battery's power, and what the engine may leave to it. Pure; see docs/steering.md.

Power is in kW, positive to discharge; time is in seconds and energy in kW-seconds. The battery
holds the same energy budget as the engine. It acts at once, so it takes whatever the engine leaves.
"""

from math import exp, inf
from typing import NamedTuple

from peakshave.control.battery_state import BatteryState
from peakshave.control.engine_clocks import UNLOAD_SECONDS, EngineClocks
from peakshave.control.load_estimate import LoadEstimate
from peakshave.control.steering import (
    LAST_SECONDS,
    SLACK_SECONDS,
    Budget,
    Support,
    ramp_kw_per_second,
)
from peakshave.guidance import BatteryTargets, Equipment
from peakshave.site_time import HOUR

CREDIT_SECONDS = 60  # energy that the window has in hand is spent over this long, before any charge
NOTICE_SECONDS = 40  # for a leap in the load to be believed
EASING_SECONDS = 30  # the time constant with which it nears a limit that must not be crossed
RISE_SHARE = 0.5  # recharging leaves room for the load to rise by this share


class Orders(NamedTuple):
    """What the battery is to do in this window."""

    budget: Budget
    preferred_kw: float
    share_kw: float
    available_kw: float  # either way
    recharge_budget: Budget  # charging keeps to this too, whose target may be lower
    charged_energy: float  # in this window, which it gives back if that target would be passed


class Steered(NamedTuple):
    """The battery as one tick finds it."""

    settings: BatteryTargets
    state: BatteryState
    orders: Orders

    @property
    def power_kw(self) -> float:
        return min(self.settings.power_kw, self.orders.available_kw)

    @property
    def usable_energy(self) -> float:
        return self.state.usable_energy(self.settings)

    def firm_kw(self, seconds: float) -> float:
        """The power that it can be trusted to keep up for this long."""
        return min(self.power_kw, self.state.proven_kw, self.usable_energy / max(seconds, 1.0))


def support(battery: Steered, equipment: Equipment, engine: EngineClocks) -> Support:
    """Counts only on power that would last until the engine could be back at full output."""
    ramp_seconds = min(battery.power_kw, equipment.capacity_kw) / ramp_kw_per_second(equipment)
    seconds = equipment.start_seconds + SLACK_SECONDS + ramp_seconds
    if engine.run:
        seconds += equipment.min_off_minutes * 60
    firm_kw = battery.firm_kw(seconds)
    share_kw = min(max(battery.orders.share_kw, battery.orders.preferred_kw, 0.0), firm_kw)
    giving_out = battery.state.setpoint_kw > firm_kw + battery.settings.noise_kw
    return Support(share_kw, firm_kw, giving_out)


def steer(
    battery: Steered,
    equipment: Equipment,
    engine: EngineClocks,
    load: LoadEstimate,
    output_kw: float,
    seconds: float,
) -> float:
    """The setpoint. `output_kw` is the generator's, and `seconds` have passed since the last tick.

    Each step overrides those before it: the preference, the window's budget, the connection's
    limit, no export, and the battery's own limits.
    """
    last_kw = battery.state.setpoint_kw
    easing = 1 - exp(-seconds / EASING_SECONDS)
    is_unloading = not engine.run and engine.request_seconds < UNLOAD_SECONDS
    lasting_output_kw = 0.0 if is_unloading else output_kw
    orders = battery.orders
    kw = max(_preferred_kw(battery), needed_kw(battery, orders.budget, load, lasting_output_kw))
    if kw < 0 or orders.charged_energy:
        undoing_kw = orders.charged_energy / max(orders.budget.seconds_left, LAST_SECONDS)
        recharging_kw = needed_kw(battery, orders.recharge_budget, load, lasting_output_kw)
        kw = max(kw, min(recharging_kw, undoing_kw))
        kw = max(kw, min(load.now_kw + 3 * load.jitter_kw - equipment.max_demand_kw, 0.0))
    # These two limits go by the latest sample, in which a late meter makes the battery's own step
    # pass for a change of load. Easing towards them keeps that from becoming an oscillation.
    if equipment.max_import_kw:
        least_kw = load.now_kw + 3 * load.jitter_kw - output_kw - equipment.max_import_kw
        kw = max(kw, least_kw, last_kw + easing * (least_kw - last_kw))
    room_kw = _room_kw(battery, equipment, load, max(output_kw, engine.setpoint_kw))
    from_kw = max(last_kw, 0.0)
    kw = min(kw, room_kw, from_kw + easing * (room_kw - from_kw))
    most_charge_kw = 0.0 if engine.run or engine.producing else _most_charge_kw(battery)
    kw = min(max(kw, -most_charge_kw), battery.power_kw, battery.usable_energy / LAST_SECONDS)
    return kw if abs(kw) >= battery.settings.noise_kw / 100 else 0.0


def needed_kw(battery: Steered, budget: Budget, load: LoadEstimate, output_kw: float) -> float:
    """The least power that ends the window just under the target. Below 0 it is room to charge.

    An excess is made up evenly over the rest of the window. A credit is spent first, which lets
    the window absorb an inrush, except for what a rise beyond the battery's power would need.
    So near the target it charges late in the window, from credit that the rise has not claimed.
    """
    if budget.target_kw == inf:
        return -inf
    left = max(budget.seconds_left, LAST_SECONDS)
    above_kw = load.kw - output_kw - budget.target_kw
    excess = budget.excess + (3 * load.jitter_kw + load.swing_kw) * LAST_SECONDS
    cover_kw = battery.firm_kw(left) * max(1 - NOTICE_SECONDS / left, 0.0)

    def keeping_credit(kw: float) -> float:
        """The power that leaves credit for the grid to be this far above the target from now."""
        return above_kw + (excess + max(kw, 0.0) * budget.seconds_left) / min(left, CREDIT_SECONDS)

    evenly_kw = above_kw + excess / left
    discharge_kw = min(evenly_kw, keeping_credit(above_kw + 2 * load.swing_kw - cover_kw))
    if discharge_kw > 0:
        return discharge_kw
    rise_kw = max(RISE_SHARE * load.kw, 4 * load.swing_kw)
    # It waits only until mid-window, or for as long as it could still use all the room.
    most_kept_kw = max(-above_kw, battery.settings.charge_kw + above_kw)
    return min(keeping_credit(min(above_kw + rise_kw - cover_kw, most_kept_kw)), 0.0)


def _preferred_kw(battery: Steered) -> float:
    """As ordered. A test asks for more than was last proven, and for a discharge if it can.

    One that may be emptier than it is counted is offered a charge, which is safe either way.
    """
    settings, state = battery.settings, battery.state
    if state.is_due_a_test:
        test_kw = state.proven_kw + settings.power_kw / 5
        return -test_kw if state.is_nearly_empty(settings) else test_kw
    if state.may_hold_less(settings):
        return min(battery.orders.preferred_kw, -settings.charge_kw / 2)
    return battery.orders.preferred_kw


def _room_kw(battery: Steered, equipment: Equipment, load: LoadEstimate, output_kw: float) -> float:
    """The most that it may give and leave the minimum import, should the load go on falling."""
    falling_kw = max(load.kw - load.now_kw, 0.0)  # the filter trails a steady fall by 25 s of it
    margin_kw = falling_kw + 3 * load.jitter_kw + 2 * battery.settings.noise_kw
    return max(load.now_kw - margin_kw - output_kw - equipment.min_import_kw, 0.0)


def _most_charge_kw(battery: Steered) -> float:
    settings, state = battery.settings, battery.state
    room = 0.0 if state.topped_up else max(settings.full_kwh - state.stored(settings), 0.0) * HOUR
    if state.may_hold_less(settings):
        room = inf
    filling_kw = room / settings.round_trip_efficiency / LAST_SECONDS
    return min(settings.charge_kw, battery.orders.available_kw, filling_kw)
