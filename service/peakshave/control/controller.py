"""The closed-loop controller: the loop, and its talk with the service."""

import logging
import threading
from datetime import datetime
from math import inf
from pathlib import Path

from peakshave.client import ProblemError, UnavailableError
from peakshave.control.command import Command
from peakshave.control.loop import Loop
from peakshave.control.samples import Inputs, known, needs_generator_meter
from peakshave.control.service_link import Service, ServiceLink
from peakshave.control.startup import Startup
from peakshave.control.state_file import StateFile
from peakshave.guidance import Hold
from peakshave.messages import GAUGE_SLACK_PERCENT, within_gauge

RETRY_SECONDS = 10
LEASE_WINDOWS = 3  # after which a silent holder has lost the site
GRACE_SECONDS = 60  # beyond `refresh_seconds`, before a `sync` that is never called shows
log = logging.getLogger("peakshave")


class Controller:
    """Steers each window's mean grid draw to the service's limit, with engine and battery.

    `state_file` keeps the engine's clocks, the limits and unsent reports across a restart.
    `max_age_seconds` is how long a good sample stands in for bad ones. `refresh_seconds` is the
    longest time between two requests; each window makes its own in any case.
    """

    def __init__(
        self,
        client: Service,
        *,
        state_file: Path | str | None = None,
        max_age_seconds: float = 30.0,
        refresh_seconds: float = 900.0,
    ) -> None:
        self._link = ServiceLink(client)
        self._refresh_seconds = refresh_seconds
        self._file = StateFile(Path(state_file), client.site_id) if state_file else None
        self._startup = Startup(self._file.load() if self._file else None, max_age_seconds)
        self._loop: Loop | None = None
        self._lock = threading.Lock()  # over those two; never held across the network or the disk
        self._syncing, self._saving = threading.Lock(), threading.Lock()

        self._failure: str | None = None  # the kind of the latest exchange's failure
        self._asked_at = -inf
        self._posted_for: int | None = None  # the start of the latest window that was decided
        self._targets_for: int | None = None  # and of the one that the targets were fetched for
        self._reported_seconds = 0.0  # of permitted time, since the targets were fetched
        self._enabled, self._hold = True, Hold()
        self._claimed_for: tuple[int, bool] | None = None  # the window, and whether it was enabled

    def tick(
        self,
        now: datetime,
        grid_kw: float | None,
        generator_kw: float | None = None,
        *,
        battery_kw: float | None = None,
        battery_soc_percent: float | None = None,
        enable: float | None = True,
        price_per_kwh: float | None = None,
        generator_available_kw: float | None = None,
        battery_available_kw: float | None = None,
    ) -> Command:
        """The command until the next tick. Call it every 1 to 10 s; it never waits on the network.

        A measurement may be None or NaN. Those of equipment that the site lacks are ignored.
        """
        enable, soc_percent = known(enable), known(battery_soc_percent)
        if soc_percent is not None:
            is_possible = abs(soc_percent - within_gauge(soc_percent)) <= GAUGE_SLACK_PERCENT
            soc_percent = within_gauge(soc_percent) if is_possible else None
        self._enabled = enable is None or enable > 0
        inputs = Inputs(
            time=_epoch_seconds(now),
            grid_kw=known(grid_kw),
            output_kw=known(generator_kw),
            battery_kw=known(battery_kw),
            battery_soc_percent=soc_percent,
            enable=self._enabled and self._hold.holds_site,
            price_per_kwh=known(price_per_kwh),
            available_kw=_availability_kw(generator_available_kw),
            battery_available_kw=_availability_kw(battery_available_kw),
        )
        with self._lock:
            if self._loop:
                self._loop.observe(inputs)
            else:
                self._startup.observe(inputs)
                self._loop = self._startup.loop()
            if self._loop:
                overdue = abs(inputs.time - self._asked_at) > self._refresh_seconds + GRACE_SECONDS
                cut_off = self._failure or overdue or self._hold.clock_is_behind
                return self._loop.command(connected=not cut_off)
            return self._startup.command(inputs)

    @property
    def knows_site(self) -> bool:
        """Whether it has the site's settings, from the service or from the state file."""
        return bool(self._loop or self._startup.targets)

    @property
    def meters(self) -> tuple[str, ...]:
        """The names of the power measurements that the site's equipment calls for.

        Until the site's settings are known, they are the grid's and the generator's.
        """
        with self._lock:
            targets = self._loop.memory.targets if self._loop else self._startup.targets
        names = ["grid_kw"]
        if not targets or needs_generator_meter(targets.equipment):
            names.append("generator_kw")
        if targets and targets.equipment.battery_power_kw:
            names.append("battery_kw")
        return tuple(names)

    def sync(self, now: datetime) -> None:
        """Does whatever is due with the service, and logs any failure. It may run in a thread."""
        time = _epoch_seconds(now)
        with self._syncing:
            self.save()
            if self._failure and abs(time - self._asked_at) < RETRY_SECONDS:
                return
            try:
                self._exchange(time)
            except (ProblemError, UnavailableError) as error:
                kind = error.code if isinstance(error, ProblemError) else "unavailable"
                if kind != self._failure:
                    log.warning("holding the last limits, as the service failed: %s", error)
                self._failure, self._asked_at = kind, time
            else:
                self._failure = None
            self.save()

    def save(self) -> None:
        """Writes the state file, if there is one and it is out of date. `sync` does this too."""
        if not self._file:
            return
        with self._saving:
            with self._lock:
                memory = self._loop.memory if self._loop else self._startup.restored
                copy = memory and memory.copy()
            if copy:
                self._file.save(copy)

    def _exchange(self, time: float) -> None:
        """The claim, and the reports, which set the peak. Then the reading and its targets."""
        due = bool(self._failure) or abs(time - self._asked_at) >= self._refresh_seconds
        if due and not self._loop:
            self._fetch_targets(time, int(time))
        if not (loop := self._loop):
            return
        start = loop.window.start
        reading = None
        if self._claim(loop, time, due):
            self._send_reports(loop)
            with self._lock:
                start = loop.window.start
                reading = loop.reading() if start != self._posted_for else None
        if reading:
            try:
                self._link.post(reading)
            except ProblemError:
                self._fetch_targets(time, start)  # the standing limits are still worth having
                raise
            self._posted_for, self._targets_for = start, None
        if due or self._targets_for != start:
            self._fetch_targets(time, start)

    def _claim(self, loop: Loop, time: float, due: bool) -> bool:
        """Whether this controller may write to the ledger."""
        asked, last = (loop.window.start, self._enabled), self._hold
        if asked != self._claimed_for or (due and last != Hold()):
            self._hold = self._link.claim(time, self._enabled)
            _log_change(last, self._hold)
            with self._lock:
                self._forget_what_is_not_ours(loop, last)
            self._claimed_for = asked
        return self._hold == Hold()

    def _forget_what_is_not_ours(self, loop: Loop, last: Hold) -> None:
        """Drops reports that were timed by a wrong clock, or that the holder has made."""
        memory, window = loop.memory, loop.window
        if self._hold.clock_is_behind:  # windows that ended before it went back now lie ahead
            memory.drop_reports_before(window.start)
        elif last.clock_is_behind and self._claimed_for:  # the window in which it was set
            memory.drop_reports_before(self._claimed_for[0] + window.length)
        elif not self._hold.holds_site:  # the latest are kept, in case the holder has just gone
            memory.drop_reports_before(window.start - LEASE_WINDOWS * window.length)
            memory.unreported_seconds = 0.0

    def _send_reports(self, loop: Loop) -> None:
        while report := loop.next_report():
            taken = self._link.report(report)
            self._targets_for = None  # it may have set a peak
            with self._lock:
                self._reported_seconds += loop.memory.settle(report, taken)

    def _fetch_targets(self, time: float, start: int) -> None:
        targets = self._link.targets(start)
        with self._lock:
            if self._loop:
                self._loop.take(targets, self._reported_seconds)
            else:
                self._startup.targets = targets
                self._loop = self._startup.loop()
        self._asked_at, self._targets_for, self._reported_seconds = time, start, 0.0


def _log_change(last: Hold, hold: Hold) -> None:
    if last.holds_site and not hold.holds_site:
        log.error("another controller holds this site, so this one commands nothing")
    if hold.clock_is_behind and not last.clock_is_behind:
        log.error("this clock is behind the site's ledger, so nothing is recorded; set it by NTP")


def _availability_kw(given: float | None) -> float | None:
    kw = known(given)
    return None if kw is None else max(kw, 0.0)


def _epoch_seconds(now: datetime) -> float:
    if now.utcoffset() is None:
        raise ValueError("now must have a time zone, as datetime.now(UTC) has")
    return now.timestamp()
