"""What a closed-loop controller is told: its targets, and whether it is the one in charge."""

from typing import Annotated

from pydantic import BaseModel, Field, StrictBool

from peakshave.messages import WHEN, BatteryOrders, omitted_if_null
from peakshave.settings.fields import Moment, SiteTime, Strict, about
from peakshave.settings.generator import meter_offset_kw


class Target(BaseModel):
    """The mean grid draw to aim for in each interval, from `since` until the next target."""

    since: SiteTime = about("An interval's start.", WHEN)
    grid_kw: float | None = about("Hold the mean at this, kW; null: no need.", 700.0)
    recharge_kw: float | None = omitted_if_null(
        "With no orders, a battery may recharge up to this mean, kW. Absent with no battery.", 650.0
    )


class Equipment(BaseModel):
    """The site's settings that bind a controller."""

    max_demand_kw: float = about("A load beyond plus or minus this is a meter fault, kW.", 2000.0)
    max_import_kw: float | None = about("The grid draw to stay under at every moment, kW.", 1500.0)
    capacity_kw: float = about("The generator's highest output, kW.", 300.0)
    noise_kw: float = about("Measured output up to this means a stopped engine, kW.", 9.0)
    min_load_kw: float = about("Its lowest output while running, kW.", 90.0)
    min_import_kw: float = about("The grid draw that it must leave, kW.", 0.0)
    allow_surplus: bool = about("Whether a load bank takes output above the load.", False)
    ramp_kw_per_hour: float | None = about("Its fastest change of output.", 1200.0)
    start_seconds: float = about("From a request to run until it can take load.", 120.0)
    min_run_minutes: float = about("Its shortest run.", 30.0)
    min_off_minutes: float = about("Its shortest rest.", 15.0)
    start_cost: float = about("Money per start.", 15.0)
    battery_power_kw: float = about(
        "The battery's fastest discharge, kW; 0 where there is none.", 200.0, default=0.0
    )


class EngineRecord(BaseModel):
    """What the ledger knows of the engine, as the interval asked for began."""

    running: bool = about("Whether it was running.", False)
    minutes_in_state: float = about("How long it had been running, or at rest.", 240.0)
    asked_to_run: bool = about("Whether that interval's decision has any output.", True)
    unrecorded_minutes: float = about("Missing from the ledger just before; a day at most.", 0.0)
    permitted_minutes_left: float | None = about("This calendar year; null for no limit.", 1800.0)


class BatteryTargets(BatteryOrders):
    """The battery's orders for the interval asked for, and its settings."""

    limit_kw: float | None = about(
        "The mean that it holds in this interval, kW: the target, but never lowered for cheap "
        "fuel. Null: nothing to hold.",
        700.0,
        default=None,
    )
    soc_was_measured: bool = about(
        "Whether the latest reading gave the charge. Otherwise `soc_percent` is only a count.",
        True,
        default=False,
    )
    capacity_kwh: float = about("What a full battery can deliver, kWh.", 400.0)
    power_kw: float = about("Its fastest discharge, kW.", 200.0)
    charge_kw: float = about("Its fastest charge, kW.", 200.0)
    round_trip_efficiency: float = about("The share of a kWh put in that comes out again.", 0.9)
    reserve_kwh: float = about("Kept for outages, kWh.", 0.0)
    max_soc_percent: float = about("The highest charge that it is given.", 100.0, default=100.0)

    @property
    def full_kwh(self) -> float:
        return self.capacity_kwh * self.max_soc_percent / 100

    @property
    def noise_kw(self) -> float:
        return meter_offset_kw(self.power_kw)


class Targets(BaseModel):
    """All that a controller needs to steer each interval's mean, for a week if it must."""

    timezone: str = about("The site's, whose clock the intervals follow.", "America/New_York")
    interval_minutes: int = about("The length of an interval.", 15)
    targets: list[Target] = about("From the interval asked for.", [], min_length=1)
    until: SiteTime | None = about(
        "Where they end: in seven days, or seven days into the next cycle if that begins by then.",
        "2026-07-08T14:00:00-04:00",
        default=None,
    )
    caution: float = about(
        "How much a small overshoot costs, from 0 to 1. Under `auto` it is the share of the cycle "
        "that has passed, as an early overshoot saves nearly its cost in fuel. Otherwise 1.",
        0.4,
    )
    start_above_kw: float = about("A mean up to this is not worth the cost of a start, kW.", 0.0)
    paid_kw: float = about("A mean up to this raises no peak, kW.", 650.0, default=0.0)
    equipment: Equipment = about("Its limits.", None)
    engine: EngineRecord = about("Its past.", None)
    battery: BatteryTargets | None = about(
        "Null unless the policy drives a battery.", None, default=None
    )


class Claim(Strict):
    """A controller's word that it is there."""

    controller_id: Annotated[str, Field(pattern=r"^[A-Za-z0-9._-]{1,64}$")] = about(
        "Made up anew at each start.", "9f2c41d07b"
    )
    timestamp: Moment = about("Now, by the controller's clock.", WHEN)
    enabled: StrictBool = about("Whether it may command the equipment.", True)


class Hold(BaseModel):
    """Whether a controller is to command the site's equipment, and write to its ledger."""

    holds_site: bool = about("False while another controller does.", True, default=True)
    clock_is_behind: bool = about(
        "True if its clock is behind the ledger. It must then post and report nothing.",
        False,
        default=False,
    )
