"""A site's settings."""

from functools import cache, cached_property
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import BeforeValidator, ConfigDict, field_validator, model_validator

from peakshave.errors import nearest
from peakshave.settings.battery import Battery
from peakshave.settings.billing_dates import Billing
from peakshave.settings.fields import LARGEST, Label, Positive, Strict, about
from peakshave.settings.generator import NO_GENERATOR, Generator
from peakshave.settings.policy import Policy
from peakshave.settings.tariff import Tariff
from peakshave.site_time import utc_offset
from peakshave.text import at_field, named, say, setting

JANUARY, JULY = 1767225600, 1782864000  # of 2026, to compare a zone's two offsets

EXAMPLE: dict[str, Any] = {
    "name": "Plant 7",
    "timezone": "America/New_York",
    "interval_minutes": 15,
    "max_demand_kw": 2000,
    "tariff": {"demand_charge_per_kw": 20},
    "generator": {"capacity_kw": 300, "cost_per_kwh": 0.3},
}


def _whole(value: Any) -> Any:
    return int(value) if isinstance(value, str) and value.isdecimal() else value


def without_report(body: Any) -> Any:
    """Drops what the service adds to a site, so that one can be fetched, edited and sent back."""
    added = "site_id", "version", "warnings", "notices"
    return {k: v for k, v in body.items() if k not in added} if isinstance(body, dict) else body


@cache
def zone_names() -> frozenset[str]:
    return frozenset(available_timezones() - {"localtime", "Factory"})


class Site(Strict):
    """One utility meter with a generator, a battery or both behind it."""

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
    max_import_kw: Positive | None = about(
        "The connection's physical limit, kW. It is held at any hour and whatever that "
        "costs, under every policy but `grid-only`. Default: none.",
        1500,
        default=None,
    )
    billing: Billing = about("When cycles start.", {"start_day": 1}, default=Billing())
    tariff: Tariff = about("What the utility charges.", EXAMPLE["tariff"])
    generator: Generator = about(
        "The engine. A site with a battery may leave it out, and then shows one of 0 kW.",
        EXAMPLE["generator"],
        default=NO_GENERATOR,
    )
    battery: Battery | None = about("The battery. Default: none.", None, default=None)
    policy: Policy = about("How the limit is chosen.", {"name": "auto"}, default=Policy())

    @model_validator(mode="before")
    @classmethod
    def _has_equipment(cls, data: Any) -> Any:
        if not isinstance(data, dict) or data.get("generator") is not None:
            return data
        if data.get("battery") is None:
            cause = "is required, unless the site has a battery"
            raise ValueError(
                at_field("generator", named(cause, "choose a generator, a battery or both"))
            )
        return data | {"generator": NO_GENERATOR}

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
            cause = "this zone's clocks move by 30 minutes; use 30"
            raise ValueError(at_field("interval_minutes", cause))
        return self

    @model_validator(mode="after")
    def _import_limits_agree(self) -> Self:
        if self.max_import_kw and self.max_import_kw < self.generator.min_import_kw:
            raise ValueError(
                say("{max_import_kw} is below {generator.min_import_kw}; both cannot be held")
            )
        return self

    @model_validator(mode="after")
    def _prices_are_per_kwh(self) -> Self:
        tariff = self.tariff
        listed = [price.price_per_kwh for price in tariff.charges.energy_prices]
        highest = max(
            map(abs, [tariff.energy_price_per_kwh or 0, tariff.export_price_per_kwh, *listed])
        )
        if highest > self.max_price_per_kwh:
            cause = f"a price of {highest:g} is beyond " + setting("max_price_per_kwh")
            cause += f" ({self.max_price_per_kwh:g}); give prices per kWh, or raise it"
            raise ValueError(at_field("tariff", cause))
        return self

    @property
    def full_percent(self) -> float:
        """The battery's charge until it is measured or used."""
        return self.battery.max_soc_percent if self.battery else 100.0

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

    @cached_property
    def has_generator(self) -> bool:
        return self.generator.capacity_kw > 0

    @cached_property
    def drives_battery(self) -> bool:
        """Whether it has a battery, and a policy that uses one."""
        return self.battery is not None and self.policy.traits.drives_battery

    @cached_property
    def max_price_per_kwh(self) -> float:
        """A higher price is taken for a slip of unit. It is judged against the site's own money."""
        tariff = self.tariff
        if tariff.max_price_per_kwh or self.has_generator or not self.battery:
            return tariff.max_price_per_kwh or 50 * self.generator.cost_per_kwh
        listed = [price.price_per_kwh for price in tariff.charges.energy_prices]
        price = max(map(abs, [tariff.energy_price_per_kwh or 0.0, *listed]))
        per_kw = sum(max(c.highest_per_kw, 0.0) for c in tariff.charges.all_demand_charges)
        return max(50 * price, per_kw) or LARGEST
