"""Runs one policy over a load, an interval at a time."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from peakshave.backtest.weather import WeatherFeed
from peakshave.billing.bill import Period, chain
from peakshave.billing.cycle import Cycle
from peakshave.billing.ledger import (
    Entry,
    Floats,
    Ledger,
    LoadSeries,
    idle_ledger,
    ledger_of,
)
from peakshave.billing.ratchets import Peaks, peaks_after
from peakshave.forecast.caller_forecast import SigmaHat
from peakshave.forecast.inputs import ForecastInputs
from peakshave.forecast.weather.temperatures import Temperatures
from peakshave.planning.planner import plan_after_metering
from peakshave.policy.engine_state import EngineState
from peakshave.policy.rule import Situation
from peakshave.policy.state import FULL, CycleState
from peakshave.policy.thresholds import draw
from peakshave.settings.site import Site
from peakshave.step import step

# Stands in for a caller: the forecast that it has sent by the start of an interval.
Forecaster = Callable[[Cycle, int], SigmaHat | LoadSeries | None]


@dataclass(frozen=True)
class Replay:
    periods: list[Period]
    limit_kw: Floats  # for every interval; infinite where there was none


def by_cycle(site: Site, load: LoadSeries) -> list[Period]:
    """The load as it is billed with no generator."""
    ledger, parts = idle_ledger(site, load), list[tuple[Cycle, Ledger]]()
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
    parts, limits, peaks = list[tuple[Cycle, Ledger]](), [], Peaks()
    engine, posted_kw, lowest_price = (
        EngineState(),
        float(load.demand_kw[0]),
        float(load.price_per_kwh[0]),
    )
    soc_percent, feed = FULL, WeatherFeed(site, load, weather)
    for period in by_cycle(site, load):
        cycle, entries, plan = period.cycle, [], None
        state = CycleState.of(cycle, period.ledger[:0], peaks, engine, soc_percent)
        drawn = draw(site, cycle.start, lowest_price) if site.policy.randomised else None
        for real in map(Entry._make, period.ledger.tolist()):
            forecast = forecaster(cycle, real.start) if forecaster else None
            now = Situation.of(
                site, cycle, state, real._replace(demand_kw=posted_kw) if held else real
            )
            if feed.sends_at(real.start):
                plan = None  # as in the service, new temperatures end the standing plan
            inputs = _forecast_inputs(load, real.start, forecast, feed)
            outcome, plan = step(now, plan, drawn, inputs)
            entry = outcome.entry
            if held:  # as the service does on being told what was metered
                now = Situation.of(site, cycle, state, real)
                entry, plan = outcome.followed(site, real), plan_after_metering(now, plan)
            state, posted_kw = now.settled(entry), real.demand_kw
            entries.append(entry)
            limits.append(outcome.band.limit_kw)
        parts.append((cycle, ledger := ledger_of(entries)))
        peaks = peaks_after(peaks, cycle, ledger["start"], ledger["grid_kw"])
        engine, lowest_price = state.engine, float(period.ledger["price_per_kwh"].min())
        soc_percent = state.battery_soc_percent
        progress(len(entries))
    return Replay(chain(parts), np.array(limits))


def _forecast_inputs(
    load: LoadSeries, now: int, forecast: SigmaHat | LoadSeries | None, feed: WeatherFeed
) -> ForecastInputs:
    def past(start: int, end: int) -> LoadSeries:
        return load.between(start, min(end, now))

    if isinstance(forecast, LoadSeries):
        return ForecastInputs(past, caller_series=lambda: forecast, weather=feed.latest)
    return ForecastInputs(past, sigma_hat=forecast, weather=feed.latest)
