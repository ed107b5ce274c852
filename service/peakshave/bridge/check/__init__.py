"""`peakshave bridge --check`: tries everything that the bridge needs, and writes nothing."""

from collections.abc import Iterator
from pathlib import Path

from peakshave.bridge.check.equipment import check_equipment
from peakshave.bridge.check.findings import Finding
from peakshave.bridge.check.served import check_served
from peakshave.bridge.check.service import check_price, check_service
from peakshave.bridge.check.state import check_state
from peakshave.bridge.config.tables import Config
from peakshave.bridge.point_store import PointStore


def check(config: Config, state_file: Path, wait_seconds: float) -> Iterator[Finding]:
    """Yields each finding as it is made. It listens for an EMS for `wait_seconds`."""
    site = yield from check_service(config.service)
    yield from check_state(config, state_file)
    store = PointStore(config.inputs.max_age_seconds, config.polled_inputs)
    if config.devices:
        from peakshave.bridge.check.devices import check_line

        for line in config.lines:
            yield from check_line(line, site)
    if config.serves:
        yield from check_served(config, store, site, wait_seconds)
    if site:
        yield from check_equipment(config, site)
        is_sent = "price_per_kwh" in config.polled_inputs or "price_per_kwh" in store.latest()
        yield check_price(site, is_sent)
