"""Keeps `grid_kw` beside the `generator_kw` and `battery_kw` of the same moment.

The load is their sum, and most clients write them one at a time. Beside an old grid value, each kW
that the engine added would seem to be more load. Beside an old output, it would seem to be less.
"""

from collections.abc import Collection, Mapping
from math import inf

PAIRING_SECONDS = 0.5  # under the shortest cycle of writes, so that two cycles are not mixed


class MeterPair:
    """A value waits briefly for the other meters'. `now` is in seconds, and never goes back."""

    def __init__(self) -> None:
        self._latest: dict[str, float] = {}
        self._paired: dict[str, float] = {}
        self._waiting: set[str] = set()
        self._waiting_since = self._grid_came_at = -inf

    def take(self, good: Mapping[str, float], expected: Collection[str], now: float) -> None:
        """Takes the values of one meter or of several. `expected` names all that are alive."""
        self._end_a_long_wait(now)
        if not self._waiting:
            self._waiting_since = now
        if "grid_kw" in good:
            self._grid_came_at = now
        self._latest |= good
        self._waiting |= good.keys()
        if self._waiting.issuperset(expected):
            self.pair()

    def pair(self) -> None:
        """Takes the latest values to be of one moment."""
        self._paired = dict(self._latest)
        self._waiting = set()

    def values(self, now: float) -> Mapping[str, float]:
        """The latest values of one moment, by name."""
        self._end_a_long_wait(now)
        return self._paired

    def _end_a_long_wait(self, now: float) -> None:
        """A lone grid value is then used. A lone output is kept for the next grid value."""
        if self._waiting and now - self._waiting_since >= PAIRING_SECONDS:
            if self._waiting_since - self._grid_came_at < PAIRING_SECONDS:
                self.pair()
            self._waiting = set()
