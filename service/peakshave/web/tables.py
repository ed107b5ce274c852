"""What the dashboard knows of the policies and of the files' options, as a JavaScript module."""

import json
from typing import Any, get_args

from pydantic.fields import FieldInfo

from peakshave.files import LoadOptions, PriceOptions, WeatherOptions
from peakshave.files.options import CHOICES, Options
from peakshave.settings.policy import TRAITS


def as_module() -> str:
    tables = {
        "POLICIES": {name: traits._asdict() for name, traits in TRAITS.items()},
        "LOAD_OPTIONS": _options(LoadOptions),
        "PRICE_OPTIONS": _options(PriceOptions),
        "WEATHER_OPTIONS": _options(WeatherOptions),
    }
    return "".join(f"export const {name} = {json.dumps(one)};\n" for name, one in tables.items())


def _options(model: type[Options]) -> dict[str, Any]:
    return {name: _option(field) for name, field in model.model_fields.items()}


def _option(field: FieldInfo) -> dict[str, Any]:
    if field.annotation is bool:
        return {"label": field.title, "choices": [(True, "Ignore them")]}
    values = get_args(get_args(field.annotation)[0])  # of `Literal[...] | None`; a `str` has none
    choices = [(value, CHOICES.get(value, value)) for value in values]
    return {"label": field.title, "hint": field.description, "choices": choices}
