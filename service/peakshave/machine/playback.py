"""Runs the state machine over a load that is known beforehand, as a backtest's or a projection's.

Each decision still sees only its own interval, and what the planner is given.
"""

from typing import NamedTuple

import numpy as np

from peakshave.billing.ledger import Entry, Floats, Ledger
from peakshave.machine.state import Records, SiteState, decide, metered
from peakshave.planning.planner import Planner


class Played(NamedTuple):
    state: SiteState | None
    ledger: Ledger
    limit_kw: Floats  # for each interval; infinite where there was none


def play(
    records: Records, state: SiteState | None, idle: Ledger, planner: Planner, held: bool = False
) -> Played:
    """Decides each interval of `idle`, which lie within one cycle and have the equipment idle.

    With `held`, each is decided on the demand of the one before, and its limit is then held on the
    real demand, which is reported as metered. A live controller does the same.
    """
    ledger, limit_kw = idle.copy(), np.empty(len(idle))
    for place, real in enumerate(map(Entry._make, idle.tolist())):
        posted = real._replace(demand_kw=state.latest.demand_kw) if held and state else real
        state, outcome = decide(records, state, posted, planner)
        if held:
            state = metered(records, state, outcome.followed(records.site, real))
        ledger[place], limit_kw[place] = state.latest, outcome.band.limit_kw
    return Played(state, ledger, limit_kw)
