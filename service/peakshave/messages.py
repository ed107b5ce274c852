"""What a controller sends and what it is told."""

from math import inf
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, StrictBool, model_validator

from peakshave.forecast.caller_forecast import SigmaHat
from peakshave.policy.engine_limits import OutputBand, Reason
from peakshave.settings.fields import NUMERIC, Amount, Moment, Number, SiteTime, Strict, about

WHEN = "2026-07-01T14:00:00-04:00"
ABOUT_SIGMA_HAT = (
    "σ̂: the fuel premium that one layer of demand will run up over the cycle, divided by the "
    "demand charge. A number for every layer, or a falling curve that is 0 above its last point. "
    "It stands until it is replaced or the cycle ends."
)
CURVE = [{"up_to_kw": 650, "sigma_hat": 2.4}, {"up_to_kw": 720, "sigma_hat": 1.1}]
UTILITY_PEAK = (
    "A peak already set this cycle, kW, for a start in mid-cycle. "
    "One left over from the last cycle is ignored."
)
ONE_LOAD = "give either demand_kw or grid_kw"
POWERS = ("demand_kw", "grid_kw", "generator_kw", "battery_kw")

GAUGE_SLACK_PERCENT = 5  # by which a gauge may read beyond empty or full
GAUGE_JUMP_PERCENT = 10  # a larger change, if no power explains it, is doubted
Sensor = Literal["generator_kw", "battery_kw", "battery_soc_percent"]


def within_gauge(percent: float) -> float:
    return min(max(percent, 0.0), 100.0)


Percent = Annotated[
    float,
    Field(ge=-GAUGE_SLACK_PERCENT, le=100 + GAUGE_SLACK_PERCENT, allow_inf_nan=False),
    NUMERIC,
    AfterValidator(within_gauge),
]


def example(**fields: Any) -> ConfigDict:
    return ConfigDict(json_schema_extra={"examples": [fields]})


def omitted_if_null(description: str, example: Any) -> Any:
    return about(description, example, default=None, exclude_if=lambda value: value is None)


class Priced(Strict):
    price_per_kwh: Number | None = about(
        "Grid price, money per kWh; may be zero or negative. Default: the tariff's.",
        0.061,
        default=None,
    )
    price_per_mwh: Number | None = about("The same, per MWh.", 61, default=None)

    @model_validator(mode="after")
    def _one_price(self) -> Self:
        if self.price_per_kwh is not None and self.price_per_mwh is not None:
            raise ValueError("give price_per_kwh or price_per_mwh, not both")
        return self

    @property
    def price(self) -> float | None:
        per_mwh = self.price_per_mwh
        return self.price_per_kwh if per_mwh is None else round(per_mwh / 1000, 12)


class Reading(Priced):
    """The interval now starting."""

    model_config = example(timestamp=WHEN, demand_kw=812.4, price_per_kwh=0.061)

    timestamp: Moment | None = about(
        "Any instant in the interval, ISO 8601; site time if it has no offset. Default: now, "
        "but only a reading that carries one is safe to retry.",
        WHEN,
        default=None,
    )
    demand_kw: Number = about(
        "Mean load expected, kW: grid meter + generator output + battery discharge. "
        "The load right now will do. Negative when solar exports.",
        812.4,
    )
    sigma_hat: SigmaHat | None = about(ABOUT_SIGMA_HAT, 1.3, default=None)
    generator_available_kw: Amount | None = about(
        "Capacity in this interval only, kW; 0 when out of service. It overrides the ramp.",
        250,
        default=None,
    )
    generator_output_kw: Number | None = about(
        "Measured output now, kW, where the ramp starts. Default: the last setpoint.",
        100,
        default=None,
    )
    battery_soc_percent: Percent | None = about(
        "Measured charge now, 0 to 100; up to 5 beyond is clipped. Default: as the ledger implies, "
        "and full at first.",
        80,
        default=None,
    )
    battery_available_kw: Amount | None = about(
        "The battery's power in this interval only, either way, kW; 0 when out of service.",
        150,
        default=None,
    )
    utility_peak_kw: Amount | None = about(UTILITY_PEAK, 700, default=None)
    provisional: StrictBool | None = about(
        "True if the demand is a guess that a report will replace. Should none have come by the "
        "next interval, the guess is cut so that it sets no peak.",
        False,
        default=None,
    )


class BatteryOrders(BaseModel):
    """How the battery is to follow the load within one interval."""

    soc_percent: float = about("Its charge as the interval began.", 80.0)
    preferred_kw: float = about(
        "Its output unless the limit needs more, kW: negative to charge, positive to sell.", -50.0
    )
    share_kw: float = about(
        "How much of the load above the limit it takes before the engine is asked, kW.", 120.0
    )
    max_kw: float = about("The most that it can keep up for the whole interval, kW.", 200.0)
    recharge_limit_kw: float | None = about(
        "Should the load rise, charging must not take the grid draw above this, kW.",
        650.0,
        default=None,
    )


class Decision(BaseModel):
    """Setpoints for one interval."""

    timestamp: SiteTime = about("The interval's start.", WHEN)
    valid_until: SiteTime = about(
        "Its end. With no new answer by then, keep holding the limit, with no minimum.",
        "2026-07-01T15:00:00-04:00",
    )
    generator_kw: float = about("Generator setpoint, kW.", 112.4)
    battery_kw: float | None = omitted_if_null(
        "Battery setpoint, kW; negative to charge. Absent where the site has no battery.", 40.0
    )
    grid_kw: float = about("Grid draw at the posted demand, kW.", 700.0)
    surplus_kw: float = about("Output for the load bank, kW.", 0.0)
    grid_limit_kw: float | None = about("Grid draw to stay under, kW; null for none.", 700.0)
    generator_min_kw: float = about("Least output while following the load, kW.", 0.0)
    generator_max_kw: float = about("Most output while following the load, kW.", 150.0)
    generator_start_max_kw: float = about(
        "An idle engine with a minimum load gets a band of 0 to 0. Should the load pass the limit, "
        "it may still be started and run between `min_load_kw` and this, kW. 0: it may not.",
        0.0,
    )
    min_load_kw: float = about("The least output while running, kW.", 0.0)
    min_import_kw: float = about("Output must stay this far below the load, kW.", 0.0)
    reason: str = about(f"Why: {', '.join(get_args(Reason))}.", "holding_limit")
    cycle_peak_kw: float = about("The cycle's highest grid draw so far, kW.", 700.0)
    warnings: list[str] = about("Each is a stable code, a colon and a sentence.", [])
    battery: BatteryOrders | None = omitted_if_null("Absent where there is no battery.", None)

    def follow(self, load_kw: float, expired: bool = False, running: bool = False) -> float:
        """The generator's output that holds the limit at this load, within the engine's limits.

        `expired`: past `valid_until`. `running`: already started under this decision, so that a
        dip in the load does not stop an engine that has a minimum load.
        """
        least_kw = 0.0 if expired else max(self.generator_min_kw, running * self.min_load_kw)
        limit_kw = inf if self.grid_limit_kw is None else self.grid_limit_kw
        most_kw = self.generator_max_kw, self.generator_start_max_kw
        share_kw = self.battery.share_kw if self.battery and not expired else 0.0
        return OutputBand(
            limit_kw + share_kw, least_kw, *most_kw, self.min_load_kw, self.min_import_kw
        ).follow(load_kw)


class Metered(Priced):
    """What really happened in an interval. Give `demand_kw` or `grid_kw`, unless it is to stay."""

    model_config = example(grid_kw=702.1, generator_kw=108)

    demand_kw: Number | None = about("Mean load of the site itself, kW.", 810.1, default=None)
    grid_kw: Number | None = about("Mean draw at the utility's meter, kW.", 702.1, default=None)
    generator_kw: Number | None = about(
        "Mean output, kW. A stopped engine's meter noise counts as 0. "
        "Default: the setpoint, capped at the demand.",
        108,
        default=None,
    )
    generator_minutes: Amount | None = about(
        "Time that the engine ran, minutes. Default: judged from the output.", 12.5, default=None
    )
    generator_starts: Annotated[int, Field(ge=0, le=1000), NUMERIC] | None = about(
        "Times that it started. Default: judged from the output.", 1, default=None
    )
    generator_failed: StrictBool | None = about(
        "Whether it failed to give what its controller asked of it, which raises an alarm.",
        False,
        default=None,
    )
    battery_kw: Number | None = about(
        "The battery's mean output, kW; negative when it charged. Default: the setpoint.",
        -20,
        default=None,
    )
    battery_failed: StrictBool | None = about(
        "Whether the battery failed to do as its controller asked, which raises an alarm.",
        False,
        default=None,
    )
    outage: StrictBool | None = about(
        "Whether the grid was down, so that the fuel is no cost of peak shaving. Default: true if "
        "the generator carried the whole load without being asked to.",
        False,
        default=None,
    )
    utility_peak_kw: Amount | None = about(
        "Replaces the one that the reading carried, kW; 0 withdraws it.", 0, default=None
    )
    doubted_kw: Amount | None = about(
        "The part of the mean draw that was not seen, or may be a meter's fault, kW. It is left "
        "out if it would set a peak.",
        0,
        default=None,
    )
    doubted_sensors: tuple[Sensor, ...] | None = about(
        "Those that the other meters contradicted, which raises an alarm.",
        [],
        default=None,
        max_length=3,
    )
    generator_exported: StrictBool | None = about(
        "Whether it gives more than the load and its setpoint, which raises an alarm.",
        False,
        default=None,
    )
    battery_charge_failed: StrictBool | None = about(
        "Whether the battery takes no charge although it has room, which raises an alarm.",
        False,
        default=None,
    )
    live: StrictBool | None = about(
        "True for a controller's own report, however late. It never replaces a metered interval. "
        "False for a person's correction, which changes only the figures that it gives and moves "
        "no alarm. Default: a report for the latest two intervals, and before them a correction "
        "that replaces every figure.",
        False,
        default=None,
    )

    @model_validator(mode="after")
    def _one_load(self) -> Self:
        has_both = self.demand_kw is not None and self.grid_kw is not None
        if has_both or not (self.has_load or self.live is False):
            raise ValueError(ONE_LOAD)
        return self

    @property
    def has_load(self) -> bool:
        return self.demand_kw is not None or self.grid_kw is not None

    @property
    def given(self) -> dict[str, Any]:
        return self.model_dump(exclude_none=True)


class LedgerRow(BaseModel):
    """One interval, as it is billed."""

    timestamp: SiteTime = about("The interval's start.", WHEN)
    demand_kw: float = about("Load before the generator and battery, kW.", 812.4)
    price_per_kwh: float | None = about("Grid price, money per kWh; null if unknown.", 0.061)
    generator_kw: float = about("Generator output, kW.", 112.4)
    battery_kw: float = about("Battery output, kW; negative when charging.", 0.0)
    grid_kw: float = about("Grid draw, kW.", 700.0)
    grid_limit_kw: float | None = about("The limit that was answered, kW.", 700.0)
    reason: str | None = about("The reason that was answered.", "holding_limit")
    outcome: str | None = about(
        "What happened: that reason, or else `outage`, `generator_failed` or `battery_failed`. "
        "The CSV gives this as its `reason`.",
        "holding_limit",
    )
    source: Literal["decision", "metered", "history"] = about("Of the figures above.", "decision")
    settings_version: int = about("The settings in force.", 1)
    generator_minutes: float = about("Time that the engine ran, minutes.", 15.0)
    outage: bool = about("Whether the grid was down.", False)
    asked: dict[str, Any] | None = about("The reading as first sent.", {"demand_kw": 812.4})
    decision: Decision | None = about("The answer, which is never rewritten.", None)
    metered: dict[str, Any] | None = about("The latest metered values.", {"grid_kw": 702.1})
    corrected: bool = about("Whether it has a correction, which `DELETE` takes back.", False)
    uncorrected: dict[str, float] | None = about(
        "Its four powers without that correction, kW; null if it has none, or was a gap.",
        {"demand_kw": 8124.0, "grid_kw": 8011.6, "generator_kw": 112.4, "battery_kw": 0.0},
    )
