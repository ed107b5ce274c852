"""What a user can say about a file that does not say it itself."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

Unit = Literal["kW", "MW", "W", "kWh", "MWh", "Wh"]
PriceUnit = Literal["per_kwh", "per_mwh", "cents_per_kwh"]
Side = Literal["start", "end"]
DateOrder = Literal["dmy", "mdy", "ymd"]
Decimal = Literal["point", "comma"]


class Options(BaseModel):
    """Lets one reader serve both kinds of file, by asking for options by their load names."""

    model_config = ConfigDict(frozen=True, extra="forbid")

    def _field(self, name: str) -> str:
        return name

    def given(self, name: str) -> str | None:
        value: str | None = getattr(self, self._field(name))
        return value

    def flag(self, name: str) -> str:
        field = self._field(name)
        return f"--{field.replace('_', '-')} ({field}= over HTTP)"


class LoadOptions(Options):
    """Settles what a load file leaves open."""

    unit: Unit | None = Field(None, description="Unit of the load; energy is per row.")
    column: str | None = Field(None, description="Load column, by name or position from 1.")
    meter: str | None = Field(None, description="Meter or channel to read, of several.")
    readings: Literal["interval", "cumulative"] | None = Field(
        None, description="Whether energy is per row or a running meter total."
    )
    time_column: str | None = Field(None, description="Time column, by name or position from 1.")
    stamps: Side | None = Field(None, description="Which end of its interval a time marks.")
    date_order: DateOrder | None = Field(None, description="Order of day, month and year.")
    file_timezone: str | None = Field(
        None, description="Zone of times with no offset: a name, +01:00, or standard."
    )
    decimal: Decimal | None = Field(None, description="Decimal mark.")
    encoding: str | None = Field(None, description="Text encoding, such as cp1250.")
    sheet: str | None = Field(None, description="Worksheet, or file in a ZIP archive.")
    own_price_column: str | None = Field(None, description="Price column inside the load file.")
    own_price_unit: PriceUnit | None = Field(
        None, description="Unit of the prices inside the load file."
    )


class PriceOptions(Options):
    """Settles what a price file leaves open. No name is shared with `LoadOptions`."""

    price_unit: PriceUnit | None = Field(None, description="Unit of the price file.")
    price_column: str | None = Field(None, description="Price column, by name or position from 1.")
    price_zone: str | None = Field(None, description="Price zone or node to read, of several.")
    price_time_column: str | None = Field(None, description="Time column of the price file.")
    price_stamps: Side | None = Field(
        None, description="Which end of its interval a price's time marks."
    )
    price_date_order: DateOrder | None = Field(
        None, description="Order of day, month and year in the price file."
    )
    price_timezone: str | None = Field(
        None, description="Zone of price times with no offset: a name, +01:00, or standard."
    )
    price_decimal: Decimal | None = Field(None, description="Decimal mark of the price file.")
    price_encoding: str | None = Field(None, description="Text encoding of the price file.")
    price_sheet: str | None = Field(None, description="Worksheet, or file in a ZIP, of prices.")

    def _field(self, name: str) -> str:
        return "price_" + {"meter": "zone", "file_timezone": "timezone"}.get(name, name)
