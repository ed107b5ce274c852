"""What a user can say about a file that does not say it itself."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

Unit = Literal["kW", "MW", "W", "kWh", "MWh", "Wh"]
PriceUnit = Literal["per_kwh", "per_mwh", "cents_per_kwh"]
TemperatureUnit = Literal["celsius", "fahrenheit"]
Readings = Literal["interval", "cumulative"]
Repeats = Literal["first", "last", "mean"]
Side = Literal["start", "end"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]


class Options(BaseModel):
    """Lets one reader serve every kind of file, by asking for options by their load names."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    def _field(self, name: str) -> str:
        return name

    def given(self, name: str) -> str | None:
        """Returns what the user set for this option, or None."""
        value: str | None = getattr(self, self._field(name))
        return value

    def flag(self, name: str) -> str:
        """Returns how to set this option, in words for a refusal or a note."""
        field = self._field(name)
        return f"--{field.replace('_', '-')} ({field}= over HTTP)"


def _option(description: str, example: str) -> Any:
    return Field(None, description=description, examples=[example])


class LoadOptions(Options):
    """The load file. Each option settles something that the file leaves open."""

    unit: Unit | None = _option("Unit of the load; energy is per row.", "kWh")
    column: str | None = _option("Load column, by name or position from 1.", "Usage")
    columns: str | None = _option(
        "Columns to add up, by name or position from 1. Labels of rows may be named too.",
        "L1,L2,L3",
    )
    export_columns: str | None = _option("Columns or labels of rows to subtract.", "Export")
    meter: str | None = _option("Meter or channel to read, of several.", "Main")
    repeats: Repeats | None = _option("Which of two values for one time counts.", "last")
    readings: Readings | None = _option("Whether energy is per row or a running total.", "interval")
    time_column: str | None = _option("Time column, by name or position from 1.", "Start")
    stamps: Side | None = _option("Which end of its interval a time marks.", "end")
    date_order: DateOrder | None = _option("Order of day, month and year.", "dmy")
    file_timezone: str | None = _option(
        "Zone of times with no offset: a name, +01:00, or standard.", "UTC"
    )
    decimal: Decimal | None = _option("Decimal mark.", "comma")
    encoding: str | None = _option("Text encoding, such as cp1250.", "cp1250")
    sheet: str | None = _option("Worksheet, or file in a ZIP archive.", "Readings")
    own_price_column: str | None = _option("Price column inside the load file.", "Rate")
    own_price_unit: PriceUnit | None = _option("Unit of the load file's own prices.", "per_kwh")
    tariff_prices: bool = Field(
        False,
        description="Ignore the load file's own prices, and use the tariff's.",
        examples=[True],
    )


class PriceOptions(Options):
    """The price file. No option shares its name with one of the load file's."""

    price_unit: PriceUnit | None = _option("Unit of the prices.", "per_mwh")
    price_column: str | None = _option("Price column, by name or position from 1.", "LMP")
    price_zone: str | None = _option("Price zone or node to read, of several.", "N.Y.C.")
    price_repeats: Repeats | None = _option("Which of two prices for one time counts.", "last")
    price_time_column: str | None = _option("Time column, by name or position from 1.", "Start")
    price_stamps: Side | None = _option("Which end of its interval a time marks.", "end")
    price_date_order: DateOrder | None = _option("Order of day, month and year.", "mdy")
    price_timezone: str | None = _option(
        "Zone of times with no offset: a name, +01:00, or standard.", "UTC"
    )
    price_decimal: Decimal | None = _option("Decimal mark.", "comma")
    price_encoding: str | None = _option("Text encoding, such as cp1250.", "cp1250")
    price_sheet: str | None = _option("Worksheet, or file in a ZIP archive.", "Prices")

    def _field(self, name: str) -> str:
        return "price_" + {"meter": "zone", "file_timezone": "timezone"}.get(name, name)


class WeatherOptions(Options):
    """The file of outdoor temperatures. No option shares its name with one of another file's."""

    weather_unit: TemperatureUnit | None = _option("Unit of the temperatures.", "fahrenheit")
    weather_column: str | None = _option("Temperature column, by name or position from 1.", "Temp")
    weather_station: str | None = _option("Station to read, of several.", "KNYC")
    weather_repeats: Repeats | None = _option("Which of two values for one time counts.", "last")
    weather_time_column: str | None = _option("Time column, by name or position from 1.", "Date")
    weather_stamps: Side | None = _option("Which end of its interval a time marks.", "end")
    weather_date_order: DateOrder | None = _option("Order of day, month and year.", "mdy")
    weather_timezone: str | None = _option(
        "Zone of times with no offset: a name, +01:00, or standard.", "UTC"
    )
    weather_decimal: Decimal | None = _option("Decimal mark.", "comma")
    weather_encoding: str | None = _option("Text encoding, such as cp1250.", "cp1250")
    weather_sheet: str | None = _option("Worksheet, or file in a ZIP archive.", "Weather")

    def _field(self, name: str) -> str:
        return "weather_" + {"meter": "station", "file_timezone": "timezone"}.get(name, name)
