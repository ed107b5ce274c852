"""Doubts a change in a battery's measured charge that its power cannot explain."""

from dataclasses import dataclass
from math import isnan

from peakshave.billing.ledger import Entry
from peakshave.messages import GAUGE_JUMP_PERCENT
from peakshave.settings.site import Site
from peakshave.site_time import HOUR

MOVED_PERCENT = 1  # a gauge that has failed stands still
DOUBT_SECONDS = HOUR  # after which it is believed, unless the battery's output belies it


@dataclass
class Gauge:
    doubted_percent: float | None = None
    doubted_since: int = 0

    def believes(
        self, site: Site, previous: Entry, counted: float, measured: float, battery_failed: bool
    ) -> bool:
        """Whether to go by `measured`, in the interval after `previous`, or else by the count."""
        doubted, self.doubted_percent = self.doubted_percent, None
        if doubted is None and isnan(previous.battery_soc_percent):
            return True  # the count has no measurement behind it
        slack = GAUGE_JUMP_PERCENT + _unmetered_percent(site, previous)
        if abs(measured - counted) <= slack or battery_failed:
            return True
        if doubted is None:
            self.doubted_since = previous.start + site.step
        else:
            has_moved = MOVED_PERCENT <= abs(measured - doubted) <= slack
            has_lasted = previous.start + site.step - self.doubted_since >= DOUBT_SECONDS
            if has_moved or (has_lasted and previous.battery_kw <= 0):
                return True
        self.doubted_percent = measured
        return False


def _unmetered_percent(site: Site, entry: Entry) -> float:
    """How far the charge can be from the count, if the battery did other than the ledger says."""
    if not site.battery or not isnan(entry.run_minutes):
        return 0.0
    most_kw = max(site.battery.power_kw, abs(entry.battery_kw))
    return 100 * most_kw * site.hours / site.battery.capacity_kwh
