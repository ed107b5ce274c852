"""A site's settings."""

from functools import cache, cached_property
from math import ceil
from typing import Annotated, Any, Literal, Self, get_args
from zoneinfo import ZoneInfo, available_timezones

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    field_validator,
    model_validator,
)

from peakshave.engine.calendar import Billing, utc_offset
from peakshave.engine.fields import (
    NUMERIC,
    Amount,
    Fraction,
    Label,
    Number,
    Positive,
    Strict,
    about,
)
from peakshave.engine.tariff import Tariff
from peakshave.errors import nearest

PolicyName = Literal["auto", "bed", "red", "lambda-bed", "lambda-red", "fixed-limit", "grid-only"]
POLICY_NAMES: tuple[PolicyName, ...] = get_args(PolicyName)
LONGEST_WAIT_MINUTES = 24 * 60
Minutes = Annotated[float, Field(ge=0, le=LONGEST_WAIT_MINUTES), NUMERIC]
JANUARY, JULY = 1767225600, 1782864000  # of 2026, to compare a zone's two offsets

EXAMPLE: dict[str, Any] = {
    "name": "Plant 7",
    "timezone": "America/New_York",
    "interval_minutes": 15,
    "max_demand_kw": 2000,
    "tariff": {"demand_charge_per_kw": 20},
    "generator": {"capacity_kw": 300, "cost_per_kwh": 0.3},
}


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
    start_cost: Amount = about("Money per start.", 15, default=0.0)
    max_hours_per_year: Amount | None = about(
        "Running hours permitted per calendar year. Default: no limit.", 500, default=None
    )

    @model_validator(mode="after")
    def _can_run(self) -> Self:
        if self.min_load_kw > self.capacity_kw:
            raise ValueError("min_load_kw is above capacity_kw, so it could never run")
        return self

    @cached_property
    def lowest_kw(self) -> float:
        """Running means output above 0, so a minimum run needs some load to run at."""
        return self.min_load_kw or (self.capacity_kw / 100 if self.min_run_minutes else 0.0)

    def shortest_run(self, interval_minutes: int) -> int:
        """In intervals."""
        return max(ceil(self.min_run_minutes / interval_minutes), 1)

    @cached_property
    def counts_runs(self) -> bool:
        """Whether being on or off matters, apart from the energy made."""
        limited = self.max_hours_per_year is not None
        return bool(self.lowest_kw or self.min_off_minutes or self.start_cost or limited)


class Policy(Strict):
    """How the grid limit is chosen."""

    name: PolicyName = about("`auto` needs no forecast and no tuning.", "auto", default="auto")
    distrust: Fraction = about(
        "λ: 0 trusts the forecast fully, 1 not at all.", 0.5, default=0.5, alias="lambda"
    )
    seed: Annotated[int, Field(ge=0, lt=2**53), NUMERIC] | None = about(
        "Makes the draws of `red` and `lambda-red` repeatable.", 7, default=None
    )
    price_floor_per_kwh: Number | None = about(
        "The lowest price that `red` and `lambda-red` expect, money per kWh. "
        "Default: the last cycle's lowest, else the first reading's.",
        0.02,
        default=None,
    )
    limit_kw: Amount | None = about("The limit that `fixed-limit` holds, kW.", 700, default=None)
    built_in_forecast: StrictBool = about(
        "Lets `lambda-bed` and `lambda-red` use the built-in forecast when given none.",
        False,
        default=False,
    )

    @model_validator(mode="after")
    def _has_limit(self) -> Self:
        if self.name == "fixed-limit" and self.limit_kw is None:
            raise ValueError("fixed-limit needs limit_kw")
        return self

    @property
    def randomised(self) -> bool:
        return self.name in ("red", "lambda-red")

    def distrust_with(self, forecast: bool) -> float:
        """With no forecast λ counts as 1, which is BED or RED."""
        return self.distrust if forecast and self.takes_forecast else 1.0

    @property
    def takes_forecast(self) -> bool:
        return self.name in ("auto", "lambda-bed", "lambda-red")


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, str) and value.isdecimal() else value


def without_report(body: Any) -> Any:
    """Drops what the service adds to a site, so that one can be fetched, edited and sent back."""
    added = "site_id", "version", "warnings"
    return {k: v for k, v in body.items() if k not in added} if isinstance(body, dict) else body


@cache
def zone_names() -> frozenset[str]:
    return frozenset(available_timezones() - {"localtime", "Factory"})


class Site(Strict):
    """One utility meter with one generator behind it."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    name: Label = about("For people.", "Plant 7", default="")
    timezone: str = about("IANA zone. Fixed once there are readings.", "America/New_York")
    interval_minutes: Annotated[Literal[5, 15, 30, 60], BeforeValidator(_whole)] = about(
        "How often the controller posts. It should equal the utility's demand window: a longer "
        "one understates the peak. Fixed once there are readings.",
        15,
        default=60,
    )
    max_demand_kw: Positive = about(
        "A reading beyond plus or minus this many kW is refused as a meter fault.", 2000
    )
    billing: Billing = about("When cycles start.", {"start_day": 1}, default=Billing())
    tariff: Tariff = about("What the utility charges.", EXAMPLE["tariff"])
    generator: Generator = about("The engine.", EXAMPLE["generator"])
    policy: Policy = about("How the limit is chosen.", {"name": "auto"}, default=Policy())

    @field_validator("timezone")
    @classmethod
    def _known_zone(cls, name: str) -> str:
        if name not in zone_names():
            like = nearest(name, sorted(zone_names()))
            raise ValueError(f"is not an IANA time zone; the nearest known one is '{like}'")
        return name

    @model_validator(mode="after")
    def _intervals_survive_clock_changes(self) -> Self:
        if (utc_offset(JULY, self.zone) - utc_offset(JANUARY, self.zone)) % self.step:
            raise ValueError("interval_minutes: this zone's clocks move by 30 minutes; use 30")
        return self

    @model_validator(mode="after")
    def _prices_are_per_kwh(self) -> Self:
        tariff = self.tariff
        listed = [period.price_per_kwh for period in tariff.charges.energy_prices]
        highest = max(
            map(abs, [tariff.energy_price_per_kwh or 0, tariff.export_price_per_kwh, *listed])
        )
        if highest > self.max_price_per_kwh:
            raise ValueError(
                f"tariff: a price of {highest:g} is beyond max_price_per_kwh "
                f"({self.max_price_per_kwh:g}); give prices per kWh, or raise it"
            )
        return self

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @cached_property
    def step(self) -> int:
        """An interval in seconds."""
        return self.interval_minutes * 60

    @cached_property
    def hours(self) -> float:
        """An interval in hours."""
        return self.interval_minutes / 60

    @property
    def max_price_per_kwh(self) -> float:
        return self.tariff.max_price_per_kwh or 50 * self.generator.cost_per_kwh
