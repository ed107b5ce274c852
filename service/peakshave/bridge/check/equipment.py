"""Checks that the configuration has the points that the site's equipment needs."""

from collections.abc import Iterator

from peakshave.bridge.check.findings import Finding, meters_of
from peakshave.bridge.config.tables import Config
from peakshave.settings.site import Site

SETPOINT = "battery_setpoint_kw"


def check_equipment(config: Config, site: Site) -> Iterator[Finding]:
    for name in meters_of(site):
        if not config.serves and name not in config.polled_inputs:
            detail = f"the site needs it, and nothing supplies it; add [devices.NAME.inputs.{name}]"
            yield Finding("FAIL", name, detail)
    if site.has_generator and not config.serves:
        yield from _check_generator(config)
    if site.drives_battery:
        yield from _check_battery(config)
    elif site.battery:
        detail = f"the policy {site.policy.name} leaves it idle; auto and fixed-limit drive it"
        yield Finding("note", "battery", detail)


def _check_generator(config: Config) -> Iterator[Finding]:
    outputs = {name for device in config.devices.values() for name in device.outputs}
    if "generator_run" not in outputs:
        detail = "nothing carries it to the generator; add [devices.NAME.outputs.generator_run]"
        yield Finding("FAIL", "generator_run", detail)
    elif "generator_setpoint_kw" not in outputs:
        detail = "it is not written, so set the site's generator.min_load_kw to the fixed output"
        yield Finding("note", "generator_setpoint_kw", detail)


def _check_battery(config: Config) -> Iterator[Finding]:
    inverters = {name: d for name, d in config.devices.items() if SETPOINT in d.outputs}
    if not config.serves and not inverters:
        detail = f"nothing carries it to the battery; add [devices.NAME.outputs.{SETPOINT}]"
        yield Finding("FAIL", SETPOINT, detail)
    if not config.serves and "battery_soc_percent" not in config.polled_inputs:
        detail = "it is not polled, so the charge is counted from the power, and will drift"
        yield Finding("note", "battery_soc_percent", detail)
    for name, device in inverters.items():
        key = f"devices.{name}.outputs.{SETPOINT}"
        if "heartbeat" not in device.outputs:
            detail = "it would outlive a dead bridge; give the device a heartbeat, or a time-out"
            yield Finding("note", key, detail)
        if device.outputs[SETPOINT].memory == "stored":
            detail = "it follows the load, and will soon spend writes_per_day; find a volatile one"
            yield Finding("note", key, detail)
