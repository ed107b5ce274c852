"""What a user can say about a file that does not say it itself."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

from peakshave.text import Text, named, placeholders, say

Unit = Literal["kW", "MW", "W", "kWh", "MWh", "Wh"]
PriceUnit = Literal["per_kwh", "per_mwh", "cents_per_kwh"]
TemperatureUnit = Literal["celsius", "fahrenheit"]
Readings = Literal["interval", "cumulative"]
Repeats = Literal["first", "last", "mean"]
Side = Literal["start", "end"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]


# What a page calls the values of the options. One that is not here is shown as it is.
CHOICES = {
    "per_kwh": "Per kWh",
    "per_mwh": "Per MWh",
    "cents_per_kwh": "Cents per kWh",
    "celsius": "Celsius",
    "fahrenheit": "Fahrenheit",
    "interval": "Each interval's own",
    "cumulative": "A running total",
    "first": "Take the first",
    "last": "Take the last",
    "mean": "Take the mean",
    "start": "The interval's start",
    "end": "The interval's end",
    "dmy": "Day, month, year",
    "mdy": "Month, day, year",
    "ymd": "Year, month, day",
    "point": "Point: 1,234.5",
    "comma": "Comma: 1.234,5",
}
IGNORE_PRICES = "set “Prices in the file” to “Ignore them”"


class Options(BaseModel):
    """Lets one reader serve every kind of file, by asking for options by their load names."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    def _field(self, name: str) -> str:
        return name

    def given(self, name: str) -> str | None:
        """Returns what the user set for this option, or None."""
        value: str | None = getattr(self, self._field(name))
        return value

    def flag(self, name: str) -> Text:
        """Returns how each audience sets this option."""
        field = self._field(name)
        flag, label = f"--{field.replace('_', '-')}", type(self).model_fields[field].title
        over_http = say(f" ({field}= over HTTP)", terminal="", page="")
        return named(flag, f"“{label}”", [field]) + over_http

    def advice(self, template: str, **values: str) -> Text:
        """As `advice` below. A placeholder with no value stands for that option or that choice."""
        for name in set(placeholders(template)) - values.keys():
            values[name] = choice(name) if name in CHOICES else self.flag(name)
        return advice(template, **values)


def advice(template: str, **values: str) -> Text:
    """Returns a sentence that says which option to set. A report's reader can set none."""
    return say(template, report="", **values)


def choice(value: str) -> Text:
    return named(value, f"“{CHOICES[value]}”")


def _option(label: str, description: str, example: str) -> Any:
    return Field(None, title=label, description=description, examples=[example])


BY_NAME = "by name or position from 1."
TIME_COLUMN = _option("Time column", f"Time column, {BY_NAME}", "Start")
STAMPS = _option("Times mark", "Which end of its interval a time marks.", "end")
REPEATS = _option("Repeated times", "Which of two values for one time counts.", "last")
DATE_ORDER = _option("Date order", "Order of day, month and year.", "dmy")
ZONE = _option(
    "The file's time zone",
    "Of times with no offset: a name, +01:00, or standard (winter time).",
    "UTC",
)
DECIMAL = _option("Decimal mark", "Decimal mark.", "comma")
ENCODING = _option("Text encoding", "Text encoding, such as cp1250.", "cp1250")
SHEET = _option("Worksheet", "Worksheet, or file in a ZIP archive.", "Readings")


class LoadOptions(Options):
    """The load file. Each option settles something that the file leaves open."""

    unit: Unit | None = _option("Unit", "Unit of the load; energy is per row.", "kWh")
    column: str | None = _option("Load column", f"Load column, {BY_NAME}", "Usage")
    columns: str | None = _option(
        "Columns to add up", "Names, positions from 1 or labels of rows, with commas.", "L1,L2,L3"
    )
    export_columns: str | None = _option(
        "Export columns", "Columns or labels of rows to subtract.", "Export"
    )
    meter: str | None = _option("Meter or channel", "Meter or channel to read, of several.", "Main")
    readings: Readings | None = _option(
        "Kind of reading", "Whether energy is per row or a running total.", "interval"
    )
    repeats: Repeats | None = REPEATS
    time_column: str | None = TIME_COLUMN
    stamps: Side | None = STAMPS
    date_order: DateOrder | None = DATE_ORDER
    file_timezone: str | None = ZONE
    decimal: Decimal | None = DECIMAL
    encoding: str | None = ENCODING
    sheet: str | None = SHEET
    own_price_column: str | None = _option("Price column", "Price column in the load file.", "Rate")
    own_price_unit: PriceUnit | None = _option("Price unit", "Unit of its own prices.", "per_kwh")
    tariff_prices: bool = Field(
        False,
        title="Prices in the file",
        description="Ignore the load file's own prices, and use the tariff's.",
        examples=[True],
    )


class PriceOptions(Options):
    """The price file. No option shares its name with one of the load file's."""

    price_unit: PriceUnit | None = _option("Price unit", "Unit of the prices.", "per_mwh")
    price_column: str | None = _option("Price column", f"Price column, {BY_NAME}", "LMP")
    price_zone: str | None = _option("Price zone or node", "The one to read, of several.", "N.Y.C.")
    price_repeats: Repeats | None = REPEATS
    price_time_column: str | None = TIME_COLUMN
    price_stamps: Side | None = STAMPS
    price_date_order: DateOrder | None = DATE_ORDER
    price_timezone: str | None = ZONE
    price_decimal: Decimal | None = DECIMAL
    price_encoding: str | None = ENCODING
    price_sheet: str | None = SHEET

    def _field(self, name: str) -> str:
        return "price_" + {"meter": "zone", "file_timezone": "timezone"}.get(name, name)


class WeatherOptions(Options):
    """The file of outdoor temperatures. No option shares its name with one of another file's."""

    weather_unit: TemperatureUnit | None = _option("Temperature unit", "Its unit.", "fahrenheit")
    weather_column: str | None = _option("Temperature column", f"Its column, {BY_NAME}", "Temp")
    weather_station: str | None = _option("Weather station", "The one to read, of several.", "KNYC")
    weather_repeats: Repeats | None = REPEATS
    weather_time_column: str | None = TIME_COLUMN
    weather_stamps: Side | None = STAMPS
    weather_date_order: DateOrder | None = DATE_ORDER
    weather_timezone: str | None = ZONE
    weather_decimal: Decimal | None = DECIMAL
    weather_encoding: str | None = ENCODING
    weather_sheet: str | None = SHEET

    def _field(self, name: str) -> str:
        return "weather_" + {"meter": "station", "file_timezone": "timezone"}.get(name, name)
