"""Routes for the outdoor temperature."""

from typing import Annotated, Any

from fastapi import APIRouter, Body

from peakshave.api.bodies import VALIDATED_LATER, validated
from peakshave.api.service import AsController, AsViewer, SiteId
from peakshave.dispatch import weather
from peakshave.dispatch.weather import POINT, TemperatureSeries, WeatherReport
from peakshave.errors import RefusedError
from peakshave.files.formats.open_meteo import OpenMeteo
from peakshave.store import sites

_OPEN_METEO = {
    "utc_offset_seconds": -14400,
    "hourly_units": {"temperature_2m": "°C"},
    "hourly": {"time": ["2026-07-01T14:00"], "temperature_2m": [31.2]},
}
_EXAMPLES = Body(
    openapi_examples={
        "series": {"summary": "Temperatures", "value": {"series": [POINT]}},
        "open_meteo": {"summary": "Open-Meteo's hourly JSON", "value": _OPEN_METEO},
    }
)
router = APIRouter(prefix="/v1/sites/{site_id}/weather", tags=["forecast"])


@router.put("", summary="Send outdoor temperatures")
async def put_weather(
    site_id: SiteId,
    body: Annotated[TemperatureSeries | OpenMeteo, VALIDATED_LATER, _EXAMPLES],
    service: AsController,
) -> WeatherReport:
    """Add temperatures, past or forecast. They replace any sent earlier for the same hours."""
    sent = await service.compute(_in_either_form, body)
    site = await service.read(sites.settings_of, site_id)
    temperatures = await service.compute(weather.checked, site, sent, service.now())
    return await service.write(weather.put, site_id, temperatures, bulk=True)


def _in_either_form(body: Any) -> TemperatureSeries | OpenMeteo:
    """Chooses the form by its fields, so that a refusal speaks only of the form that was meant."""
    fields = body if isinstance(body, dict) and "series" not in body else {}
    if fields.get("error") is True:
        reason = ascii(fields.get("reason"))[:200]
        raise RefusedError("invalid_field", f"body: is an error from Open-Meteo: {reason}")
    if "hourly" in fields or "utc_offset_seconds" in fields:
        return validated(OpenMeteo, body)
    return validated(TemperatureSeries, body)


@router.get("", summary="Read whether weather is in use")
async def get_weather(site_id: SiteId, service: AsViewer) -> WeatherReport:
    """Whether the plan uses the temperatures, and how much of the load they explain."""
    return await service.read(weather.report, site_id)


@router.delete("", status_code=204, summary="Delete the temperatures")
async def delete_weather(site_id: SiteId, service: AsController) -> None:
    """Delete all of the site's temperatures. Plans then rest on its load alone."""
    await service.write(weather.delete, site_id)
