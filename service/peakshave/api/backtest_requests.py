"""What a backtest or a sizing is asked over HTTP, and how its files are read."""

import json
from base64 import b64decode
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Self, TypeVar

from pydantic import Field, StrictBool

from peakshave.api.bodies import MAX_VALUES, check_shape, validated
from peakshave.backtest.candidates import EquipmentKind, Limits
from peakshave.backtest.compare import ForecastKind
from peakshave.backtest.inputs import Inputs, combine
from peakshave.backtest.paper_forecasts import SigmaHatChoice
from peakshave.backtest.sizing import CapitalCosts
from peakshave.backtest.weather import read_weather
from peakshave.errors import RefusedError
from peakshave.files import Load, LoadOptions, PriceOptions, WeatherOptions, read_load, read_prices
from peakshave.settings.fields import LARGEST, Amount, Label, Number, Positive, Strict, about
from peakshave.settings.policy import PolicyName
from peakshave.settings.site import EXAMPLE, Site, without_report
from peakshave.settings.utility_bill import Bills
from peakshave.text import Audience, named

MAX_REPLAYED = 110_000  # three years of 15-minute intervals
Read = TypeVar("Read")
SigmaHatOption = Annotated[
    SigmaHatChoice | None,
    about("The σ̂ for `lambda-bed` and `lambda-red`: a number, `perfect` or `wrong`.", 1.5),
]
PriceOption = Annotated[
    Number | None, about("Money per kWh where neither a file nor the tariff has a price.", 0.1)
]
EXACT = "Prove the optimum, even where that takes minutes."


class File(Strict):
    name: Label = about("For the report, and for refusals.", "meter.csv", default="")
    base64: str = about("The file's bytes in base 64.", "dGltZSxrVwo=")

    def read(self, role: str, parse: Callable[[bytes], Read]) -> Read:
        try:
            data = b64decode("".join(self.base64.split()), validate=True)
        except ValueError:
            raise RefusedError(
                "invalid_field", f"{role}.base64: is not base 64", file=role
            ) from None
        try:
            return parse(data)
        except RefusedError as refusal:
            refusal.detail = f"{self.name or role}: {refusal.detail}"
            refusal.extra["file"] = role
            raise


class LoadFile(File):
    options: LoadOptions = about("For what the file leaves open.", {}, default=LoadOptions())


class PriceFile(File):
    options: PriceOptions = about("For what the file leaves open.", {}, default=PriceOptions())


class WeatherFile(File):
    options: WeatherOptions = about("For what the file leaves open.", {}, default=WeatherOptions())


class SiteAndFiles(Strict):
    site: dict[str, Any] | None = about(
        "As for `PUT /v1/sites/{id}`, unless `site_id` is given. It needs no `max_demand_kw`, and "
        "with no `interval_minutes` it takes the file's.",
        EXAMPLE,
        default=None,
    )
    load: LoadFile = about("The meter export.", None)
    prices: PriceFile | None = about("In place of the load file's own.", None, default=None)
    weather: WeatherFile | None = about("Measured outdoor temperature.", None, default=None)
    bills: Bills = about("The utility's own, to check the rate against.", [], default=())
    energy_price_per_kwh: PriceOption = None
    report: StrictBool = about("Also send the report, as HTML of about 5 MB.", True, default=False)
    for_page: StrictBool = about("Word the answer as the dashboard does.", False, default=False)

    @property
    def audience(self) -> Audience:
        return "page" if self.for_page else "program"

    @classmethod
    def from_file(cls, body: Path) -> Self:
        text = body.read_bytes()
        check_shape(text, MAX_VALUES)
        try:
            data = json.loads(text)
        except ValueError as error:
            raise RefusedError("invalid_json", f"the body is not JSON: {error}", 400) from None
        return validated(cls, data)

    def settings(self, stored: Site | None) -> dict[str, Any]:
        """The site's settings, not yet checked."""
        if stored and self.site is None:
            return stored.model_dump()
        if stored or self.site is None:
            raise RefusedError("invalid_field", "site: give it, or site_id in the query, not both")
        return {"max_demand_kw": LARGEST, **without_report(self.site)}

    def inputs(self, settings: dict[str, Any]) -> Inputs:
        site = with_price(validated(Site, settings), self.energy_price_per_kwh)
        zone = site.timezone
        minutes = site.interval_minutes if "interval_minutes" in settings else None
        load = self.load.read(
            "load", lambda data: read_load(data, zone, minutes, self.load.options)
        )
        check_length(load)
        prices = weather = None
        if quoted := self.prices:
            prices = quoted.read("prices", lambda data: read_prices(data, zone, quoted.options))
        if measured := self.weather:
            weather = measured.read("weather", lambda d: read_weather(d, zone, measured.options))
        name = self.load.name or "meter export"
        return combine(site, name, load, prices, weather, bills=self.bills)


class BacktestRequest(SiteAndFiles):
    policies: tuple[PolicyName, ...] = about(
        "Default: the site's, and with `sigma_hat` the two that take one.",
        ["auto"],
        default=(),
        max_length=20,
    )
    forecast: ForecastKind = about(
        "For the λ policies; `perfect` is for `auto` too.", "none", default="none"
    )
    sigma_hat: SigmaHatOption = None
    exact: StrictBool = about(EXACT, False, default=False)
    capital_cost: Amount | None = about("Money, for a simple payback.", 90000, default=None)


class SizingRequest(CapitalCosts, SiteAndFiles):
    equipment: EquipmentKind | None = about(
        "What to size. Default: the battery, if the site has one.", "generator", default=None
    )
    sizes_kw: tuple[Positive, ...] = about(
        "Default: round shares of the highest demand.", [100, 200], default=(), max_length=12
    )
    battery_hours: tuple[Annotated[Positive, Field(ge=0.01, le=1000)], ...] = about(
        "How long each battery lasts at full power. Default: 1, 2 and 4.",
        [],
        default=(),
        max_length=4,
    )
    limits: Limits | None = about(
        "`fixed`: every size has the limits as given. `scaled`: the minimum load, ramp, start cost "
        "and fastest charge follow the size. Default: `scaled` if the site states a size.",
        "fixed",
        default=None,
    )


def with_price(site: Site, energy_price_per_kwh: float | None) -> Site:
    if site.tariff.energy_price_per_kwh is not None:
        return site
    return site.changed(tariff={"energy_price_per_kwh": energy_price_per_kwh})


def check_length(load: Load) -> None:
    if len(load.starts) > MAX_REPLAYED:
        remedy = named("use `peakshave backtest` for it", "try a shorter one")
        raise RefusedError(
            "file_too_large", f"the file has over {MAX_REPLAYED:,} intervals; " + remedy, 413
        )
