"""What the battery was told, what it does and how much it holds. Pure."""

from dataclasses import dataclass
from math import inf

from peakshave.control.doubts import DOUBT_SECONDS
from peakshave.control.window_meter import HOLD_SECONDS
from peakshave.guidance import BatteryTargets
from peakshave.messages import GAUGE_JUMP_PERCENT
from peakshave.site_time import HOUR

PATIENCE_SECONDS = 40  # with no progress towards its setpoint, before it counts as not following
TEST_EVERY_SECONDS = 900  # how often one that has failed is given the chance to prove itself
TEST_SECONDS = 60
END_SHARE = 0.1  # of the capacity: this near to empty or to full, a battery may hold back
FULL_SHARE = 0.00005  # of the capacity: this little room is none
DEAD_BAND_SHARE = 0.025  # and this much is not made up, if it was lost by standing
CONFIRMING_PERCENT = 2


@dataclass
class BatteryState:
    setpoint_kw: float = 0.0
    measured_kw: float | None = None  # None while its meter is silent
    stored_kwh: float | None = None  # None until it is measured, or the service has said
    soc_percent: float | None = None  # as measured; None while that is unknown
    stuck_seconds: float = 0.0  # for which it has missed its setpoint, and come no nearer
    stuck_at_kw: float = 0.0  # its power when that time began
    asked_kw: tuple[float, float] = (0.0, 0.0)  # its lowest and highest setpoints since
    proven_kw: float = inf  # all that it gave when it last missed its setpoint
    failed: bool = False  # whether it missed for another reason than being empty or full
    reversed: bool = False  # whether it did the opposite, as it would with a wrong sign
    untested_seconds: float = 0.0  # since it last missed, or was tested
    refuses_charge: bool = False  # although it has room. That says nothing of its discharge
    topped_up: bool = False  # it was full, and has only lost a little by standing since
    doubted_percent: float | None = None  # where the gauge has jumped to, unexplained
    agreed_seconds: float = 0.0  # for which the count has had the gauge behind it

    def count_energy(
        self, settings: BatteryTargets, seconds: float, soc_percent: float | None
    ) -> None:
        """Adds up the metered power. Each new measurement of the charge overrides the sum.

        One that stays the same is only a ceiling, as the gauge may be coarse or stuck.
        """
        stored_kwh, capacity_kwh = self.stored(settings), settings.capacity_kwh
        kw = self.measured_kw or 0.0
        if self.setpoint_kw or abs(kw) > settings.noise_kw:
            efficiency = 1.0 if kw > 0 else settings.round_trip_efficiency
            stored_kwh -= kw * efficiency * seconds / HOUR
        if soc_percent is not None:
            measured_kwh = soc_percent / 100 * capacity_kwh
            overrides = soc_percent != self.soc_percent or stored_kwh > measured_kwh
            was_doubted = self.doubted_percent is not None
            if overrides or was_doubted:
                self._weigh_gauge(settings, soc_percent, 100 * stored_kwh / capacity_kwh, kw)
            if self.doubted_percent is None:
                stored_kwh = measured_kwh if overrides or was_doubted else stored_kwh
                self.agreed_seconds += seconds
        self.stored_kwh, self.soc_percent = min(max(stored_kwh, 0.0), capacity_kwh), soc_percent
        room_share = (settings.full_kwh - self.stored_kwh) / capacity_kwh
        discharged = self.setpoint_kw > 0 and kw > settings.noise_kw
        if room_share < FULL_SHARE or room_share > DEAD_BAND_SHARE or discharged:
            self.topped_up = room_share < FULL_SHARE
        self.refuses_charge &= kw >= -3 * settings.noise_kw and room_share > END_SHARE

    def _weigh_gauge(
        self, settings: BatteryTargets, measured: float, counted: float, kw: float
    ) -> None:
        """A jump is doubted until the gauge moves on from there as the battery's power says.

        After a restart the count is rough, and gives way to the gauge. But a gauge may show 0
        while it starts up, so the ledger's last measurement is enough to doubt a 0.
        """
        has_evidence = self.agreed_seconds >= DOUBT_SECONDS
        has_evidence |= measured == 0 and settings.soc_was_measured
        has_jumped = abs(measured - counted) > GAUGE_JUMP_PERCENT
        moved = measured - (measured if self.doubted_percent is None else self.doubted_percent)
        if not (has_jumped and has_evidence):
            self.doubted_percent = None
        elif self.doubted_percent is None or abs(moved) > GAUGE_JUMP_PERCENT:
            self.doubted_percent = measured
        elif abs(moved) >= CONFIRMING_PERCENT and moved * kw < 0:
            self.doubted_percent = None

    def _believe_gauge(self, settings: BatteryTargets) -> None:
        self.stored_kwh = (self.doubted_percent or 0.0) / 100 * settings.capacity_kwh
        self.doubted_percent = None

    def may_hold_less(self, settings: BatteryTargets) -> bool:
        """Whether a gauge that is in doubt shows less than the count."""
        doubted = self.doubted_percent
        return doubted is not None and doubted / 100 * settings.capacity_kwh < self.stored(settings)

    def resume(self, seconds: float) -> None:
        """After a restart. A discharge is taken to have gone on for this long, unseen."""
        if self.stored_kwh is not None:
            self.stored_kwh = max(self.stored_kwh - max(self.setpoint_kw, 0) * seconds / HOUR, 0.0)
        self.setpoint_kw, self.measured_kw, self.stuck_seconds = 0.0, None, 0.0
        if seconds >= HOLD_SECONDS:  # anything may have been done with it meanwhile
            self.agreed_seconds = 0.0

    def stored(self, settings: BatteryTargets) -> float:
        """The energy that it holds, kWh. The service's figure is where the count begins."""
        if self.stored_kwh is None:
            return settings.soc_percent / 100 * settings.capacity_kwh
        return self.stored_kwh

    def usable_energy(self, settings: BatteryTargets) -> float:
        """What it holds above the outage reserve, in kW-seconds."""
        return max(self.stored(settings) - settings.reserve_kwh, 0.0) * HOUR

    def judge(
        self, settings: BatteryTargets, seconds: float, measured_kw: float, available_kw: float
    ) -> None:
        """Notes whether it follows. A late one may be at any recent setpoint, or on its way."""
        self.untested_seconds += seconds
        self.untested_seconds %= TEST_EVERY_SECONDS + TEST_SECONDS
        asked_kw = self.setpoint_kw
        tolerance_kw = 3 * settings.noise_kw
        lowest_kw = min(asked_kw, *self.asked_kw)
        highest_kw = max(asked_kw, *self.asked_kw)
        miss_kw = max(lowest_kw - measured_kw, measured_kw - highest_kw)
        follows = miss_kw <= max(tolerance_kw, abs(asked_kw) / 5)
        all_kw = min(settings.power_kw, available_kw) - tolerance_kw
        proof_kw = max(min(self.proven_kw + tolerance_kw, all_kw), tolerance_kw)
        is_empty = self.is_nearly_empty(settings)
        shown_kw = abs(measured_kw) if is_empty else measured_kw  # only a discharge, if it can
        if not (self.failed or is_empty) or (follows and shown_kw > proof_kw):
            self.proven_kw, self.failed, self.reversed = inf, False, False

        self.stuck_seconds = self.stuck_seconds + seconds
        self.asked_kw = (lowest_kw, highest_kw)
        nearing = abs(asked_kw - measured_kw) < abs(asked_kw - self.stuck_at_kw) - tolerance_kw
        if follows or nearing:
            self.stuck_seconds = 0.0
        elif self.stuck_seconds > PATIENCE_SECONDS:
            self._note_miss(settings, measured_kw)
        else:
            return
        self.stuck_at_kw, self.asked_kw = measured_kw, (asked_kw, asked_kw)

    def _note_miss(self, settings: BatteryTargets, measured_kw: float) -> None:
        """Finds the likeliest cause: it has a will of its own, is empty, is full or has failed."""
        asked_kw = self.setpoint_kw
        given_kw = self.as_asked_kw(measured_kw)
        tolerance_kw = 3 * settings.noise_kw
        is_counted = self.soc_percent is None
        self.untested_seconds = 0.0
        if abs(measured_kw - given_kw) > tolerance_kw:
            self.proven_kw, self.failed = 0.0, True
            self.reversed |= abs(asked_kw) > tolerance_kw and asked_kw * measured_kw < 0
        elif asked_kw > 0:
            if self.may_hold_less(settings):
                self._believe_gauge(settings)
            is_empty = self.is_nearly_empty(settings)
            self.proven_kw, self.failed = given_kw, self.failed or not is_empty
            if is_empty and is_counted and given_kw <= tolerance_kw:
                self.stored_kwh = min(self.stored(settings), settings.reserve_kwh)
        elif given_kw >= -tolerance_kw:  # a charge that is merely slow is no fault
            if self.doubted_percent is not None and not self.may_hold_less(settings):
                self._believe_gauge(settings)
            room_share = (settings.full_kwh - self.stored(settings)) / settings.capacity_kwh
            self.refuses_charge = room_share > END_SHARE
            self.topped_up = room_share <= DEAD_BAND_SHARE
            if is_counted and not self.refuses_charge:
                self.stored_kwh = settings.full_kwh

    def is_nearly_empty(self, settings: BatteryTargets) -> bool:
        return self.stored(settings) <= settings.reserve_kwh + END_SHARE * settings.capacity_kwh

    def as_asked_kw(self, measured_kw: float) -> float:
        """The part of this power that lies between 0 and the setpoint."""
        return min(max(measured_kw, min(self.setpoint_kw, 0.0)), max(self.setpoint_kw, 0.0))

    @property
    def is_due_a_test(self) -> bool:
        """Nothing relies on a battery that has failed, so only a test shows that it is mended."""
        return self.failed and self.untested_seconds >= TEST_EVERY_SECONDS
