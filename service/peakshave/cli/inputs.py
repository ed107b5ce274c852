"""Reads what the offline commands are given: a site, a load, prices and weather."""

import json
from collections.abc import Callable
from datetime import datetime
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from pydantic import BaseModel, Field, ValidationError

from peakshave.backtest.inputs import Inputs, combine
from peakshave.backtest.weather import read_weather
from peakshave.errors import RefusedError
from peakshave.files import (
    MAX_FILE_BYTES,
    Load,
    LoadOptions,
    PriceOptions,
    Prices,
    WeatherOptions,
    read_load,
    read_prices,
)
from peakshave.files.bills import read_bills
from peakshave.settings.fields import LARGEST, invalid
from peakshave.settings.site import Site, without_report
from peakshave.settings.tariff import Charges

Read = TypeVar("Read")
SECTIONS = {  # for each part of a site, its flags and the fields that they set
    "billing": {"start_day": "start_day"},
    "tariff": {n: n for n in ("demand_charge_per_kw", "energy_price_per_kwh", "currency", "urdb")},
    "generator": {n: n for n in ("capacity_kw", "cost_per_kwh", "ramp_kw_per_hour")},
    "battery": {
        "battery_kwh": "capacity_kwh",
        "battery_kw": "power_kw",
        "battery_charge_kw": "charge_kw",
        "battery_efficiency": "round_trip_efficiency",
        "battery_cost_per_kwh": "cost_per_kwh",
        "battery_reserve_kwh": "reserve_kwh",
    },
    "policy": {"limit_kw": "limit_kw"},
}


class SiteFlags(BaseModel):
    """The site. Each flag stands in for, or overrides, the same field of SITE.json."""

    site: Path | None = Field(None, description="SITE.json: the body of PUT /v1/sites/{id}.")
    timezone: str | None = Field(None, description="IANA zone, such as America/New_York.")
    interval_minutes: int | None = Field(None, description="Default: the site's, or the file's.")
    demand_charge_per_kw: float | None = Field(None, description="On the cycle's highest draw.")
    energy_price_per_kwh: float | None = Field(None, description="Where no file gives a price.")
    urdb: Path | None = Field(None, description="An OpenEI rate, in place of the demand charge.")
    currency: str | None = Field(None, description="A label. Default: USD.")
    start_day: int | None = Field(None, description="Day on which cycles start. Default: 1.")
    capacity_kw: float | None = Field(None, description="The generator's highest output.")
    cost_per_kwh: float | None = Field(None, description="The generator's fuel and wear.")
    ramp_kw_per_hour: float | None = Field(None, description="The generator's ramp limit.")
    limit_kw: float | None = Field(None, description="The limit that fixed-limit holds.")
    battery_kwh: float | None = Field(None, description="What a full battery can deliver.")
    battery_kw: float | None = Field(None, description="The battery's fastest discharge.")
    battery_charge_kw: float | None = Field(None, description="Default: the same as --battery-kw.")
    battery_efficiency: float | None = Field(None, description="Round trip. Default: 0.9.")
    battery_cost_per_kwh: float | None = Field(None, description="Wear. Default: 0.")
    battery_reserve_kwh: float | None = Field(None, description="Kept for outages. Default: 0.")

    def body(self) -> dict[str, Any]:
        """The site as the file and the flags state it, not yet checked."""
        body: dict[str, Any] = {"max_demand_kw": LARGEST}
        if self.site:
            body = without_report(_from_file(self.site, _json_object))
        flags = self.model_dump(exclude_none=True)
        if self.urdb:
            flags["urdb"] = _from_file(self.urdb, _json)
            if isinstance(own := body.get("tariff"), dict):
                body["tariff"] = {k: v for k, v in own.items() if k not in Charges.model_fields}
        body |= {name: flags[name] for name in ("timezone", "interval_minutes") if name in flags}
        for section, fields in SECTIONS.items():
            given = {field: flags[flag] for flag, field in fields.items() if flag in flags}
            if given and isinstance(own := body.get(section) or {}, dict):
                body[section] = own | given
        return body

    def checked(self, body: dict[str, Any]) -> Site:
        if body.get("generator") is None and body.get("battery") is None:
            body = body | {"generator": {}}  # so that the refusal names all that is missing
        try:
            return Site.model_validate({"tariff": {}} | body)
        except ValidationError as error:
            detail = f"{self.site or 'site'}: {invalid(error).detail}"
            if not self.site:
                detail += f". Give --site SITE.json, or {_flags_for(error)}"
            raise RefusedError("invalid_site", detail) from None


def _flags_for(error: ValidationError) -> str:
    """The flags that set the fields at fault."""
    flag_of: dict[tuple[int | str, ...], str] = {
        (section, field): flag
        for section, fields in SECTIONS.items()
        for flag, field in fields.items()
    }
    flag_of |= {("tariff",): "demand_charge_per_kw or --urdb"}
    flag_of |= {(name,): name for name in ("timezone", "interval_minutes")}
    flags = [flag_of[fault["loc"]] for fault in error.errors() if fault["loc"] in flag_of]
    return (
        "set " + ", ".join(f"--{flag.replace('_', '-')}" for flag in flags)
        if flags
        else "see --help"
    )


def _from_file(path: Path, parse: Callable[[bytes], Read]) -> Read:
    try:
        if path.stat().st_size > MAX_FILE_BYTES:
            detail = f"the file is over {MAX_FILE_BYTES >> 20} MiB; export a shorter period"
            raise RefusedError("file_too_large", detail)
        with path.open("rb") as file:
            return parse(file.read(MAX_FILE_BYTES + 1))  # a pipe has no size to ask for
    except RefusedError as refusal:
        refusal.detail = f"{path}: {refusal.detail}"
        raise


def _json(data: bytes) -> dict[str, Any] | list[Any]:
    try:
        found = json.loads(data)  # it detects UTF-8, -16 and -32
    except json.JSONDecodeError as error:
        raise RefusedError("invalid_json", f"is not JSON: {_json_fault(error)}") from None
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        detail = f"line {line} is not Unicode text; save the file as UTF-8"
        raise RefusedError("invalid_json", detail) from None
    except (ValueError, RecursionError) as error:
        raise RefusedError("invalid_json", f"cannot be read as JSON: {error}") from None
    if not isinstance(found, dict | list):
        raise RefusedError("invalid_json", "must hold one JSON object")
    return found


def _json_object(data: bytes) -> dict[str, Any]:
    if isinstance(found := _json(data), list):
        raise RefusedError("invalid_json", "must hold one JSON object, and not a list")
    return found


def _json_fault(error: json.JSONDecodeError) -> str:
    """Where the fault is. Python before 3.13 blames the bracket that follows a trailing comma."""
    before = error.doc[: error.pos].rstrip()
    found = error.doc[error.pos : error.pos + 1]
    if before.endswith(",") and found in ("}", "]"):
        message = f"Remove the trailing comma before {found}"
        error = json.JSONDecodeError(message, error.doc, len(before) - 1)
    return f"line {error.lineno}, column {error.colno}: {error.msg.removesuffix(' at')}"


def load_file(path: Path, timezone: str, minutes: int | None, options: LoadOptions) -> Load:
    return _from_file(path, lambda data: read_load(data, timezone, minutes, options))


def price_file(path: Path, timezone: str, options: PriceOptions) -> Prices:
    return _from_file(path, lambda data: read_prices(data, timezone, options))


class Files(NamedTuple):
    """The files that a command was given, and how to read each."""

    load: Path
    load_options: LoadOptions
    prices: Path | None
    price_options: PriceOptions
    weather: Path | None
    weather_options: WeatherOptions
    bills: Path | None

    @property
    def paths(self) -> list[Path | None]:
        return [self.load, self.prices, self.weather, self.bills]


def gather(
    site: Site,
    flags: SiteFlags,
    files: Files,
    since: datetime | None = None,
    until: datetime | None = None,
) -> Inputs:
    zone = site.timezone
    minutes = site.interval_minutes if flags.site or flags.interval_minutes else None
    load = load_file(files.load, zone, minutes, files.load_options)
    prices = price_file(files.prices, zone, files.price_options) if files.prices else None
    reader = partial(read_weather, timezone=zone, options=files.weather_options)
    weather = _from_file(files.weather, reader) if files.weather else None
    bills = _from_file(files.bills, read_bills) if files.bills else ()
    return combine(site, files.load.name, load, prices, weather, since, until, bills)
