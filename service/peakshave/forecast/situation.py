"""Where a site stands when a plan is made."""

from typing import NamedTuple

from peakshave.engine.cycle import Cycle
from peakshave.engine.ledger import Entry
from peakshave.engine.site import Site
from peakshave.engine.state import Run, State


class Situation(NamedTuple):
    site: Site
    cycle: Cycle
    state: State  # has seen the entry's demand
    run: Run
    entry: Entry  # the interval now starting
