"""What the dashboard knows of policies, files' options and zones, as a JavaScript module."""

import json
from functools import cache
from importlib.resources import files
from typing import Any, get_args

from pydantic.fields import FieldInfo

from peakshave.files import LoadOptions, PriceOptions, WeatherOptions
from peakshave.files.options import CHOICES, Options
from peakshave.settings.policy import TRAITS


@cache
def as_module() -> str:
    zones = [row[2] for row in _zone_data("zone.tab")]
    links = (row[1:] for row in _zone_data("tzdata.zi") if row[0] == "L")
    tables = {
        "POLICIES": {name: traits._asdict() for name, traits in TRAITS.items()},
        "LOAD_OPTIONS": _options(LoadOptions),
        "PRICE_OPTIONS": _options(PriceOptions),
        "WEATHER_OPTIONS": _options(WeatherOptions),
        # Browsers know some zones only by an old name, such as Asia/Calcutta.
        "ZONES": zones,
        "RENAMED_ZONES": {old: new for new, old in links if new in zones and old not in zones},
    }
    return "".join(f"export const {name} = {json.dumps(one)};\n" for name, one in tables.items())


def _zone_data(name: str) -> list[list[str]]:
    """The rows of a file of the IANA time zone database."""
    lines = files("tzdata.zoneinfo").joinpath(name).read_text("utf-8").splitlines()
    return [line.split() for line in lines if line and not line.startswith("#")]


def _options(model: type[Options]) -> dict[str, Any]:
    return {name: _option(field) for name, field in model.model_fields.items()}


def _option(field: FieldInfo) -> dict[str, Any]:
    if field.annotation is bool:
        return {"label": field.title, "choices": [(True, "Ignore them")]}
    values = get_args(get_args(field.annotation)[0])  # of `Literal[...] | None`; a `str` has none
    choices = [(value, CHOICES.get(value, value)) for value in values]
    return {"label": field.title, "hint": field.description, "choices": choices}
