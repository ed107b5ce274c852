"""Doubts measurements that are possible, but that nothing else bears out. Pure.

Any one sensor may be wrong for five minutes. So a doubt that lasts a little longer is given up.
"""

from collections import deque
from dataclasses import dataclass
from math import exp, inf

from peakshave.control.load_estimate import SMOOTHING_SECONDS
from peakshave.control.samples import REFRESH_SECONDS
from peakshave.site_time import WEEK

DOUBT_SECONDS = 330
LEAP_SHARE = 0.15  # of the load: a smaller change is believed at once
LIKE_SHARE = 1.25  # a blip up to this many times an earlier one is the site's habit


class MeterCheck:
    """Notices a generator's or a battery's meter that leaves its setpoint, unseen by the grid's.

    If the equipment had really left it, the grid would have taken up the difference. So whichever
    of the two leaves the load as it was is believed.
    """

    def __init__(self) -> None:
        self._loads = deque[tuple[float, float]]()  # (time, kW), from when the two last agreed
        self.doubted_seconds = 0.0

    def believed_kw(
        self, time: float, metered_kw: float, told_kw: float | None, rest_kw: float, slack_kw: float
    ) -> float:
        """`told_kw` is None if it need not be at its setpoint. `rest_kw` is the other meters'."""
        loads, self.doubted_seconds = self._loads, 0.0
        if told_kw is None:
            loads.clear()
        elif abs(metered_kw - told_kw) <= slack_kw:
            loads.append((time, rest_kw + metered_kw))
            while abs(time - loads[0][0]) > REFRESH_SECONDS:  # either meter may be the slower
                loads.popleft()
        elif loads and 0 <= (seconds := time - loads[-1][0]) < DOUBT_SECONDS:
            change_kw = min(abs(rest_kw + metered_kw - load_kw) for _, load_kw in loads)
            if change_kw > max(2 * abs(rest_kw + told_kw - loads[-1][1]), slack_kw):
                self.doubted_seconds = seconds
                return told_kw
        return metered_kw


@dataclass
class Habit:
    """The largest blip of the last week, one way."""

    kw: float = 0.0
    time: float = 0.0

    def size_kw(self, time: float) -> float:
        return self.kw if abs(time - self.time) < WEEK else 0.0


class LeapCheck:
    """Notices a sudden change of load, and then whether it lasts or is only a blip.

    The grid's meter has no other to check it. So the first blip of its size may be a fault, and is
    doubted. One like it within a week is taken to be the site's own.
    """

    def __init__(self, load_kw: float, habits: tuple[Habit, Habit]) -> None:
        self._habits = habits  # of falls, and of rises
        self._level_kw = load_kw  # smoothed, and held during a leap
        self._seconds = 0.0
        self.size_kw = 0.0  # of the leap that is in doubt; below 0 for a fall

    def away_kw(self, load_kw: float) -> float:
        """The part of this load that is in doubt."""
        return load_kw - self._level_kw if self.size_kw else 0.0

    def update(self, time: float, seconds: float, load_kw: float, least_kw: float) -> float | None:
        """Once a leap is decided, returns the most of it to believe: 0 kW for a blip.

        A second leap on top of the first begins the wait again, as either may be the fault.
        """
        change_kw = load_kw - self._level_kw
        habit = self._habits[(self.size_kw or change_kw) > 0]
        usual_kw = max(
            LEAP_SHARE * abs(self._level_kw + self.size_kw),
            LIKE_SHARE * habit.size_kw(time),
            least_kw,
        )
        self._seconds += seconds
        if abs(change_kw) > abs(self.size_kw) + usual_kw and change_kw * self.size_kw >= 0:
            self.size_kw, self._seconds = change_kw, 0.0
        if not self.size_kw:
            self._level_kw += (1 - exp(-seconds / SMOOTHING_SECONDS)) * change_kw
            return None
        share_left = change_kw / self.size_kw
        if share_left >= 0.5 and self._seconds < DOUBT_SECONDS:
            self.size_kw = max(self.size_kw, change_kw, key=abs)
            return None
        size_kw, self.size_kw = abs(self.size_kw), 0.0
        lasting_kw = 0.0
        if share_left >= 0.5:
            lasting_kw, self._level_kw = abs(change_kw), load_kw
            if size_kw - lasting_kw <= usual_kw:
                return inf
        if share_left > -0.5:  # or else it has leapt again, the other way
            habit.kw, habit.time = size_kw - lasting_kw, time
        return lasting_kw
