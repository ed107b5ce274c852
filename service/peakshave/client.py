"""A client for one site's controller. `__all__` is public; the rest may change."""

import copy
import json
import random
import time
from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, Self, TypeVar
from urllib.parse import quote

import httpx
from pydantic import ValidationError

from peakshave.guidance import Claim, Hold, Targets
from peakshave.messages import Decision
from peakshave.network import is_loopback, trusting

__all__ = ["Client", "Decision", "ProblemError", "UnavailableError"]

TRY_AGAIN = frozenset({408, 429, 500, 502, 503, 504})
LONGEST_PAUSE_SECONDS = 5.0
Answer = TypeVar("Answer", Decision, Hold, Targets)


class UnavailableError(Exception):
    """No answer could be had. The request may have taken effect, and is safe to repeat."""


class ProblemError(Exception):
    """The service refused, and changed nothing. Sending the same again will not help."""

    def __init__(self, status: int, problem: Mapping[str, Any]) -> None:
        self.status = status
        self.code: str = problem.get("code", "unknown")
        self.detail: str = problem.get("detail", f"HTTP {status}")
        standing = problem.get("decision")
        self.decision = Decision.model_validate(standing) if standing else None
        super().__init__(f"{self.code}: {self.detail}")


class Client:
    """Every call can be repeated without harm, so each is retried with a growing pause."""

    def __init__(
        self,
        url: str,
        site_id: str,
        key: str | None = None,
        *,
        timeout_seconds: float = 5.0,
        retries: int = 2,
        transport: httpx.BaseTransport | None = None,
        ca_file: Path | str | None = None,
    ) -> None:
        self.site_id, self._retries = site_id, retries
        self._http = connection(
            f"{url.rstrip('/')}/v1/sites/{quote(site_id, safe='')}/",
            key,
            ca_file,
            timeout=timeout_seconds,
            transport=transport,
        )

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._http.close()

    def decide(
        self,
        demand_kw: float,
        timestamp: datetime | None = None,
        *,
        price_per_kwh: float | None = None,
        sigma_hat: float | Sequence[Mapping[str, float]] | None = None,
        generator_available_kw: float | None = None,
        generator_output_kw: float | None = None,
        utility_peak_kw: float | None = None,
        provisional: bool | None = None,
        battery_soc_percent: float | None = None,
        battery_available_kw: float | None = None,
    ) -> Decision:
        """Setpoints for the interval that holds `timestamp`. Default: now, fixed across retries."""
        reading = {
            "timestamp": (timestamp or datetime.now(UTC)).isoformat(),
            "demand_kw": demand_kw,
            "price_per_kwh": price_per_kwh,
            "sigma_hat": sigma_hat,
            "generator_available_kw": generator_available_kw,
            "generator_output_kw": generator_output_kw,
            "utility_peak_kw": utility_peak_kw,
            "provisional": provisional,
            "battery_soc_percent": battery_soc_percent,
            "battery_available_kw": battery_available_kw,
        }
        return _parsed(Decision, self._send("POST", "readings", reading))

    def report(
        self,
        timestamp: datetime,
        *,
        demand_kw: float | None = None,
        grid_kw: float | None = None,
        generator_kw: float | None = None,
        price_per_kwh: float | None = None,
        generator_minutes: float | None = None,
        generator_starts: int | None = None,
        generator_failed: bool | None = None,
        outage: bool | None = None,
        battery_kw: float | None = None,
        battery_failed: bool | None = None,
        **more: Any,
    ) -> None:
        """Records an interval as metered: `demand_kw` or `grid_kw`, and the rest if known.

        `more` is any other field of a report.
        """
        metered = {
            "demand_kw": demand_kw,
            "grid_kw": grid_kw,
            "generator_kw": generator_kw,
            "price_per_kwh": price_per_kwh,
            "generator_minutes": generator_minutes,
            "generator_starts": generator_starts,
            "generator_failed": generator_failed,
            "outage": outage,
            "battery_kw": battery_kw,
            "battery_failed": battery_failed,
        }
        self._send("PUT", f"readings/{timestamp.isoformat()}", metered | more)

    def forecast(self, demand_kw: Mapping[datetime, float]) -> None:
        """Replaces the caller's forecast with this expected load."""
        series = [{"timestamp": at.isoformat(), "demand_kw": kw} for at, kw in demand_kw.items()]
        self._send("PUT", "forecast", {"series": series})

    def weather(self, temperature_c: Mapping[datetime, float]) -> None:
        """Adds outdoor temperatures, past or forecast. They replace any for the same hours."""
        series = [
            {"timestamp": at.isoformat(), "temperature_c": c} for at, c in temperature_c.items()
        ]
        self._send("PUT", "weather", {"series": series})

    def targets(self, at: datetime) -> Targets:
        """What a closed-loop controller is to aim for, from the interval that holds `at`."""
        return _parsed(Targets, self._send("GET", f"targets?at={quote(at.isoformat())}"))

    def claim(self, claim: Claim) -> Hold:
        """For `Controller`: whether it is the one that holds the site."""
        return _parsed(Hold, self._send("PUT", "controller", claim.model_dump(mode="json")))

    def cycle(self) -> dict[str, Any]:
        """The current billing cycle, as the API gives it."""
        return self._send("GET", "cycles/current")

    def _send(
        self, method: str, path: str, body: Mapping[str, Any] | None = None
    ) -> dict[str, Any]:
        _refuse_non_finite(body or {})
        cause, pause = "", 0.0
        for attempt in range(self._retries + 1):
            time.sleep(min(pause, LONGEST_PAUSE_SECONDS))
            pause = random.uniform(0.25, 0.5) * 2**attempt  # spread, or a fleet retries as one
            try:
                response = self._http.request(method, path, json=body)
            except httpx.RequestError as error:
                cause = f"{type(error).__name__}: {error}"
                continue
            answer = _object(response)
            if response.is_success and answer:
                return answer
            if not response.is_success and response.status_code not in TRY_AGAIN:
                raise ProblemError(response.status_code, answer)
            cause = f"HTTP {response.status_code}: {answer.get('detail', 'not an answer of ours')}"
            asked = response.headers.get("Retry-After", "")
            pause += int(asked) if asked.isdecimal() else 0
        raise UnavailableError(cause)


def connection(
    url: str, key: str | None, ca_file: Path | str | None, **options: Any
) -> httpx.Client:
    """It never reaches this machine through a proxy, which would be handed the key."""
    key = key and key.strip()  # as read from a file, it ends in a newline
    if key and not (key.isascii() and key.isprintable()):
        raise ValueError("the key must be one line of plain ASCII")
    host = httpx.URL(url).netloc.decode()
    return httpx.Client(
        base_url=url,
        headers={"Authorization": f"Bearer {key}"} if key else None,
        mounts={f"all://{host}": None} if is_loopback(host) else None,
        verify=trusting(ca_file) if ca_file else True,
        **options,
    )


def without_retries(client: Client) -> Client:
    """The same connection, for a caller that keeps its own schedule of retries."""
    once = copy.copy(client)
    once._retries = 0
    return once


def _parsed(model: type[Answer], answer: dict[str, Any]) -> Answer:
    try:
        return model.model_validate(answer)
    except ValidationError:
        raise UnavailableError("not an answer of ours") from None


def _refuse_non_finite(body: Mapping[str, Any]) -> None:
    """JSON cannot carry NaN or infinity, so they are refused here as the service would."""
    for name, value in body.items():
        try:
            json.dumps(value, allow_nan=False)
        except ValueError:
            detail = f"{name}: must be a finite number"
            raise ProblemError(422, {"code": "invalid_field", "detail": detail}) from None


def _object(response: httpx.Response) -> dict[str, Any]:
    """Empty where something else answered, such as a proxy's error page."""
    try:
        body = response.json()
    except ValueError:
        return {}
    return body if isinstance(body, dict) else {}
