"""Open-Meteo's hourly JSON, as it is downloaded. The weather route takes the same model."""

from collections.abc import Iterator
from datetime import UTC, datetime
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, ValidationError, model_validator

from peakshave.errors import RefusedError
from peakshave.files.arrays import Floats, Ints
from peakshave.files.formats.rows import Format, Row
from peakshave.files.limits import check_size
from peakshave.settings.fields import FailFast, Moment, Number, about, invalid

OPEN_METEO = Format("Open-Meteo JSON")
MAX_HOURS = 50_000
MAX_JSON_BYTES = 32 * 2**20


def _spelt_out(time: Any) -> Any:
    """Returns a Unix time, which `timeformat=unixtime` gives, in ISO 8601. It is always in UTC."""
    is_unix = type(time) is int and 0 <= time < 2**34
    return datetime.fromtimestamp(time, UTC).isoformat() if is_unix else time


class OpenMeteoHours(FailFast):
    time: list[Annotated[Moment, BeforeValidator(_spelt_out)]] = about(
        "ISO 8601 times, or Unix times.", ["2026-07-01T14:00"], min_length=1, max_length=MAX_HOURS
    )
    temperature_2m: list[Number | None] = about(
        "One for each time; null where there is none.", [31.2], max_length=MAX_HOURS
    )

    @model_validator(mode="after")
    def _paired(self) -> Self:
        if len(self.time) != len(self.temperature_2m):
            raise ValueError("time and temperature_2m must be equally long")
        return self


class OpenMeteoUnits(FailFast):
    temperature_2m: Literal["°C", "°F"] = about("The unit of the temperatures.", "°C")


class OpenMeteo(FailFast):
    """An answer of Open-Meteo to `hourly=temperature_2m`. Its other fields are ignored."""

    utc_offset_seconds: int = about("Of every time that has none.", -14400, gt=-86400, lt=86400)
    hourly_units: OpenMeteoUnits = about("Units.", None)
    hourly: OpenMeteoHours = about("Times and values.", None)

    def instants(self) -> Ints:
        """Returns the times as epoch seconds.

        Open-Meteo writes all of an answer's times with one offset, even across a clock change. So
        its `timezone` must not be used to read them.
        """
        offset = self.utc_offset_seconds
        seconds = [
            time.timestamp() if time.tzinfo else time.replace(tzinfo=UTC).timestamp() - offset
            for time in self.hourly.time
        ]
        return np.array(seconds, np.int64)

    def celsius(self) -> Floats:
        """Returns the temperatures in °C, with NaN for null."""
        values = np.array(self.hourly.temperature_2m, float)
        return from_fahrenheit(values) if self.hourly_units.temperature_2m == "°F" else values


def from_fahrenheit(degrees: Floats) -> Floats:
    return (degrees - 32) / 1.8


def open_meteo_rows(text: str) -> Iterator[Row]:
    """Yields a row of headings, then each hour's time and temperature."""
    check_size(len(text), MAX_JSON_BYTES, "bytes of JSON")
    try:
        answer = OpenMeteo.model_validate_json(text)
    except ValidationError as error:
        detail = f"The {OPEN_METEO.name} cannot be read: {invalid(error).detail}."
        raise RefusedError("damaged_file", f"{detail} Ask for hourly=temperature_2m.") from None
    yield 1, ["time", f"temperature_2m ({answer.hourly_units.temperature_2m})"]
    hours = zip(answer.instants().tolist(), answer.hourly.temperature_2m, strict=True)
    for line, (instant, value) in enumerate(hours, 2):
        if value is not None:
            yield line, [datetime.fromtimestamp(instant, UTC).isoformat(), str(value)]
