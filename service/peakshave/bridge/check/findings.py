"""What a check found, and how an input's value is judged against the site's settings."""

from typing import Literal, NamedTuple

from peakshave.bridge.point_store import Received
from peakshave.bridge.points import DEFAULT_METERS, INPUTS, NO_VALUE_MARKS, WHILE_ZERO
from peakshave.settings.generator import MOST_OVERLOAD
from peakshave.settings.site import Site


class Finding(NamedTuple):
    verdict: Literal["ok", "note", "FAIL"]
    subject: str
    detail: str

    def __str__(self) -> str:
        return f"{self.verdict:<5} {self.subject}: {self.detail}"


def judge(subject: str, name: str, received: Received, site: Site | None) -> Finding:
    """Shows the input raw and decoded, with the likely mistake if it cannot be true."""
    value = received.value
    shown = f"{received.raw} = {value:g} {INPUTS[name].unit}".rstrip()
    if site and _is_for_other_equipment(name, site):
        return Finding("note", subject, f"{shown}; the site's settings have no use for it")
    if mistake := mistake_in(name, received, site):
        return Finding("FAIL", subject, f"{shown}; {mistake}")
    if name == "grid_kw" and value < 0:
        return Finding("note", subject, f"{shown}; unless the site is exporting, reverse its sign")
    if name in WHILE_ZERO and value == 0:
        return Finding("note", subject, f"{shown}; {WHILE_ZERO[name]} while this is 0")
    if name == "battery_soc_percent" and 0 < value <= 1:
        return Finding("note", subject, f"{shown}; if 1 means full, scale it by 100")
    if name == "battery_kw" and site and site.battery and abs(value) > site.battery.noise_kw:
        doing = "discharging" if value > 0 else "charging"
        return Finding("note", subject, f"{shown}; unless it is {doing}, reverse its sign")
    return Finding("ok", subject, shown)


def mistake_in(name: str, received: Received, site: Site | None) -> str | None:
    """Why the bridge, the controller or the service would not believe this value."""
    value = received.value
    if name == "enable" and value not in (0, 1):
        return "it must be 0 or 1"
    return (
        received.fault
        or (value in NO_VALUE_MARKS and INPUTS[name].fault(value))
        or (site and _beyond_the_site(name, value, site))
        or (INPUTS[name].fault(value))
    )


def meters_of(site: Site | None) -> list[str]:
    """The power inputs that the site needs."""
    if not site or not site.battery:
        return list(DEFAULT_METERS)
    return [*(DEFAULT_METERS if site.has_generator else ["grid_kw"]), "battery_kw"]


def _is_for_other_equipment(name: str, site: Site) -> bool:
    equipment = name.partition("_")[0]
    return equipment in ("generator", "battery") and f"{equipment}_kw" not in meters_of(site)


def _beyond_the_site(name: str, value: float, site: Site) -> str | None:
    generator = site.generator
    remedy = "if it is in watts, scale it by 0.001"
    if abs(value) > 1000 * site.max_demand_kw:
        remedy = "check the address and word order"
    if name == "grid_kw" and abs(value) > site.max_demand_kw:
        return f"that is beyond the site's max_demand_kw, {site.max_demand_kw:g}; {remedy}"
    if name == "generator_kw" and value < -generator.noise_kw:
        return "a generator's output is positive; reverse its sign with a negative scale"
    is_generators = name in ("generator_kw", "generator_available_kw")
    if is_generators and value > MOST_OVERLOAD * generator.capacity_kw + generator.noise_kw:
        return f"that is far above its capacity_kw, {generator.capacity_kw:g}; {remedy}"
    if name in ("battery_kw", "battery_available_kw") and (battery := site.battery):
        most_kw = battery.most_either_way_kw
        if abs(value) > MOST_OVERLOAD * most_kw:
            return f"that is far above the battery's power, {most_kw:g} kW; {remedy}"
    if name == "price_per_kwh" and abs(value) > site.max_price_per_kwh:
        return "that is beyond max_price_per_kwh; if it is per MWh, scale it by 0.001"
    return None
