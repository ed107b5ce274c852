"""Sentences that are worded once for each audience, so that no code need take one apart.

    say("{reserve_kwh} is above {most:g} kWh", most=80)

reads "reserve_kwh is above 80 kWh" to a program, and "the reserve is above 80 kWh" on a page. A
placeholder that is given no value names a setting. What a user wrote is always passed as a value,
and never put in the template.
"""

from collections.abc import Iterable
from datetime import date, datetime
from string import Formatter
from typing import Any, Literal, SupportsFloat, get_args

# The page is the dashboard. The report is the HTML file of a backtest.
Audience = Literal["program", "terminal", "report", "page"]
AUDIENCES: tuple[Audience, ...] = get_args(Audience)

# What a page calls a setting or a figure, where that is not just its name with spaces.
PLAIN_NAMES = {
    "above_kw": "the start",
    "battery.capacity_kwh": "its capacity",
    "battery.cost_per_kwh": "the battery's wear",
    "battery.power_kw": "the battery's power",
    "battery_available_kw": "the battery's available power",
    "battery_soc_percent": "the battery's charge",
    "battery_kw": "the battery's output",
    "billing.read_dates": "the meter-read dates",
    "capacity_kw": "the capacity",
    "capacity_kwh": "the capacity",
    "cost_per_kwh": "running cost",
    "demand_kw": "the load",
    "energy_price_per_kwh": "the energy price",
    "export_price_per_kwh": "the export credit",
    "generator.capacity_kw": "the generator's capacity",
    "generator.cost_per_kwh": "the generator's running cost",
    "generator.min_import_kw": "the generator's minimum import",
    "generator.start_seconds": "its start time in the settings",
    "generator_available_kw": "the generator's available power",
    "generator_kw": "the generator's output",
    "grid_kw": "the grid draw",
    "grid_kw + generator_kw": "the grid draw and the generator's output together",
    "interval_minutes": "the demand interval",
    "kwh": "the energy",
    "limit_kw": "a grid limit",
    "max_demand_kw": "the highest believable load",
    "max_import_kw": "the connection's limit",
    "max_price_per_kwh": "the highest believable price",
    "max_soc_percent": "the highest charge",
    "min_billed_kw": "a minimum billed demand",
    "min_load_kw": "the minimum load",
    "past_peaks": "earlier peaks",
    "peak_kw": "the demand",
    "per_kw": "a price per kW",
    "price_per_kwh": "the price",
    "reserve_kwh": "the reserve",
    "sigma_hat": "forecast figure σ̂",
    "timezone": "the time zone",
    "total": "the total",
    "utility_peak_kw": "the utility's own peak",
}


class Text(str):
    """Its own value is a program's wording. `+` keeps the other wordings; an f-string does not."""

    wordings: dict[Audience, str]
    fields: tuple[str, ...] = ()  # the settings that it is about, the most telling first
    cause: str | None = None  # where it opens with a field, what it says of that field

    @classmethod
    def of(cls, wordings: dict[Audience, str], fields: Iterable[str] = ()) -> "Text":
        text = cls(wordings["program"])
        text.wordings = wordings
        text.fields = tuple(dict.fromkeys(fields))
        return text

    def __add__(self, other: str) -> "Text":
        return joined("", [self, other])

    def __radd__(self, other: str) -> "Text":
        return joined("", [other, self])


def worded(text: str, audience: Audience) -> str:
    return text.wordings[audience] if isinstance(text, Text) else text


def fields_in(text: object) -> tuple[str, ...]:
    return text.fields if isinstance(text, Text) else ()


def cause_in(text: str) -> str:
    """What the text says, without the field that it opens with."""
    return text.cause or text if isinstance(text, Text) else text


def say(
    template: str,
    /,
    *,
    terminal: str | None = None,
    report: str | None = None,
    page: str | None = None,
    **values: Any,
) -> Text:
    """Each audience gets `template` unless it has its own. The report follows the terminal."""
    terminal = template if terminal is None else terminal
    templates: dict[Audience, str] = {
        "program": template,
        "terminal": terminal,
        "report": terminal if report is None else report,
        "page": template if page is None else page,
    }
    names = [name for own in templates.values() for name in placeholders(own)]
    values = {name: values[name] if name in values else setting(name) for name in names}
    wordings = {audience: _filled(own, values, audience) for audience, own in templates.items()}
    return Text.of(wordings, (field for value in values.values() for field in fields_in(value)))


def placeholders(template: str) -> list[str]:
    return [name for _, name, _, _ in Formatter().parse(template) if name]


def _filled(template: str, values: dict[str, Any], audience: Audience) -> str:
    """A date or a time is written as ISO 8601, unless it has a format or is for a page."""
    filled = ""
    for literal, name, spec, _ in Formatter().parse(template):
        value = values[name] if name else ""
        if isinstance(value, date) and audience == "page":
            clock = f", {value:%H:%M}" if isinstance(value, datetime) else ""
            value, spec = f"{value.day} {value:%b %Y}{clock}", ""
        elif isinstance(value, date) and not spec:
            value = value.isoformat()
        filled += literal + format(worded(value, audience), spec or "")
    return filled


def named(name: str, plain: str, fields: Iterable[str] = ()) -> Text:
    """A name, and what a page calls the same thing."""
    return Text.of(dict.fromkeys(AUDIENCES, name) | {"page": plain}, fields)


def setting(path: str) -> Text:
    last = path.rpartition(".")[2]
    return named(
        path, PLAIN_NAMES.get(path) or PLAIN_NAMES.get(last, last.replace("_", " ")), [path]
    )


def at_field(path: str, cause: str, when: str = "") -> Text:
    """Reads "path: cause", so that a form can show the cause beside the field."""
    text = setting(path) + when + ": " + cause
    text.fields = (*(f"{path}.{inner}" for inner in fields_in(cause)), path)
    text.cause = None if when else cause_in(cause)
    return text


def counted(count: SupportsFloat, thing: str) -> str:
    whole = round(float(count))
    return f"{whole:,} {thing}{'' if whole == 1 else 's'}"


def joined(separator: str, parts: Iterable[str]) -> Text:
    parts = list(parts)
    wordings = {each: separator.join(worded(part, each) for part in parts) for each in AUDIENCES}
    return Text.of(wordings, (field for part in parts for field in fields_in(part)))
