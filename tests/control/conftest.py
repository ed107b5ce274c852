from contextlib import ExitStack
from datetime import datetime

import pytest

from peakshave.client import Client
from peakshave.simulated_plant import SimulatedPlant
from tests.rig.closed_loop import ClosedLoop, Link
from tests.rig.plant import Plant
from tests.rig.sites import JULY, mill


@pytest.fixture
def closed_loop(http):
    """Makes a loop on the mill. Its `site` is the service's view, and its `link` the network."""
    with ExitStack() as stack:

        def make(generator=None, site=None, faults=None, start=JULY, site_id="plant", **options):
            plant, link = Plant(http, site_id).put(**mill(generator, **site or {})), Link(http)
            client = stack.enter_context(Client("http://localhost", site_id, transport=link))
            start_seconds = (generator or {}).get("start_seconds", 0)
            engine = SimulatedPlant(300, **{"start_seconds": start_seconds} | (faults or {}))
            loop = ClosedLoop(client, engine, datetime.fromisoformat(start), **options)
            loop.site, loop.link = plant, link
            return loop

        yield make
