"""The controller's requests to the service, and which failures are worth repeating."""

import logging
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Protocol
from uuid import uuid4

from peakshave.client import Client, ProblemError, without_retries
from peakshave.control.loop import WindowGuess
from peakshave.control.window_meter import Report
from peakshave.guidance import Claim, Hold, Targets

log = logging.getLogger("peakshave")


class Service(Protocol):
    """What a controller asks of a `Client`, or of a site that is simulated with no server.

    The fields are those of a reading and a metered report. A refusal is a `ProblemError`.
    """

    site_id: str

    @property
    def decide(self) -> Callable[..., object]: ...

    @property
    def report(self) -> Callable[..., object]: ...

    def targets(self, at: datetime) -> Targets: ...

    def claim(self, claim: Claim) -> Hold: ...


class ServiceLink:
    """Each method makes one request. It raises only where the same may succeed later."""

    def __init__(self, service: Service) -> None:
        self._service = without_retries(service) if isinstance(service, Client) else service
        self._own_id = uuid4().hex

    def claim(self, time: float, enabled: bool) -> Hold:
        fields = {"controller_id": self._own_id, "timestamp": _moment(time).isoformat()}
        return self._service.claim(Claim.model_validate(fields | {"enabled": enabled}))

    def report(self, report: Report) -> bool:
        """Whether the service took it. One that is implausible, or not the first, is given up."""
        values = {name: value for name, value in report._asdict().items() if value is not None}
        start = _moment(values.pop("start"))
        try:
            self._service.report(start, **values, live=True)
        except ProblemError as problem:
            if problem.code == "implausible_price" and report.price_per_kwh is not None:
                return self.report(report._replace(price_per_kwh=None))
            if problem.code == "invalid_field" and report.battery_kw is not None:
                # The battery has just been added or removed. The grid's figure still sets the peak.
                return self.report(report._replace(battery_kw=None, battery_failed=None))
            if problem.status not in (409, 422):
                raise
            log.error("the report for %s was refused: %s", start.isoformat(), problem)
            return False
        return True

    def post(self, reading: WindowGuess) -> None:
        try:
            self._service.decide(
                reading.demand_kw,
                _moment(reading.start),
                price_per_kwh=reading.price_per_kwh,
                generator_available_kw=reading.available_kw,
                generator_output_kw=reading.output_kw,
                provisional=True,
                battery_soc_percent=reading.battery_soc_percent,
                battery_available_kw=reading.battery_available_kw,
            )
        except ProblemError as problem:
            if problem.code == "implausible_price" and reading.price_per_kwh is not None:
                log.error("the price was left out: %s", problem)
                self.post(reading._replace(price_per_kwh=None))
            elif problem.status != 409:  # else it was decided before a restart or a lost reply
                raise

    def targets(self, time: float) -> Targets:
        return self._service.targets(_moment(time))


def _moment(time: float) -> datetime:
    return datetime.fromtimestamp(int(time), UTC)
