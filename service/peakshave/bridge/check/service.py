"""Checks the service, the key, the clock and the site's price. It sends only GET requests."""

import time
from collections.abc import Generator
from email.utils import parsedate_to_datetime

import httpx
import numpy as np

from peakshave.bridge.check.findings import Finding
from peakshave.bridge.config.secrets import service_key
from peakshave.bridge.config.tables import Service
from peakshave.client import connection
from peakshave.settings.site import Site, without_report

CLOCK_TOLERANCE_SECONDS = 30
KEY_REMEDY = "put a controller key for this site in PEAKSHAVE_KEY or service.key_file"


def check_service(service: Service) -> Generator[Finding, None, Site | None]:
    """Yields findings, and returns the site's settings if they could be had."""
    key = service_key(service)
    url = f"{service.url}/v1/sites/{service.site}"
    try:
        with connection(service.url, key, service.ca_file) as http:
            answer = http.get(url)
            if not answer.is_success:
                yield _refusal(service, answer)
                return None
            site = Site.model_validate(without_report(answer.json()))
            role = http.get(f"{url}/status").json()["role"]
    except httpx.RequestError as error:
        remedy = "start it, or correct service.url"
        if service.url.startswith("https"):
            remedy += "; if your own authority signed its certificate, set service.ca_file"
        detail = f"no answer from {service.url} ({error}); {remedy}"
        yield Finding("FAIL", "service", detail)
        return None
    except (ValueError, KeyError, TypeError):
        yield _stranger(service)
        return None
    yield Finding("ok", "service", f"{service.url} has the site {service.site} ({_summary(site)})")
    if role == "viewer":
        yield Finding("FAIL", "key", f"a viewer's key cannot post readings; {KEY_REMEDY}")
    else:
        yield Finding("ok", "key", f"it has the {role} role" if key else "the service needs none")
    if date := answer.headers.get("date"):
        yield _clock(time.time() - parsedate_to_datetime(date).timestamp())
    return site


def check_price(site: Site, is_sent: bool) -> Finding:
    if not np.isnan(site.tariff.first_tier_prices[site.tariff.price_table]).any():
        return Finding("ok", "price", "the tariff has an energy price for every hour")
    if is_sent:
        detail = "the tariff lacks an energy price, so price_per_kwh must always be fresh"
        return Finding("note", "price", detail)
    detail = (
        "the tariff lacks an energy price and no price_per_kwh came, so the service will refuse "
        "readings; set the site's tariff.energy_price_per_kwh, or write price_per_kwh"
    )
    return Finding("FAIL", "price", detail)


def _summary(site: Site) -> str:
    parts = []
    if site.has_generator or not site.battery:
        parts.append(f"{site.generator.capacity_kw:g} kW generator")
    if site.battery:
        parts.append(f"{site.battery.power_kw:g} kW battery of {site.battery.capacity_kwh:g} kWh")
    return ", ".join([*parts, f"policy {site.policy.name}"])


def _refusal(service: Service, answer: httpx.Response) -> Finding:
    problem = answer.json()
    if problem["code"] == "unauthorized":
        cause = "the key is unknown or revoked" if service_key(service) else "send a key"
        return Finding("FAIL", "key", f"{cause}; {KEY_REMEDY}")
    if problem["code"] == "forbidden":
        return Finding("FAIL", "key", f"{problem['detail']}; {KEY_REMEDY}")
    if problem["code"] == "unknown_site":
        detail = f"it has no site '{service.site}'; create it, or correct service.site"
        return Finding("FAIL", "service", detail)
    if answer.status_code == 404:
        return _stranger(service)
    return Finding("FAIL", "service", problem["detail"])


def _stranger(service: Service) -> Finding:
    detail = f"{service.url} does not answer as this release of peakshave; correct service.url"
    return Finding("FAIL", "service", detail)


def _clock(ahead_seconds: float) -> Finding:
    if abs(ahead_seconds) <= CLOCK_TOLERANCE_SECONDS:
        return Finding("ok", "clock", "it agrees with the service's")
    detail = f"it is {ahead_seconds:+.0f} s from the service's; set both by NTP"
    return Finding("FAIL", "clock", detail)
