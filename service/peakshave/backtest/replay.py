"""Runs one policy over a load, an interval at a time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from peakshave.backtest.weather import WeatherFeed
from peakshave.billing.bill import Period, chain
from peakshave.billing.cycle import Cycle
from peakshave.billing.ledger import Floats, Ledger, LoadSeries, idle_ledger
from peakshave.forecast.caller_forecast import SigmaHat
from peakshave.forecast.inputs import ForecastInputs
from peakshave.forecast.weather.temperatures import Temperatures
from peakshave.machine.memory import MemoryRecords
from peakshave.machine.playback import play
from peakshave.planning.planner import plan_for
from peakshave.policy.rule import Plan, Situation
from peakshave.settings.site import Site

# Stands in for a caller: the forecast that it has sent by the start of an interval.
Forecaster = Callable[[Cycle, int], SigmaHat | LoadSeries | None]


@dataclass(frozen=True)
class Replay:
    periods: list[Period]
    limit_kw: Floats  # for every interval; infinite where there was none


def by_cycle(site: Site, load: LoadSeries) -> list[Period]:
    """The load as it is billed with no generator."""
    ledger = idle_ledger(site, load)
    parts = list[tuple[Cycle, Ledger]]()
    while len(ledger):
        cycle = Cycle.around(site, int(ledger["start"][0]))
        inside, ledger = np.split(ledger, [np.searchsorted(ledger["start"], cycle.end)])
        parts.append((cycle, inside))
    return chain(parts)


def replay(
    site: Site,
    load: LoadSeries,
    forecaster: Forecaster | None = None,
    held: bool = False,
    progress: Callable[[int], object] = bool,
    weather: Temperatures | None = None,
) -> Replay:
    """`held` decides on the previous interval's demand, then holds that limit on the real one.

    `weather` is the measured temperature, of which the policy sees only what `WeatherFeed` sends.
    """
    records = MemoryRecords(site)
    feed = WeatherFeed(site, load, weather)

    start = 0  # of the interval that is being decided
    own = ForecastInputs(lambda a, b: load.between(a, min(b, start)), weather=feed.latest)

    def planner(now: Situation, standing: Plan | None) -> Plan | None:
        nonlocal start
        start = now.entry.start
        forecast = forecaster(now.cycle, start) if forecaster else None
        if isinstance(forecast, LoadSeries):
            return plan_for(own._replace(caller_series=lambda: forecast), now, standing)
        return plan_for(
            own if forecast is None else own._replace(sigma_hat=forecast), now, standing
        )

    state, limits_kw = None, []
    for period in by_cycle(site, load):
        for idle in feed.split(period.ledger):
            if feed.sends_at(int(idle["start"][0])) and state:
                state = state.without_plan()
            state, ledger, limit_kw = play(records, state, idle, planner, held, not forecaster)
            records.add(ledger)
            limits_kw.append(limit_kw)
        progress(len(period.ledger))
    return Replay(records.periods(), np.concatenate(limits_kw))
