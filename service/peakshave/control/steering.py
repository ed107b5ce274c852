"""Decides whether the engine runs, and at what output. Pure; docs/steering.md explains each rule.

Power is in kW, time in seconds and energy in kW-seconds. The utility bills a window's mean, so
the grid may run above the target for a while if the engine can make that up before the end.
"""

from math import inf
from typing import NamedTuple

from peakshave.control.engine_clocks import PERMIT_RESERVE_SECONDS, EngineClocks
from peakshave.control.load_estimate import LoadEstimate
from peakshave.guidance import Equipment

SLACK_SECONDS = 75  # added to the start time: to notice a rise, and to load up
START_SHARE = 0.4  # start once the overshoot is this share of what could still be made up
START_AHEAD_SHARE = 0.7  # the same for the next window, which has more time to wait and see
LAST_SECONDS = 30  # corrections are spread over at least this long
BLIND_SECONDS = 300  # for which a setpoint is held with no measurements, where that is safe


class Budget(NamedTuple):
    """Where the window stands."""

    target_kw: float  # infinite where there is none
    next_target_kw: float
    length: float
    seconds_left: float
    excess: float  # grid energy so far, beyond what the target allows for that time
    caution: float  # from 0, where a small overshoot costs little, to 1
    start_above_kw: float  # a mean up to this is not worth the cost of a start

    def overshoot(self, load_kw: float) -> float:
        """The excess at the window's end, were the grid to carry this load until then."""
        return self.excess + (load_kw - self.target_kw) * self.seconds_left

    def next_overshoot(self, load_kw: float) -> float:
        return (load_kw - self.next_target_kw) * self.length


class Support(NamedTuple):
    """What the engine may leave to a battery."""

    share_kw: float = 0.0  # of the load
    firm_kw: float = 0.0  # that it could keep up until the engine took over
    giving_out: bool = False  # it is asked for more than it could keep up through a start

    def uncovered_kw(self, rise_kw: float) -> float:
        """The part of a rise that is only possible, for which the engine must still be ready."""
        return rise_kw - min(max(rise_kw, 0.0), self.firm_kw)


class Outlook(NamedTuple):
    """What one tick has to go by."""

    equipment: Equipment
    budget: Budget
    load_kw: float  # less the battery's share
    swing_kw: float
    jitter_kw: float
    most_kw: float  # that the engine may give now
    support: Support


def steer(
    equipment: Equipment,
    engine: EngineClocks,
    load: LoadEstimate,
    budget: Budget,
    available_kw: float,
    seconds: float,
    support: Support,
) -> tuple[bool, float]:
    """Whether to run, and the setpoint. `seconds` have passed since the last tick."""
    lowest_kw = lowest_output_kw(equipment)
    capacity_kw = min(equipment.capacity_kw, available_kw)
    room_kw = load.now_kw - equipment.min_import_kw
    if equipment.allow_surplus:  # the load bank passes for load, so keep edging away from it
        room_kw = max(room_kw - equipment.noise_kw, lowest_kw)
    if engine.must_stop or not 0 < lowest_kw <= min(capacity_kw, room_kw):
        return False, 0.0
    safe_kw = min(capacity_kw, room_kw - 3 * load.jitter_kw)  # the next sample may be lower
    most_kw = max(safe_kw, lowest_kw)
    instant = _start_is_free(equipment)
    load_kw, swing_kw = (load.now_kw, 0.0) if instant else (load.kw, load.swing_kw)
    load_kw -= support.share_kw
    outlook = Outlook(equipment, budget, load_kw, swing_kw, load.jitter_kw, most_kw, support)

    if not engine.run:
        has_room = safe_kw >= lowest_kw and room_kw > engine.fixed_kw
        if not (has_room and engine.may_start(equipment) and should_start(outlook)):
            return False, 0.0
    elif engine.may_stop(equipment) and should_stop(outlook):
        return _stopping(equipment, engine, most_kw, seconds)
    over_import_kw = load.now_kw - support.share_kw - (equipment.max_import_kw or inf)
    wanted_kw = max(needed_kw(outlook), over_import_kw)
    return True, min(_ramped(equipment, engine, wanted_kw, seconds), most_kw)


def steer_blind(
    equipment: Equipment,
    engine: EngineClocks,
    load: LoadEstimate,
    available_kw: float,
    seconds: float,
    blind_seconds: float,
) -> tuple[bool, float]:
    """With no measurements: no start, and no output above half of the last load that was seen.

    Where a stop would be slow to undo, the setpoint is held for a few minutes. After that the
    engine only finishes its minimum run, at its minimum load.
    """
    room_kw = inf if equipment.allow_surplus else (load.now_kw - equipment.min_import_kw) / 2
    most_kw = min(room_kw, available_kw)
    if not engine.run or engine.must_stop or most_kw < lowest_output_kw(equipment):
        return False, 0.0
    if blind_seconds < BLIND_SECONDS and (equipment.min_off_minutes or equipment.start_seconds):
        return True, min(_ramped(equipment, engine, engine.setpoint_kw, seconds), most_kw)
    if engine.may_stop(equipment):
        return _stopping(equipment, engine, most_kw, seconds)
    return True, min(_ramped(equipment, engine, 0.0, seconds), most_kw)


def should_start(outlook: Outlook) -> bool:
    """Waiting keeps the chance that no run is needed, but leaves less time to make up in."""
    equipment, budget, load_kw, swing_kw, *_ = outlook
    left, support = budget.seconds_left, outlook.support
    if load_kw > (equipment.max_import_kw or inf):
        return True
    expected_kw = load_kw + support.uncovered_kw((3 * budget.caution - 2) * swing_kw)
    overshoot = budget.overshoot(expected_kw)
    if overshoot > 0 and _start_is_free(equipment):
        return True
    let_through_kw = max(budget.start_above_kw - budget.target_kw, equipment.capacity_kw / 400)
    if support.giving_out and load_kw > budget.target_kw + let_through_kw:
        return True
    in_time = left > equipment.start_seconds + LAST_SECONDS / 2
    enough = max(START_SHARE * can_give(outlook, left), let_through_kw * budget.length)
    if in_time and overshoot > enough:
        return True
    ramp_seconds = outlook.most_kw / ramp_kw_per_second(equipment)
    if left > equipment.start_seconds + SLACK_SECONDS + ramp_seconds:
        return False
    next_window = can_give(outlook, left + budget.length) - can_give(outlook, left)
    clear_need = budget.next_overshoot(expected_kw) > START_AHEAD_SHARE * next_window
    return clear_need and expected_kw > budget.start_above_kw


def should_stop(outlook: Outlook) -> bool:
    """Stops only where a sharp rise during the rest could be borne, in this window and the next.

    So it tends to stop in mid-window, with energy in hand, and no one window bears the whole rest.
    """
    equipment, budget, load_kw, swing_kw, jitter_kw, _, support = outlook
    rise_kw = support.uncovered_kw((2 + 2 * budget.caution) * swing_kw)
    risen_kw = load_kw + rise_kw + equipment.capacity_kw / 100
    if _start_is_free(equipment):  # its load is one sample, whose noise must not toggle it
        risen_kw += 4 * jitter_kw
    rested_in = budget.seconds_left - equipment.min_off_minutes * 60
    next_window = can_give(outlook, rested_in + budget.length) - can_give(outlook, rested_in)
    return (
        load_kw + support.uncovered_kw(swing_kw / 2) < budget.target_kw
        and budget.overshoot(risen_kw) < 0
        and budget.next_overshoot(risen_kw) <= next_window
        and not should_start(outlook)
    )


def needed_kw(outlook: Outlook) -> float:
    """The output that ends the window just under the target.

    Any miss becomes the new limit, and misses add up over a month. So some energy is kept in hand
    for the last seconds, in which nothing can be corrected.
    """
    equipment, budget, load_kw, swing_kw, jitter_kw, _, support = outlook
    load_kw += support.uncovered_kw(swing_kw / 2)
    in_hand = 3 * jitter_kw * LAST_SECONDS
    catching_up_kw = (budget.excess + in_hand) / max(budget.seconds_left, LAST_SECONDS)
    this_window_kw = load_kw - budget.target_kw + catching_up_kw
    # A slow engine must be on its way up by the time that the next window opens.
    still_to_gain_kw = ramp_kw_per_second(equipment) * budget.seconds_left
    return max(this_window_kw, load_kw - budget.next_target_kw - still_to_gain_kw)


def can_give(outlook: Outlook, seconds: float) -> float:
    """The most energy that the engine can give within this time from a request to run."""
    equipment, most_kw = outlook.equipment, outlook.most_kw
    loaded = max(seconds - equipment.start_seconds - SLACK_SECONDS, 0.0)
    if not equipment.ramp_kw_per_hour:
        return most_kw * loaded
    lowest_kw = lowest_output_kw(equipment)
    rate = ramp_kw_per_second(equipment)
    ramping = min(loaded, (most_kw - lowest_kw) / rate)
    return (lowest_kw + rate * ramping / 2) * ramping + most_kw * (loaded - ramping)


def lowest_output_kw(equipment: Equipment) -> float:
    """The minimum load, or else enough that the meter shows the engine to be running."""
    return max(equipment.min_load_kw, 2 * equipment.noise_kw)


def _ramped(equipment: Equipment, engine: EngineClocks, wanted_kw: float, seconds: float) -> float:
    """The setpoint nearest to `wanted_kw` that the minimum load and the ramp allow."""
    lowest_kw = lowest_output_kw(equipment)
    rate = ramp_kw_per_second(equipment)
    if rate < inf:
        if not (engine.run and engine.producing):  # the ramp begins when it takes load
            return lowest_kw
        # It must be down at its minimum load by the time that the permitted hours end.
        wanted_kw = min(
            wanted_kw, lowest_kw + rate * (engine.permit_seconds - PERMIT_RESERVE_SECONDS)
        )
        step_kw = rate * seconds
        wanted_kw = min(max(wanted_kw, engine.setpoint_kw - step_kw), engine.setpoint_kw + step_kw)
    return max(wanted_kw, lowest_kw)


def _stopping(
    equipment: Equipment, engine: EngineClocks, most_kw: float, seconds: float
) -> tuple[bool, float]:
    """Ramps down to the minimum load, and stops from there."""
    setpoint_kw = min(_ramped(equipment, engine, 0.0, seconds), most_kw)
    return (True, setpoint_kw) if setpoint_kw > lowest_output_kw(equipment) else (False, 0.0)


def ramp_kw_per_second(equipment: Equipment) -> float:
    return (equipment.ramp_kw_per_hour or inf) / 3600


def _start_is_free(equipment: Equipment) -> bool:
    """Whether a start is instant and commits to nothing, so that there is no reason to wait."""
    commits = equipment.min_run_minutes or equipment.min_off_minutes or equipment.start_cost
    return not (equipment.start_seconds or commits)
