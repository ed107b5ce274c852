"""Prometheus metrics. No label names a site, so their number does not grow with the fleet."""

import os
from collections.abc import Iterator
from dataclasses import dataclass

from fastapi import Response
from prometheus_client import (
    CONTENT_TYPE_PLAIN_0_0_4,
    CollectorRegistry,
    Counter,
    Histogram,
    generate_latest,
)
from prometheus_client.core import GaugeMetricFamily
from prometheus_client.multiprocess import MultiProcessCollector

_OWN = CollectorRegistry()
DECISIONS = Counter("peakshave_decisions", "Readings answered.", ["outcome"], registry=_OWN)
REFUSALS = Counter(
    "peakshave_refusals", "Requests and batch items refused.", ["code"], registry=_OWN
)
LATENCY = Histogram(
    "peakshave_request_seconds",
    "Time to answer a request.",
    ["route"],
    buckets=(0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 1, 2.5, 10),
    registry=_OWN,
)
FLEET = {
    "sites": ("peakshave_sites", "Sites."),
    "shaving": ("peakshave_sites_shaving", "Sites whose generator or battery is set to supply."),
    "silent": ("peakshave_sites_silent", "Sites that have let a whole interval pass unasked."),
    "warned": ("peakshave_sites_warned", "Sites whose latest decision carried a warning."),
}


@dataclass(frozen=True, eq=False)
class _Fleet:
    census: dict[str, int]
    alarmed: dict[str, int]

    def collect(self) -> Iterator[GaugeMetricFamily]:
        yield GaugeMetricFamily("peakshave_database_up", "Whether it answered.", bool(self.census))
        for condition, count in self.census.items():
            yield GaugeMetricFamily(*FLEET[condition], count)
        alarms = GaugeMetricFamily("peakshave_alarms", "Sites with this alarm.", labels=["code"])
        for code, count in self.alarmed.items():
            alarms.add_metric([code], count)
        yield alarms


def exposition(census: dict[str, int], alarmed: dict[str, int]) -> bytes:
    """Counters are summed over all workers. The counts come from the database, or are empty."""
    registry = CollectorRegistry()
    shared = "PROMETHEUS_MULTIPROC_DIR" in os.environ
    registry.register(MultiProcessCollector(None) if shared else _OWN)  # type: ignore[no-untyped-call]
    registry.register(_Fleet(census, alarmed))
    return generate_latest(registry)


def database_down() -> bytes:
    """`peakshave_database_up 0`, and no counters."""
    registry = CollectorRegistry()
    registry.register(_Fleet({}, {}))
    return generate_latest(registry)


def response(text: bytes) -> Response:
    return Response(text, media_type=CONTENT_TYPE_PLAIN_0_0_4)
