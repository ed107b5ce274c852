"""The service's targets by time. Beyond the days that they cover, their last week repeats."""

from bisect import bisect_right

from peakshave.guidance import Target, Targets
from peakshave.site_time import WEEK


class Timetable:
    def __init__(self, targets: Targets) -> None:
        self._targets = targets.targets
        self._starts = [int(target.since.timestamp()) for target in targets.targets]
        self.first = self._starts[0]
        self._until = int(targets.until.timestamp()) if targets.until else self.first + WEEK
        # The first target may be for that window alone.
        self._last_week = max(self._until - WEEK, self.first + targets.interval_minutes * 60)

    def at(self, start: int) -> Target:
        if not self.first <= start < self._until:
            start = self._last_week + (start - self._last_week) % WEEK
        return self._targets[bisect_right(self._starts, start) - 1]
