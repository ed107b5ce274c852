"""What every user-supplied object has in common: known fields only, and real numbers."""

import re
from datetime import date, datetime
from functools import cache
from typing import Annotated, Any, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    GetCoreSchemaHandler,
    PlainSerializer,
    ValidationError,
    WithJsonSchema,
    model_validator,
)
from pydantic_core import CoreSchema, PydanticCustomError

from peakshave.errors import RefusedError, nearest
from peakshave.text import Text, at_field, joined, named

LARGEST = 10**9
FIRST_YEAR, LAST_YEAR = 1990, 2199
PLAIN_FINDINGS = {  # by pydantic's type of error
    "missing": "this is needed",
    "greater_than": "must be more than {gt:,.10g}",
    "greater_than_equal": "must be at least {ge:,.10g}",
    "less_than": "must be less than {lt:,.16g}",
    "less_than_equal": "must be at most {le:,.10g}",
    "int_from_float": "enter a whole number",
    "int_parsing": "enter a whole number",
    "too_long": "there can be at most {max_length} of these",
    "string_too_long": "must have at most {max_length} characters",
}


def _not_boolean(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError("must be a number, not true or false")
    return value


def _one_line(text: str) -> str:
    if re.search(r"[\x00-\x1f\x7f]", text):
        raise ValueError("must be one line, with no tabs or other control characters")
    return text


def _day(value: Any) -> date:
    if not re.fullmatch(r"\d{4}-\d\d-\d\d", str(value)):
        raise ValueError("must be a date such as 2026-07-01")
    day = date.fromisoformat(str(value))
    if not FIRST_YEAR <= day.year <= LAST_YEAR:
        raise ValueError(f"must lie in the years {FIRST_YEAR} to {LAST_YEAR}")
    return day


def _moment(value: Any) -> datetime:
    try:
        # In a query string an unescaped + arrives as a space.
        text = re.sub(
            r"(:\d\d(?:\.\d+)?) (\d\d:?\d\d)$",
            r"\1+\2",
            value[:60].upper() if isinstance(value, str) else "",
        )
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError("must be an ISO 8601 time such as 2026-07-01T14:00:00-04:00") from None
    if not FIRST_YEAR <= moment.year <= LAST_YEAR:
        raise ValueError(f"lies in the year {moment.year}; check the sender's clock")
    return moment


NUMERIC = BeforeValidator(_not_boolean)
Number = Annotated[float, Field(ge=-LARGEST, le=LARGEST, allow_inf_nan=False), NUMERIC]
Amount = Annotated[float, Field(ge=0, le=LARGEST, allow_inf_nan=False), NUMERIC]
Positive = Annotated[float, Field(gt=0, le=LARGEST, allow_inf_nan=False), NUMERIC]
Fraction = Annotated[float, Field(ge=0, le=1, allow_inf_nan=False), NUMERIC]
Month = Annotated[int, Field(ge=1, le=12), NUMERIC]
Day = Annotated[date, BeforeValidator(_day)]
Moment = Annotated[datetime, BeforeValidator(_moment), WithJsonSchema({"type": "string"})]
SiteTime = Annotated[  # written with its offset, even where that is +00:00
    datetime,
    PlainSerializer(datetime.isoformat, when_used="json"),
    WithJsonSchema({"type": "string", "format": "date-time"}),
]
Label = Annotated[str, Field(max_length=200), AfterValidator(_one_line)]


def about(description: str, example: Any, **options: Any) -> Any:
    """A documented field. An object's example is put together from its own fields'."""
    return Field(
        description=description, examples=None if example is None else [example], **options
    )


@cache
def _names(model: type[BaseModel]) -> frozenset[str]:
    return frozenset(field.alias or name for name, field in model.model_fields.items())


def _stop_at_first_bad_item(schema: Any) -> None:
    """Sets `fail_fast` on each list and tuple within a pydantic core schema."""
    if isinstance(schema, dict):
        if schema.get("type") in ("list", "tuple"):
            schema["fail_fast"] = True
        schema = [value for key, value in schema.items() if key not in ("default", "metadata")]
    if isinstance(schema, list | tuple):
        for inner in schema:
            _stop_at_first_bad_item(inner)


class FailFast(BaseModel):
    """Reports only the first bad item of each of its lists.

    pydantic would describe every one, whatever the list's `max_length`, and the descriptions of a
    few megabytes of bad items take gigabytes.
    """

    @classmethod
    def __get_pydantic_core_schema__(
        cls, source: type[BaseModel], handler: GetCoreSchemaHandler, /
    ) -> CoreSchema:
        schema = handler(source)
        _stop_at_first_bad_item(handler.resolve_ref_schema(schema))
        return schema


class Strict(FailFast):
    model_config = ConfigDict(extra="forbid", frozen=True, serialize_by_alias=True)

    def __eq__(self, other: object) -> bool:
        """By fields alone. pydantic would also compare cached properties, arrays among them."""
        names = type(self).model_fields
        return type(other) is type(self) and all(
            getattr(self, n) == getattr(other, n) for n in names
        )

    def changed(self, **fields: Any) -> Self:
        """A validated copy. A dict updates the object in its field, and does not replace it."""
        data = self.model_dump()
        merged = {
            k: data[k] | v if isinstance(v, dict) and data.get(k) else v for k, v in fields.items()
        }
        try:
            return self.model_validate(data | merged)
        except ValidationError as error:
            raise invalid(error) from None

    @model_validator(mode="before")
    @classmethod
    def _known_fields_only(cls, data: Any) -> Any:
        known = _names(cls)
        if isinstance(data, dict) and not known.issuperset(data):
            name = ascii(next(key for key in data if key not in known))[1:-1][:100]
            raise PydanticCustomError(
                "unknown_field",
                "unknown field '{name}'; the nearest known one is '{nearest}'",
                {"name": name, "nearest": nearest(name, sorted(known))},
            )
        return data


def invalid(errors: ValidationError | list[Any]) -> RefusedError:
    """pydantic's findings as one refusal that names each field."""
    found = (errors.errors() if isinstance(errors, ValidationError) else errors)[:10]
    findings = [_finding(error) for error in found]
    unknown = any(error["type"] == "unknown_field" for error in found)
    refusal = RefusedError("unknown_field" if unknown else "invalid_field", joined("; ", findings))
    refusal.findings = findings
    return refusal


def message_of(error: ValueError) -> str:
    """As `str(error)`, which would lose all wordings but a program's."""
    first = error.args[0] if error.args else None
    return first if isinstance(first, Text) else str(error)


def _finding(error: Any) -> str:
    context = error.get("ctx", {})
    cause: str = error["msg"]
    if error["type"] == "value_error":
        cause = message_of(context["error"])
    elif error["type"] in PLAIN_FINDINGS:
        cause = named(cause, PLAIN_FINDINGS[error["type"]].format(**context))
    # Union members and validators appear in the path as "constrained-float", "tuple[...]".
    path = ".".join(part for part in map(str, error["loc"]) if re.fullmatch(r"\w+", part))
    return at_field(path, cause) if path else cause
