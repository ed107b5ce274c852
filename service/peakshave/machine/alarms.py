"""Watches a site's readings for faults that need a person: dead equipment, a frozen meter."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import inf
from typing import Annotated, Any

from pydantic import BeforeValidator, TypeAdapter

from peakshave.billing.ledger import NEGLIGIBLE_KW, Entry
from peakshave.guidance import Claim, Hold
from peakshave.machine import shortfalls
from peakshave.machine.gauge import Gauge
from peakshave.machine.holders import Holders
from peakshave.machine.shortfalls import NOTICEABLE
from peakshave.messages import Decision, Metered, Sensor
from peakshave.notices import ALARMS, Notice, notice
from peakshave.settings.site import Site
from peakshave.site_time import HOUR, local
from peakshave.text import joined, setting

NOT_FOLLOWING, BATTERY_NOT_FOLLOWING = "generator_not_following", "battery_not_following"
FROZEN, OVER_IMPORT, BATTERY_LIMITED = "frozen_reading", "over_max_import", "battery_limited"
FELL_SHORT = "gave {output_kw:.0f} kW where {needed_kw:.0f} kW was needed"
FROZEN_HOURS, FROZEN_HOURS_IF_COARSE = 6, 20
UNASKED_INTERVALS = 4  # a run that outlasts a fall in the load is over by then
DISTRUST_SECONDS = 6 * HOUR  # after a battery fails, for which the generator stands in for it


def _as_notices(alarms: dict[str, Any]) -> dict[str, Any]:
    """Databases of format 3 and earlier may hold an alarm as its sentence alone."""
    return {
        code: notice(code, "{sentence}", sentence=alarm) if isinstance(alarm, str) else alarm
        for code, alarm in alarms.items()
    }


@dataclass
class Watch:
    """A site's standing alarms, and what is remembered between requests in order to raise them."""

    alarms: Annotated[dict[str, Notice], BeforeValidator(_as_notices)] = field(default_factory=dict)
    warnings: list[Notice] = field(default_factory=list)  # the latest decision's, but for alarms
    failed_at: int | None = None  # the interval since which the engine has not been seen to run
    unasked_intervals: int = 0  # in a row, in which it made far more than was wanted
    steady_kw: float | None = None  # the latest reading's demand
    steady_intervals: int = 0  # in a row with exactly that demand
    longest_steady_intervals: int = 0  # of the stretches that have ended
    utility_peak_kw: float | None = None  # the latest that was sent
    utility_peak_since: int = 0  # the interval in which that value was first sent
    battery_failed_at: int | None = None  # the latest interval in which it did not follow
    doubted_peak: tuple[int, float, int] | None = None  # its interval, its kW and its cycle's end
    gauge: Gauge = field(default_factory=Gauge)
    holders: Holders = field(default_factory=Holders)

    @classmethod
    def parse(cls, stored: str | None) -> "Watch":
        return _WATCH.validate_json(stored) if stored else cls()

    def stored(self) -> str:
        return _WATCH.dump_json(self).decode()

    @property
    def has_failure(self) -> bool:
        """Whether the engine or the battery has failed, and has not been seen to work since."""
        return self.failed_at is not None or self.battery_failed_at is not None

    def distrusts_battery(self, start: int) -> bool:
        failed_at = self.battery_failed_at
        return failed_at is not None and start <= failed_at + DISTRUST_SECONDS

    def standing(self) -> list[Notice]:
        return [self.alarms[code] for code in ALARMS if code in self.alarms]

    def see_utility_peak(self, peak_kw: float, start: int, cycle_start: int) -> bool:
        """Whether this peak can be the cycle's own. A register may still hold the last's."""
        if peak_kw != self.utility_peak_kw:
            self.utility_peak_kw, self.utility_peak_since = peak_kw, start
        return self.utility_peak_since > cycle_start

    def see_output(self, site: Site, entry: Entry, needed_kw: float, output_kw: float) -> None:
        """Compares the output that was measured with what the entry's interval needed.

        The alarm stands until the engine is seen to run. A miss raises the limit, so it may not be
        asked again for weeks, and would otherwise be forgotten.
        """
        if shortfalls.is_short(site.generator.capacity_kw, needed_kw, output_kw):
            self._fail(site, entry, FELL_SHORT, output_kw=output_kw, needed_kw=needed_kw)
        elif self.failed_at is not None:
            ran_since = entry.start > self.failed_at and output_kw > site.generator.noise_kw
            if ran_since or entry.start == self.failed_at:  # the second is a correction
                self.failed_at = None
                del self.alarms[NOT_FOLLOWING]

    def see_battery(self, site: Site, start: int, needed_kw: float, output_kw: float) -> None:
        """As `see_output`, for the battery. Its alarm stands until it is seen to work again."""
        if not site.battery:
            return
        noticeable_kw = NOTICEABLE * site.battery.power_kw
        if shortfalls.is_short(site.battery.power_kw, needed_kw, output_kw):
            self._fail_battery(site, start, FELL_SHORT, output_kw=output_kw, needed_kw=needed_kw)
        elif (failed_at := self.battery_failed_at) is not None:
            worked_kw = output_kw if needed_kw > 0 else abs(output_kw)
            worked_since = start > failed_at and worked_kw > noticeable_kw
            if worked_since or start == failed_at:  # the second is a correction
                self.battery_failed_at = None
                del self.alarms[BATTERY_NOT_FOLLOWING]

    def see_metered(self, site: Site, entry: Entry, answer: Decision | None, new: Metered) -> None:
        """`new` may hold the controller's own word that the equipment did not obey."""
        if new.doubted_kw:  # its means are not those of the whole interval
            answer = None
        if new.live:
            self._see_controllers_word(new)
        if new.battery_failed and site.battery:
            self._fail_battery(site, entry.start, "did not do what its controller asked of it")
        elif new.battery_kw is not None:
            self.see_battery(
                site, entry.start, shortfalls.battery_needed_kw(entry, answer), entry.battery_kw
            )
        if new.generator_failed:
            self._fail(site, entry, "did not give what its controller asked of it")
        else:
            self.see_output(
                site, entry, shortfalls.generator_needed_kw(site, entry, answer), entry.generator_kw
            )
        if answer:
            wanted_kw = max(answer.generator_kw, shortfalls.above_limit_kw(entry, answer))
            self._see_excess(site, entry, max(wanted_kw, site.generator.min_load_kw))
        self._see_grid(site, entry.grid_kw)

    def see_decided(self, site: Site, entry: Entry, learning: bool) -> None:
        self._see_demand(site, entry.demand_kw)
        self._see_battery_power(site, entry.battery_available_kw)
        self._raise_while(
            learning,
            "learning",
            "there is too little recent load to set a limit, so the site stays on the grid; "
            "importing the last five weeks would end that",
        )
        self._see_grid(site, entry.grid_kw)
        if self.doubted_peak and entry.start >= self.doubted_peak[2]:
            self._settle_peak()

    def see_peak(self, site: Site, metered: Entry, counted: Entry, cycle_end: int) -> None:
        """`counted` is the metered interval, less any doubted draw that would have set a peak."""
        if self.doubted_peak:
            start, kw, _ = self.doubted_peak
            if counted.start == start or (counted.start > start and counted.grid_kw >= kw):
                self._settle_peak()
        if metered.grid_kw > (1 + NOTICEABLE) * counted.grid_kw > 0:
            self.doubted_peak = metered.start, metered.grid_kw, cycle_end
            self._raise(
                "peak_doubted",
                "the meter showed {kw:.0f} kW at {at:%Y-%m-%d %H:%M}, but only for part of the "
                "interval, so {counted_kw:.0f} kW is counted; if the utility's meter has a new "
                "peak there, correct that interval",
                kw=metered.grid_kw,
                at=local(metered.start, site.zone),
                counted_kw=counted.grid_kw,
            )

    def settle_peak_at(self, start: int) -> None:
        """A person has said what this interval drew, which ends any doubt of its peak."""
        if self.doubted_peak and self.doubted_peak[0] == start:
            self._settle_peak()

    def see_sensors(self, doubted: Sequence[Sensor]) -> None:
        self._raise_while(
            doubted,
            "sensor_doubted",
            "{sensors} jumped in a way that the other measurements do not bear out, and is not "
            "being believed; check its sensor and its link",
            sensors=joined(" and ", map(setting, doubted)),
        )

    def see_claim(self, site: Site, claim: Claim, instant: int, latest: int, now: float) -> Hold:
        """The arguments are those of `Holders.see`."""
        hold = self.holders.see(claim, instant, latest, site.step, now)
        self._raise_while(
            self.holders.are_several,
            "two_controllers",
            "more than one controller is running for this site, and only one is obeyed; stop the "
            "others, or give each a site of its own",
        )
        self._raise_while(
            hold.clock_is_behind,
            "controller_clock",
            "a controller's clock says {at:%Y-%m-%d %H:%M}, which is in the past, so it records "
            "nothing; set that clock by NTP",
            at=local(instant, site.zone),
        )
        return hold

    def _see_controllers_word(self, report: Metered) -> None:
        self.see_sensors(report.doubted_sensors or ())
        self._raise_while(
            report.generator_exported,
            "generator_exporting",
            "the generator fed the grid, against its setpoint, and was stopped; if its output is "
            "fixed, make that {generator.min_load_kw}",
        )
        self._raise_while(
            report.battery_charge_failed,
            "battery_not_charging",
            "the battery takes no charge although it has room, and is still used to discharge; "
            "check its temperature and its mode, or set {battery.max_soc_percent}",
        )

    def _settle_peak(self) -> None:
        self.doubted_peak = None
        self.alarms.pop("peak_doubted", None)

    def _raise_while(self, cause: object, code: str, template: str, **values: Any) -> None:
        self.alarms.pop(code, None)
        if cause:
            self._raise(code, template, **values)

    def _raise(self, code: str, template: str, **values: Any) -> None:
        self.alarms[code] = notice(code, template, **values)

    def _fail(self, site: Site, entry: Entry, fault: str, **values: float) -> None:
        self.failed_at = min(self.failed_at or entry.start, entry.start)
        template = (
            "the generator " + fault + ", at {at:%Y-%m-%d %H:%M}, and has not been seen to follow "
            "since; check the engine, its mode switch, its meter and {generator.start_seconds}"
        )
        self._raise(NOT_FOLLOWING, template, at=local(entry.start, site.zone), **values)

    def _fail_battery(self, site: Site, start: int, fault: str, **values: float) -> None:
        self.battery_failed_at = max(self.battery_failed_at or start, start)
        template = (
            "the battery " + fault + ", at {at:%Y-%m-%d %H:%M}, and has not been seen to follow "
            "since; check its inverter, its mode and the sign of its meter"
        )
        self._raise(BATTERY_NOT_FOLLOWING, template, at=local(start, site.zone), **values)

    def _see_battery_power(self, site: Site, available_kw: float) -> None:
        self.alarms.pop(BATTERY_LIMITED, None)
        if not site.battery:
            self.battery_failed_at = None
            self.alarms.pop(BATTERY_NOT_FOLLOWING, None)
        elif not available_kw:
            self._raise(BATTERY_LIMITED, "the battery is out of service")
        elif available_kw < (1 - NOTICEABLE) * site.battery.power_kw:
            template = "the battery can give only {kw:g} of its {power_kw:g} kW"
            self._raise(BATTERY_LIMITED, template, kw=available_kw, power_kw=site.battery.power_kw)

    def _see_demand(self, site: Site, demand_kw: float) -> None:
        """A coarse meter often repeats itself, so twice its longest stretch so far is allowed."""
        if demand_kw != self.steady_kw:
            longest = max(self.longest_steady_intervals, self.steady_intervals)
            self.steady_kw, self.steady_intervals = demand_kw, 0
            self.longest_steady_intervals = longest
        self.steady_intervals += 1
        usual_hours = 2 * self.longest_steady_intervals * site.hours
        allowed_hours = min(max(usual_hours, FROZEN_HOURS), FROZEN_HOURS_IF_COARSE)
        self.alarms.pop(FROZEN, None)
        if (hours := self.steady_intervals * site.hours) > allowed_hours:
            template = (
                "the demand has been exactly {kw:g} kW for {hours:.0f} hours; check the meter"
            )
            self._raise(FROZEN, template + " and its link", kw=demand_kw, hours=hours)

    def _see_grid(self, site: Site, grid_kw: float) -> None:
        self.alarms.pop(OVER_IMPORT, None)
        if grid_kw > (site.max_import_kw or inf) + NEGLIGIBLE_KW:
            template = (
                "the grid draw of {kw:g} kW is above {max_import_kw} ({most_kw:g}); shed load"
            )
            page = "the grid draw of {kw:g} kW is above {max_import_kw} ({most_kw:g} kW); shed load"
            self._raise(OVER_IMPORT, template, page=page, kw=grid_kw, most_kw=site.max_import_kw)

    def _see_excess(self, site: Site, entry: Entry, wanted_kw: float) -> None:
        excess = entry.generator_kw - wanted_kw > site.generator.capacity_kw / 4
        self.unasked_intervals = self.unasked_intervals + 1 if excess and not entry.outage else 0
        if self.failed_at is None:
            self.alarms.pop(NOT_FOLLOWING, None)
            if self.unasked_intervals >= UNASKED_INTERVALS:
                template = (
                    "the generator keeps making far more than is wanted, lately {kw:.0f} kW; "
                    "check whether it was left in manual"
                )
                self._raise(NOT_FOLLOWING, template, kw=entry.generator_kw)


_WATCH = TypeAdapter(Watch)
