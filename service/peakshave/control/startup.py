"""The time from a start or restart until there are both targets and a believable sample. Pure."""

from collections import deque

from peakshave.control.command import Command, Status
from peakshave.control.loop import Loop
from peakshave.control.memory import Memory
from peakshave.control.samples import Inputs, believable, believable_battery_kw
from peakshave.guidance import Targets

TAKEOVER_SECONDS = 1800  # for which an engine that is found running is kept on with no settings
QUICK_RESTART_SECONDS = 60


class Startup:
    """It starts no engine, but does not stop one either just because the controller restarted.

    A battery rests meanwhile, as it can take up its work again at once.
    """

    def __init__(self, restored: Memory | None, max_age_seconds: float) -> None:
        self.targets: Targets | None = restored.targets if restored else None
        self.restored, self._max_age_seconds = restored, max_age_seconds
        self._ticks = deque[Inputs](maxlen=300)
        self._first_time = 0.0

    def observe(self, inputs: Inputs) -> None:
        self._ticks.append(inputs)
        self._first_time = self._first_time or inputs.time

    def loop(self) -> Loop | None:
        """The loop, brought up to date with the ticks so far, or None if it cannot begin yet."""
        while self.targets and self._ticks:
            first = self._ticks[0]
            if not (sample := believable(self.targets.equipment, first)):
                self._ticks.popleft()
                continue
            if memory := self.restored:
                memory.targets = self.targets
                memory.resume(first.time, sample.output_kw)
            else:
                memory = Memory.from_ledger(self.targets, first.time, sample.output_kw)
            if self.targets.battery:
                sample = sample._replace(
                    battery_kw=believable_battery_kw(self.targets, first) or 0.0
                )
            loop = Loop(memory, first.time, sample, self._max_age_seconds)
            for inputs in self._ticks:
                loop.observe(inputs)
            return loop
        return None

    def command(self, inputs: Inputs) -> Command:
        saved = self.restored
        if not inputs.enable:
            if saved:  # so that the run does not come back, now or after another restart
                saved.engine.command(False, 0.0)
            return Command(status=Status.DISABLED)
        if not self.targets and inputs.grid_kw is not None:
            if inputs.output_kw is None:  # the site may have no generator
                status = Status.STALE_INPUT if inputs.battery_kw is None else Status.NO_SERVICE
                return Command(status=status)
            # The capacity is not known yet, so what is meter noise is judged by the load.
            load_kw = inputs.grid_kw + inputs.output_kw
            output_kw = min(inputs.output_kw, load_kw)
            running = output_kw > max(load_kw / 50, 5.0)
            if running and abs(inputs.time - self._first_time) < TAKEOVER_SECONDS:
                return Command(True, output_kw, status=Status.NO_SERVICE)
            return Command(status=Status.NO_SERVICE)
        if saved and saved.engine.run and abs(inputs.time - saved.time) < QUICK_RESTART_SECONDS:
            return Command(True, saved.engine.setpoint_kw, status=Status.STALE_INPUT)
        return Command(status=Status.STALE_INPUT)
