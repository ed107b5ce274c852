"""What the engine was told and what it does, with the time spent in each state. Pure."""

from dataclasses import dataclass
from math import inf

from peakshave.control.samples import Sample
from peakshave.guidance import Equipment
from peakshave.site_time import DAY

LONG_AGO = 2.0 * DAY  # longer than any minimum run or rest
SETTLE_SECONDS = 20  # a change that nobody asked for must last this long to be believed
UNLOAD_SECONDS = 60  # allowed for the output to fall to 0 after a stop
UNSEEN_SECONDS = 10  # added to a rest, as the last of the output hides in the meter's noise
PATIENCE_SECONDS = 180  # beyond the start time, before an engine counts as not following
RETRY_SECONDS = 60  # the least pause after a failed start
RETRY_SECONDS_WHEN_DEAD = 1800  # and after three in a row, to spare the starter
EXPORT_SECONDS = 20  # longer than a meter may trail, or a setpoint take to arrive
PERMIT_RESERVE_SECONDS = 90  # permitted time that is kept for stopping


@dataclass
class EngineClocks:
    run: bool = False  # the request
    request_seconds: float = LONG_AGO  # since the request last changed
    setpoint_kw: float = 0.0
    producing: bool = False  # as metered
    state_seconds: float = LONG_AGO  # since that last changed
    doubt_seconds: float = 0.0  # for which the meter has contradicted `producing`
    short_seconds: float = 0.0  # for which it has given under half of its setpoint
    tripped: bool = False  # its output has vanished in mid-run
    failures: int = 0  # starts in a row that failed, or runs that tripped
    permit_seconds: float = inf  # left this year
    export_seconds: float = 0.0  # for which it has fed the grid, and its output has not fallen
    export_kw: float = 0.0  # its output when that began
    fixed_kw: float = 0.0  # the same once it has been stopped for that, until it is seen to follow

    def advance(self, equipment: Equipment, seconds: float, output_kw: float | None) -> bool:
        """Lets time pass, and returns whether the engine has started. None is an unknown output."""
        self.request_seconds += seconds
        self.state_seconds += seconds
        had_time = self.run and self.request_seconds > equipment.start_seconds
        if output_kw is None:  # it is taken to obey
            unloading = self.producing and self.request_seconds < UNLOAD_SECONDS
            producing = (had_time or self.producing) if self.run else unloading
        else:
            producing = output_kw > 0
            short = had_time and output_kw < self.setpoint_kw / 2
            self.short_seconds = self.short_seconds + seconds if short else 0.0
            if self.run and producing:
                self.failures = 0
        self.doubt_seconds = self.doubt_seconds + seconds if producing != self.producing else 0.0
        if producing == self.producing or (
            producing != self.run and self.doubt_seconds < SETTLE_SECONDS
        ):
            return False
        self.producing, self.state_seconds, self.doubt_seconds = producing, 0.0, 0.0
        well_under_way = self.request_seconds > equipment.start_seconds + UNLOAD_SECONDS
        self.tripped = self.run and not producing and well_under_way
        return producing

    def see_export(self, equipment: Equipment, seconds: float, sample: Sample) -> None:
        """An engine with only a start and a stop, or one left in manual, ignores its setpoint."""
        noise_kw, output_kw = equipment.noise_kw, sample.output_kw
        above = self.run and output_kw > self.setpoint_kw + noise_kw
        unloading = output_kw < self.export_kw - 2 * noise_kw
        if above and sample.grid_kw < -noise_kw and not unloading:
            self.export_seconds += seconds
        else:
            self.export_seconds, self.export_kw = 0.0, output_kw
        under_way = self.run and self.producing and self.state_seconds > PATIENCE_SECONDS
        follows = under_way and not above and output_kw < 0.9 * self.fixed_kw
        if self.export_seconds >= EXPORT_SECONDS:
            self.fixed_kw = output_kw
        elif follows or equipment.min_load_kw > 0.9 * self.fixed_kw:
            self.fixed_kw = 0.0

    def told_kw(self) -> float | None:
        """What its meter should show. None while it starts or stops, or has a will of its own."""
        if self.run != self.producing or self.state_seconds < SETTLE_SECONDS:
            return None
        return self.setpoint_kw if self.run else 0.0

    def command(self, run: bool, setpoint_kw: float) -> None:
        if run != self.run:
            if self.has_failed:
                self.failures += 1
            self.run, self.request_seconds, self.short_seconds = run, 0.0, 0.0
            self.tripped, self.export_seconds = False, 0.0
        self.setpoint_kw = setpoint_kw

    def may_start(self, equipment: Equipment) -> bool:
        """Whether it has rested, and has enough permitted time left for a whole run."""
        shortest_run = equipment.start_seconds + equipment.min_run_minutes * 60 + UNLOAD_SECONDS
        if self.permit_seconds < shortest_run + PERMIT_RESERVE_SECONDS:
            return False
        rest = equipment.min_off_minutes * 60
        if self.failures:  # its meter may be what failed, so it gets its rest all the same
            pause = RETRY_SECONDS if self.failures < 3 else RETRY_SECONDS_WHEN_DEAD
            return self.request_seconds >= max(rest, pause)
        if self.producing:  # taking over a run that someone else began is no start
            return not rest or self.runs_unasked
        return not rest or min(self.state_seconds, self.request_seconds) >= rest + UNSEEN_SECONDS

    def may_stop(self, equipment: Equipment) -> bool:
        """Whether the minimum run is over. It counts from when the engine took load."""
        minimum = equipment.min_run_minutes * 60
        return not minimum or (self.producing and self.state_seconds >= minimum)

    @property
    def must_stop(self) -> bool:
        exports = self.export_seconds >= EXPORT_SECONDS
        return exports or self.has_failed or self.permit_seconds <= PERMIT_RESERVE_SECONDS

    @property
    def has_failed(self) -> bool:
        """Each retry is given longer, in case the engine is just slower than its settings say."""
        patience = PATIENCE_SECONDS * min(self.failures + 1, 3)
        return self.tripped or (not self.producing and self.short_seconds > patience)

    @property
    def falls_short(self) -> bool:
        return self.tripped or self.short_seconds > PATIENCE_SECONDS

    @property
    def runs_unasked(self) -> bool:
        unasked_seconds = min(self.request_seconds, self.state_seconds)
        return self.producing and not self.run and unasked_seconds > PATIENCE_SECONDS

    @property
    def is_following(self) -> bool:
        return not (self.failures or self.falls_short or self.runs_unasked or self.fixed_kw)
