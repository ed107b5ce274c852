"""Refuses figures that are more likely a fault than a fact. One would spoil the month's peak."""

from math import isnan, nan

import numpy as np

from peakshave.billing.cycle import tariff_prices
from peakshave.billing.ledger import LoadSeries
from peakshave.errors import RefusedError
from peakshave.settings.fields import FIRST_YEAR, LAST_YEAR
from peakshave.settings.generator import MOST_OVERLOAD, meter_offset_kw
from peakshave.settings.site import Site
from peakshave.site_time import local
from peakshave.text import at_field, named, say


def check_power(site: Site, field: str, kw: float | None, when: str = "") -> None:
    most = site.max_demand_kw
    if field.startswith("generator"):
        most = max(most, 2 * site.generator.capacity_kw)
    if site.battery and field in ("battery_kw", "grid_kw"):  # charging adds to the grid draw
        most += site.battery.most_either_way_kw
    if kw is not None and abs(kw) > most:
        cause = say(
            "{kw:g} kW is beyond what {max_demand_kw} ({most}) allows; check the meter and that "
            "it sends kW, not W, or raise {max_demand_kw}",
            kw=kw,
            most=named(f"{site.max_demand_kw:g}", f"{site.max_demand_kw:,.10g} kW"),
        )
        raise RefusedError("implausible_demand", at_field(field, cause, when))


def most_output_kw(site: Site, field: str) -> float:
    """The size of the generator or the battery, as `field` begins."""
    if not field.startswith("battery"):
        return site.generator.capacity_kw
    return site.battery.most_either_way_kw if site.battery else 0.0


def check_output(site: Site, field: str, kw: float | None) -> None:
    """Refuses an output that the generator or the battery, as `field` begins, is too small for."""
    size_kw = most_output_kw(site, field)
    size = "{battery.power_kw}" if field.startswith("battery") else "{generator.capacity_kw}"
    if size_kw and abs(kw or 0.0) > MOST_OVERLOAD * size_kw + meter_offset_kw(size_kw):
        template = (
            "{kw:g} kW is far beyond " + size + " ({size_kw:g}); check its meter and its unit"
        )
        cause = say(template, kw=kw, size_kw=size_kw)
        raise RefusedError("implausible_demand", at_field(field, cause))


def check_price(site: Site, field: str, per_kwh: float, when: str = "") -> None:
    if abs(per_kwh) > site.max_price_per_kwh:
        cause = say(
            "{price:g} per kWh is beyond {max_price_per_kwh} ({most:g}); {check} raise "
            "{tariff.max_price_per_kwh}",
            price=per_kwh,
            most=site.max_price_per_kwh,
            check=named(
                "if it is per MWh, label it price_per_mwh; otherwise", "check its unit, or"
            ),
        )
        raise RefusedError("implausible_price", at_field(field, cause, when))


def check_series(site: Site, series: LoadSeries) -> None:
    first, last = (local(int(series.starts[end]), site.zone).year for end in (0, -1))
    if first < FIRST_YEAR or last > LAST_YEAR:
        raise RefusedError(
            "invalid_field", f"timestamp: runs from {first} to {last}; check the dates"
        )
    for field, check in (("demand_kw", check_power), ("price_per_kwh", check_price)):
        values = np.nan_to_num(getattr(series, field))
        worst = np.argmax(np.abs(values))
        when = say(" at {time}", time=local(int(series.starts[worst]), site.zone))
        check(site, field, float(values[worst]), when)


def measured_output(site: Site, kw: float | None) -> float:
    """The output, or NaN if none was sent. A meter's offset must not pass for a running engine."""
    if kw is None:
        return nan
    if kw < -site.generator.offset_kw:
        raise RefusedError(
            "invalid_field", f"generator_output_kw: {kw:g} is negative; check its sign"
        )
    return kw if kw > site.generator.stopped_below_kw else 0.0


def price_of(site: Site, start: int, given: float | None) -> float:
    """The price given, else the tariff's, else NaN."""
    return float(tariff_prices(site, np.array([start]))[0]) if given is None else given


def required_price(site: Site, start: int, given: float | None) -> float:
    if isnan(price := price_of(site, start, given)):
        cause = (
            "the reading has no price and the tariff has none for this interval; "
            "send price_per_kwh or price_per_mwh, or set tariff.energy_price_per_kwh"
        )
        raise RefusedError("missing_price", at_field("price_per_kwh", cause))
    if given is not None:
        check_price(site, "price_per_kwh", given)
    return price
