"""A site's generator: its size, its costs and the limits of its engine."""

from functools import cached_property
from math import ceil
from typing import Annotated, Self

from pydantic import Field, StrictBool, model_validator

from peakshave.settings.fields import NUMERIC, Amount, Positive, Strict, about
from peakshave.text import say

LONGEST_WAIT_MINUTES = 24 * 60
Minutes = Annotated[float, Field(ge=0, le=LONGEST_WAIT_MINUTES), NUMERIC]
MOST_OVERLOAD = 1.5  # times its size: a generator or a battery that shows more has a meter fault


def meter_offset_kw(rating_kw: float) -> float:
    """How far from 0 the meter of idle equipment may read: 1% of the equipment's rating."""
    return rating_kw / 100


class Generator(Strict):
    """The engine. Its limits bind every policy."""

    capacity_kw: Amount = about("Highest output, kW.", 300)
    cost_per_kwh: Positive = about("Fuel and wear, money per kWh.", 0.3)
    ramp_kw_per_hour: Positive | None = about(
        "Fastest change of output, kW per hour. Default: no limit.", 1200, default=None
    )
    allow_surplus: StrictBool = about(
        "True where a load bank can take output above the load.", False, default=False
    )
    min_import_kw: Amount = about("Grid draw that it must leave, kW.", 0, default=0.0)
    min_load_kw: Amount = about("Lowest output while running, kW.", 90, default=0.0)
    min_run_minutes: Minutes = about("Shortest run, minutes.", 60, default=0.0)
    min_off_minutes: Minutes = about("Shortest rest between runs, minutes.", 30, default=0.0)
    start_seconds: Annotated[float, Field(ge=0, le=3600), NUMERIC] = about(
        "From a request to run until it can take load, seconds.", 120, default=0.0
    )
    start_cost: Amount = about("Money per start.", 15, default=0.0)
    max_hours_per_year: Amount | None = about(
        "Running hours permitted per calendar year. Default: no limit.", 500, default=None
    )

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if self.min_load_kw > self.capacity_kw:
            raise ValueError(say("{min_load_kw} is above {capacity_kw}, so it could never run"))
        return self

    @cached_property
    def lowest_kw(self) -> float:
        """The least output while running: `min_load_kw`, or a token if a minimum run needs one."""
        return self.min_load_kw or (self.offset_kw if self.min_run_minutes else 0.0)

    @property
    def offset_kw(self) -> float:
        return meter_offset_kw(self.capacity_kw)

    @property
    def noise_kw(self) -> float:
        """The most that the meter of a stopped engine is expected to show, either side of 0."""
        return max(self.offset_kw, self.min_load_kw / 10)

    @property
    def stopped_below_kw(self) -> float:
        """`noise_kw` for one sample, which may catch the engine as it loads or unloads.

        Where runs do not matter, any output is taken as it is, since the ramp starts from it.
        """
        return (self.lowest_kw / 2 or self.offset_kw) if self.counts_runs else 0.0

    def shortest_run(self, interval_minutes: int) -> int:
        """The minimum run, in whole intervals."""
        return max(ceil(self.min_run_minutes / interval_minutes), 1)

    @cached_property
    def counts_runs(self) -> bool:
        """Whether being on or off matters, apart from the energy made."""
        limited = self.max_hours_per_year is not None
        return bool(self.lowest_kw or self.min_off_minutes or self.start_cost or limited)


# A site without a generator has one that can make nothing. Its cost is then never paid.
NO_GENERATOR = Generator(capacity_kw=0, cost_per_kwh=1)
