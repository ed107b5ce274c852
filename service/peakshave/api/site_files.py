"""Routes that give a site the price and weather files that a backtest takes."""

from fastapi import APIRouter
from pydantic import BaseModel
from sqlalchemy import URL

from peakshave.api.backtest_requests import PriceFile, WeatherFile
from peakshave.api.service import AsAdmin, SiteId
from peakshave.api.worker_processes import in_worker_process
from peakshave.backtest.prices import priced
from peakshave.backtest.weather import read_weather
from peakshave.billing.ledger import LoadSeries
from peakshave.dispatch import history_import, weather
from peakshave.dispatch.weather import WeatherReport
from peakshave.errors import RefusedError
from peakshave.files import read_prices
from peakshave.forecast.weather.temperatures import Temperatures
from peakshave.settings.fields import about
from peakshave.settings.site import Site
from peakshave.site_time import DAY
from peakshave.store import readings, sites
from peakshave.store.database import read_once

router = APIRouter(prefix="/v1/sites/{site_id}", tags=["sites"])


class Priced(BaseModel):
    """What a price file changed."""

    priced: int = about("Imported intervals from the file's first price to its last.", 8760)


@router.post("/price-file", summary="Price imported history from a file")
async def post_price_file(site_id: SiteId, file: PriceFile, service: AsAdmin) -> Priced:
    """Put a file's prices on the imported intervals that it spans. Live readings keep theirs.

    Gaps in the file are filled as in a backtest. If the request is cut short, send it again.
    """
    site = await service.read(sites.settings_of, site_id)
    count = 0
    async with service.lanes.imports:
        load = await in_worker_process(_priced_history, service.database.url, site_id, site, file)
        for piece in history_import.pieces(load):
            counts = await service.write(
                history_import.add, site_id, site, piece, service.now(), True, bulk=True
            )
            count += counts["replaced"]
        await service.write(history_import.finish, site_id, bulk=True)
    return Priced(priced=count)


def _priced_history(url: URL, site_id: str, site: Site, file: PriceFile) -> LoadSeries:
    prices = file.read("prices", lambda data: read_prices(data, site.timezone, file.options))
    start = int(prices.understood.start.timestamp())
    end = int(prices.understood.end.timestamp())
    with read_once(url) as connection:
        load = readings.load(connection, site_id, start, end)
    if not len(load.starts):
        detail = "the price file covers none of the site's history; import the load first"
        raise RefusedError("no_load", detail)
    quoted = prices.at(load.starts, site.interval_minutes)
    return priced(site, load._replace(price_per_kwh=quoted))[0]


@router.post("/weather-file", summary="Send outdoor temperatures from a file")
async def post_weather_file(site_id: SiteId, file: WeatherFile, service: AsAdmin) -> WeatherReport:
    """Add a file's temperatures. They replace any sent earlier for the same hours."""
    site = await service.read(sites.settings_of, site_id)
    async with service.lanes.imports:
        temperatures = await in_worker_process(_temperatures, site, file, service.now())
    return await service.write(weather.put, site_id, temperatures, bulk=True)


def _temperatures(site: Site, file: WeatherFile, now: float) -> Temperatures:
    found, _ = file.read("weather", lambda data: read_weather(data, site.timezone, file.options))
    if found.end > now + weather.MOST_DAYS_AHEAD * DAY:
        detail = "the weather file runs to more than a year ahead; check its dates"
        raise RefusedError("future_timestamp", detail)
    return found.latest(weather.KEPT_DAYS)
