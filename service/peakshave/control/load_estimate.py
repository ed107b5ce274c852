"""The load without its noise, and how far it has been moving. Pure."""

from collections import deque
from math import exp

from peakshave.control.samples import Sample

SMOOTHING_SECONDS = 25
INRUSH_SECONDS = 15  # a leap is believed in full only once it has lasted this long
SWING_SECONDS = 300  # the span of a swing, and how long swings are remembered


class LoadEstimate:
    """Each figure is a first-order filter: new = old + weight * (input - old)."""

    def __init__(self, load_kw: float) -> None:
        self.now_kw = load_kw  # the latest sample
        self.kw = load_kw  # smoothed
        self.swing_kw = 0.0  # the usual change of `kw` in five minutes
        self.jitter_kw = 0.0  # the usual distance of a sample from `kw`
        self._age = self._leap_seconds = 0.0
        self._earlier = deque([(0.0, load_kw)])  # (age, kw) for the last five minutes

    def update(self, load_kw: float, seconds: float) -> None:
        """Takes in a sample that came this long after the last."""
        self.now_kw = load_kw
        if not seconds:
            return
        self._age += seconds
        change_kw = load_kw - self.kw
        usual_kw = abs(self.kw) / 20 + 4 * self.jitter_kw
        self._leap_seconds = self._leap_seconds + seconds if abs(change_kw) > usual_kw else 0.0
        if self._leap_seconds < INRUSH_SECONDS:
            change_kw = min(max(change_kw, -usual_kw), usual_kw)
        self.kw += (1 - exp(-seconds / SMOOTHING_SECONDS)) * change_kw
        self._earlier.append((self._age, self.kw))
        while self._earlier[1][0] <= self._age - SWING_SECONDS:
            self._earlier.popleft()
        weight = min(seconds / min(self._age, SWING_SECONDS), 1.0)  # a plain mean at first
        self.swing_kw += weight * (abs(self.kw - self._earlier[0][1]) - self.swing_kw)
        jitter_kw = min(abs(change_kw), abs(load_kw) / 10)  # a real step is no jitter
        self.jitter_kw += weight * (jitter_kw - self.jitter_kw)


class RecentSamples:
    """The last minutes' loads, from which the next window's is guessed."""

    def __init__(self) -> None:
        self._loads = deque[tuple[float, float]]()  # (time, kW), without any rise that is in doubt
        self._doubted_kw: list[float] = []  # that rise, in each of the latest

    def __len__(self) -> int:
        return len(self._loads)

    def add(self, time: float, sample: Sample, seconds: float) -> None:
        """Keeps this many seconds."""
        doubted_kw = max(sample.leap_kw, 0.0)
        self._loads.append((time, sample.load_kw - doubted_kw))
        if doubted_kw or self._doubted_kw:
            self._doubted_kw.append(doubted_kw)
        while abs(time - self._loads[0][0]) >= seconds:
            self._loads.popleft()

    def end_leap(self, lasting_kw: float) -> None:
        for back, rise_kw in enumerate(self._doubted_kw[::-1][: len(self._loads)], 1):
            time, load_kw = self._loads[-back]
            self._loads[-back] = time, load_kw + min(rise_kw, lasting_kw)
        self._doubted_kw = []

    def guess_kw(self, time: float, seconds: float) -> float | None:
        """The mean, as one sample may be an inrush. So may most of a few: then it is the lowest."""
        loads = [(at, kw) for at, kw in self._loads if abs(time - at) < seconds]
        if not loads:
            return None
        if abs(time - loads[0][0]) < INRUSH_SECONDS:
            return min(kw for _, kw in loads)
        return sum(kw for _, kw in loads) / len(loads)
