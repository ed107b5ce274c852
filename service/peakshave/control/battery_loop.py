"""The battery's part of a tick: its measurements, its orders and what the service is told. Pure."""

from math import inf

from peakshave.control.battery_steering import Orders, Steered
from peakshave.control.memory import Memory
from peakshave.control.samples import Inputs, Sample, believable_battery_kw, or_unlimited
from peakshave.control.steering import LAST_SECONDS, Budget
from peakshave.control.window_meter import HANDOVER_SECONDS, HOLD_SECONDS, DemandWindow
from peakshave.guidance import Target

SOC_STEP_PERCENT = 1  # many batteries give their charge in whole percent


class BatteryLoop:
    """Where the policy drives no battery, it only meters one."""

    def __init__(self, memory: Memory, max_age_seconds: float) -> None:
        self._memory, self._state, self._max_age_seconds = memory, memory.battery, max_age_seconds
        self._available_kw = inf
        self._power_seen_at = self._soc_seen_at = -inf
        self._in_outage = False

    def observe(
        self, inputs: Inputs, sample: Sample | None, step: float, seconds: float
    ) -> Sample | None:
        """Returns the sample with the battery's power, or None while that is briefly missing.

        After `max_age_seconds` the battery is told to rest, and is taken to do so. `step` is the
        time since the last tick, and `seconds` is that without any jump of the clock.
        """
        state, settings = self._state, self._memory.targets.battery
        kw = believable_battery_kw(self._memory.targets, inputs)
        self._available_kw = or_unlimited(inputs.battery_available_kw)
        if inputs.battery_soc_percent is not None:
            self._soc_seen_at = inputs.time
        if kw is not None:
            self._power_seen_at, state.measured_kw = inputs.time, kw
        elif self._is_stale(self._power_seen_at):
            state.measured_kw = None
        if settings:
            state.count_energy(settings, min(step, HOLD_SECONDS), inputs.battery_soc_percent)
        else:  # the count would be out of date by the time that it was driven again
            state.stored_kwh, state.agreed_seconds = None, 0.0
        if sample is None or (kw is None and state.measured_kw is not None):
            return None
        sample = sample._replace(battery_kw=kw or 0.0)
        if settings:
            idle_kw = max(settings.noise_kw, self._memory.targets.equipment.noise_kw)
            no_grid = abs(sample.grid_kw) <= settings.noise_kw
            unasked_kw = sample.supplied_kw - max(state.setpoint_kw, 0.0)
            self._in_outage = no_grid and unasked_kw > idle_kw
            if kw is not None and inputs.enable and not no_grid:  # else others may command it
                state.judge(settings, seconds, kw, self._available_kw)
        return sample._replace(outage=self._in_outage)

    def without_unasked_power(self, sample: Sample) -> Sample:
        """The sample to steer by. What a battery does of its own accord is part of the load."""
        if self._memory.targets.battery and not self._state.failed:
            return sample
        if not sample.battery_kw:
            return sample
        return sample._replace(battery_kw=self._state.as_asked_kw(sample.battery_kw))

    def steered(
        self, window: DemandWindow, budget: Budget, scheduled: Target, may_charge: bool
    ) -> Steered | None:
        """The battery with its orders, or None if it must rest.

        `budget` is the engine's, and `scheduled` this window's target in the week's schedule.
        With no orders for this window, the battery holds that target and recharges as it allows.
        """
        targets = self._memory.targets
        if not (settings := targets.battery) or self._state.measured_kw is None or self._in_outage:
            return None
        if self._state.reversed and not self._state.is_due_a_test:
            return None
        ordered_for = int(targets.targets[0].since.timestamp())
        target_kw, recharge_kw = scheduled.grid_kw, settings.recharge_limit_kw
        preferred_kw, share_kw = settings.preferred_kw, settings.share_kw
        if ordered_for == window.start:
            target_kw = settings.limit_kw
        elif ordered_for != window.start - window.length or window.seen_seconds > HANDOVER_SECONDS:
            has_a_target = any(target.grid_kw is not None for target in targets.targets)
            recharge_kw, share_kw = scheduled.recharge_kw, 0.0
            preferred_kw = -settings.charge_kw if has_a_target or recharge_kw else 0.0
        elif scheduled.recharge_kw is not None:  # the last window's orders, but maybe a new peak
            recharge_kw = min(or_unlimited(recharge_kw), scheduled.recharge_kw)
        target_kw = or_unlimited(target_kw)
        recharge_kw = min(or_unlimited(recharge_kw), target_kw) if may_charge else 0.0
        if preferred_kw < 0:  # a mean for the window, so a recharge that had to wait catches up
            behind = preferred_kw * window.seen_seconds - window.battery_energy
            preferred_kw += min(behind, 0.0) / max(budget.seconds_left, LAST_SECONDS)
        if budget.target_kw < target_kw:  # fuel is cheaper, so the engine gives all that it can
            share_kw = 0.0
        holding, recharging = (
            budget._replace(target_kw=kw, excess=window.excess(kw))
            for kw in (target_kw, recharge_kw)
        )
        charged = max(-window.battery_energy, 0.0) if may_charge else 0.0
        orders = Orders(holding, preferred_kw, share_kw, self._available_kw, recharging, charged)
        return Steered(settings, self._state, orders)

    @property
    def has_failed(self) -> bool:
        return self._memory.targets.battery is not None and self._state.failed

    @property
    def refuses_charge(self) -> bool:
        return self._memory.targets.battery is not None and self._state.refuses_charge

    @property
    def lacks_a_measurement(self) -> bool:
        """Its power is needed. Its charge is optional, but is missed once it has been given."""
        if not self._memory.targets.battery:
            return False
        soc_is_lost = self._soc_seen_at > -inf and self._is_stale(self._soc_seen_at)
        return self._state.measured_kw is None or soc_is_lost or self.doubts_gauge

    @property
    def doubts_gauge(self) -> bool:
        return self._memory.targets.battery is not None and self._state.doubted_percent is not None

    def soc_percent(self) -> float | None:
        """As measured, or as counted where the gauge is missing, stuck or in doubt.

        The ledger's own count would be worse, as its means hide the losses within a window.
        """
        settings, state = self._memory.targets.battery, self._state
        if not settings or state.stored_kwh is None:
            return None
        counted = min(round(100 * state.stored_kwh / settings.capacity_kwh, 3), 100.0)
        measured = None if self.doubts_gauge else state.soc_percent
        if measured is None or counted < measured - SOC_STEP_PERCENT:
            return counted
        return measured

    def available_kw(self, is_steering: bool) -> float | None:
        """The power that the service may plan with. None where no battery is driven."""
        if not (settings := self._memory.targets.battery):
            return None
        if not is_steering or self._state.measured_kw is None:
            return 0.0
        proven_kw = self._state.proven_kw if self._state.failed else inf
        return min(settings.power_kw, self._available_kw, proven_kw)

    def _is_stale(self, seen_at: float) -> bool:
        return abs(self._memory.time - seen_at) > self._max_age_seconds
