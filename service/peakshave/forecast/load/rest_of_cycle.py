"""Lays the site's past and the caller's forecast over the intervals that the cycle has left."""

from collections import Counter
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from peakshave.billing.energy_tiers import EnergyTiers
from peakshave.billing.ledger import Floats, LoadSeries
from peakshave.billing.peak import Stake
from peakshave.forecast.inputs import ForecastInputs
from peakshave.forecast.load import patterns
from peakshave.forecast.weather.load import YEAR, WeatherLoad
from peakshave.policy.energy_use import ExpectedLoad
from peakshave.policy.rule import Situation
from peakshave.site_time import DAY, WEEK, Instants

HISTORY = 5 * WEEK
DRIFT_DAYS, GROWTH_DAYS = 91, 28
TYPICAL_LIMIT = 0.9  # the share of intervals whose demand is below a typical limit
Choice = NDArray[np.bool_] | slice  # of intervals; a slice is the quick way to say all or none


@dataclass(frozen=True)
class RestOfCycle:
    """What is known of the intervals after the current one. Each part is worked out on first use.

    An array has one element for each of those intervals, unless it says otherwise.
    """

    now: Situation
    inputs: ForecastInputs
    caller_series: LoadSeries | None

    @classmethod
    def of(cls, now: Situation, inputs: ForecastInputs) -> "RestOfCycle":
        """With the caller's series, if the policy takes one and it says anything of this cycle."""
        series = inputs.caller_series() if now.site.policy.traits.takes_forecast else None
        if series and len(series.between(now.cycle.start, now.cycle.end).starts):
            return cls(now, inputs, series)
        return cls(now, inputs, None)

    @cached_property
    def starts(self) -> Instants:
        step = self.now.site.step
        return np.arange(self.now.entry.start + step, self.now.cycle.end, step)

    @cached_property
    def stakes(self) -> list[Stake]:
        """One for each charge. Their hours begin with the current interval."""
        return self.now.stakes()

    @cached_property
    def slots(self) -> patterns.Slots:
        return patterns.slots_of(self.now.site, self.starts)

    @cached_property
    def past(self) -> LoadSeries:
        """The last 91 days, without the current interval."""
        start = self.now.entry.start
        return self.inputs.past_load(start - DRIFT_DAYS * DAY, start)

    @cached_property
    def history(self) -> LoadSeries:
        """The last five weeks, ending with the current interval."""
        entry, (starts, demand_kw, prices) = self.now.entry, self.past
        first = starts.searchsorted(entry.start - HISTORY + 1)
        return LoadSeries(
            np.concatenate([starts[first:], [entry.start]]),
            np.concatenate([demand_kw[first:], [entry.demand_kw]]),
            np.concatenate([prices[first:], [entry.price_per_kwh]]),
        )

    @cached_property
    def is_new(self) -> bool:
        """Whether the history is the site's first, or its first after a gap of five weeks."""
        first = int(self.history.starts[0])
        return not len(self.past.between(first - HISTORY, first).starts)

    @cached_property
    def caller_forecast(self) -> LoadSeries:
        """The caller's forecast, NaN where it says nothing."""
        return self._aligned(self.caller_series, 0)

    @cached_property
    def known(self) -> Choice:
        """Picks, from an array, the intervals whose demand the caller has forecast."""
        return ~np.isnan(self.caller_forecast.demand_kw) if self.caller_series else slice(0)

    @cached_property
    def unknown(self) -> Choice:
        """Picks the others."""
        return np.isnan(self.caller_forecast.demand_kw) if self.caller_series else slice(None)

    @cached_property
    def known_kw(self) -> Floats:
        """The demand in each of the `known` intervals."""
        return self.caller_forecast.demand_kw[self.known] if self.caller_series else np.zeros(0)

    @cached_property
    def weather(self) -> WeatherLoad | None:
        """None where weather is not in use."""
        return self.inputs.weather(self.now.entry.start)

    def weather_kw(self, starts: Instants) -> Floats:
        """The weather's part of the load in these intervals, past or to come. 0 if not in use.

        A past interval stands for a coming one as its demand - its own part + the other's part.
        """
        weather = self.weather
        return weather.at(starts, self.now.site.step) if weather else np.zeros(len(starts))

    @cached_property
    def coming_weather_kw(self) -> Floats:
        return self.weather_kw(self.starts)

    @cached_property
    def recent_days(self) -> Floats:
        """The table of `patterns.recent_days`, with the weather's part of the load taken out.

        The caller's forecast counts as the latest days. At a new site, the coming days of last
        year count as the oldest.
        """
        starts, demand, _ = self.history
        slots = patterns.slots_of(self.now.site, starts)
        if self.weather:
            demand = demand - self.weather_kw(starts)
        if self.caller_series:
            demand = np.append(demand, self.known_kw - self.coming_weather_kw[self.known])
            slots = np.append(slots, self.slots[self.known])
        if self.has_last_year and self.is_new:
            then_kw = self.last_year_kw + self.growth_kw - self.coming_weather_kw
            order = np.flatnonzero(~np.isnan(then_kw))[::-1]
            demand, slots = np.append(then_kw[order], demand), np.append(self.slots[order], slots)
        return patterns.recent_days(demand, slots, self._per_day)

    @property
    def has_last_year(self) -> bool:
        """Whether anything is on record from these weeks of last year, or the four before."""
        return len(self._last_year.starts) > 0

    @cached_property
    def last_year_kw(self) -> Floats:
        """The demand 52 weeks before, so on the same weekday. NaN where there is no record.

        As far as the temperature is forecast, it has the coming weather in place of its own.
        """
        demand = self._aligned(self._last_year, YEAR).demand_kw
        if self.weather and self.weather.has_last_year:
            count = self.starts.searchsorted(self.weather.forecast_end)
            then_kw = self.weather_kw(self.starts[:count] - YEAR)
            demand[:count] += self.coming_weather_kw[:count] - then_kw
        return demand

    @property
    def growth_kw(self) -> float:
        """The mean demand of the last four weeks, less that of the same weeks last year.

        What the weather explains of the difference is no growth.
        """
        end = self.now.entry.start - YEAR
        then = patterns.daily_means(self._last_year, end, GROWTH_DAYS, self._per_day)
        growth = self.daily_means[-GROWTH_DAYS:] - then
        if self.weather and self.weather.has_last_year:
            now_kw, then_kw = (self.weather.daily_kw(at, GROWTH_DAYS) for at in (end + YEAR, end))
            growth -= now_kw - then_kw
        return patterns.mean_of_known(growth)

    @cached_property
    def daily_means(self) -> Floats:
        """The mean demand of each of the last 91 days, oldest first."""
        return patterns.daily_means(self.past, self.now.entry.start, DRIFT_DAYS, self._per_day)

    @cached_property
    def prices(self) -> Floats:
        """What a kWh from the generator is expected to save, capped at the cost of fuel."""
        prices, fuel_per_kwh = self.first_tier_prices, self.now.entry.fuel_per_kwh
        if self.expected:
            prices = prices.copy()
            for tiers, places in self._by_tiers.items():
                prices[places] += tiers.added_per_kwh(self.cycle_kwh, self.expected.billed_kw)
        return np.minimum(prices, fuel_per_kwh)

    @cached_property
    def expected(self) -> ExpectedLoad | None:
        """What decides the energy tier in which the cycle ends. None where energy has no tiers.

        The demand is the caller's forecast where there is one, else the last five weeks' mean.
        """
        cycle, state = self.now.cycle, self.now.state
        if not cycle.has_energy_tiers:
            return None
        recent_kw = self.history.demand_kw.clip(0)
        caller_kw = self.caller_forecast.demand_kw
        later_kw = np.where(np.isnan(caller_kw), recent_kw.mean(), caller_kw.clip(0))
        paid_kw = cycle.sizing_kw(layers.paid_kw for layers in state.layers)
        limit_kw = float(np.quantile(recent_kw, TYPICAL_LIMIT))
        return ExpectedLoad(float(later_kw.sum()) / max(len(later_kw), 1), max(paid_kw, limit_kw))

    @cached_property
    def cycle_kwh(self) -> float:
        """The energy that the whole cycle is expected to use, where that sets its tier."""
        _, cycle, state, _, entry = self.now
        return state.energy.cycle_kwh(cycle, entry, self.expected.mean_kw) if self.expected else 0.0

    @cached_property
    def tier_shares(self) -> dict[EnergyTiers, float]:
        """The share of the intervals left, the current one included, under each set of tiers."""
        _, cycle, _, _, entry = self.now
        counts = Counter({tiers: len(places) for tiers, places in self._by_tiers.items()})
        if cycle.has_energy_tiers and (own := cycle.tiers_at(entry.start, entry.price_per_kwh)):
            counts[own] += 1
        return {tiers: count / (len(self.starts) + 1) for tiers, count in counts.items()}

    def tier_surcharge(self, billed_kw: Floats) -> Floats:
        """What energy tiers are expected to add to the cycle's bill, at each billed demand."""
        shares = self.tier_shares.items()
        parts = (share * tiers.surcharge(self.cycle_kwh, billed_kw) for tiers, share in shares)
        return sum(parts, np.zeros(len(billed_kw)))

    @cached_property
    def _by_tiers(self) -> dict[EnergyTiers, list[int]]:
        return self.now.cycle.by_tiers(self.starts, self.first_tier_prices)

    @cached_property
    def first_tier_prices(self) -> Floats:
        """The price per kWh that the ledger is expected to record.

        It is the caller's where there is one. Otherwise it is the tariff's, if the current interval
        is priced by the tariff too. Otherwise it is the usual price for the time of day.
        """
        site, cycle, _, _, entry = self.now
        index = cycle.index(entry.start)
        listed = cycle.listed_prices(site)[index:] if site.tariff.charges.energy_prices else None
        if listed is not None and listed[0] == entry.price_per_kwh:
            prices = listed[1:]
        else:
            prices = self._usual_prices()
        if np.count_nonzero(unpriced := np.isnan(prices)):
            prices = np.where(unpriced, self._usual_prices(), prices)
        if self.caller_series:
            given = self.caller_forecast.price_per_kwh
            prices = np.where(np.isnan(given), prices, given)
        return prices

    def _usual_prices(self) -> Floats:
        site, per_day = self.now.site, self._per_day
        battery_only = site.battery and not site.has_generator
        ceiling = site.max_price_per_kwh if battery_only else self.now.entry.fuel_per_kwh
        times = patterns.slots_of(site, self.history.starts) % per_day
        usual = patterns.usual_prices(self.history, times, per_day, ceiling)
        return usual.take(self.slots, mode="wrap")

    def likely(self) -> LoadSeries:
        """One plausible future, for projecting the bill: the last five weekdays over and over."""
        _, caller_kw, caller_price = self.caller_forecast
        usual = patterns.with_unseen_filled(self.recent_days)[
            (self.starts - self.now.entry.start) // DAY % 5, self.slots
        ]
        demand = np.where(np.isnan(caller_kw), usual + self.coming_weather_kw, caller_kw)
        prices = self.first_tier_prices if self.expected else np.fmax(caller_price, self.prices)
        return LoadSeries(self.starts, demand, prices)

    @property
    def _per_day(self) -> int:
        return DAY // self.now.site.step

    @cached_property
    def _last_year(self) -> LoadSeries:
        since = self.now.entry.start - YEAR - GROWTH_DAYS * DAY
        return self.inputs.past_load(since, self.now.cycle.end - YEAR)

    def _aligned(self, series: LoadSeries | None, shift: int) -> LoadSeries:
        """The series moved `shift` seconds later, on the intervals to come. NaN where absent."""
        demand, price = np.full((2, len(self.starts)), np.nan)
        if series is not None and len(self.starts):
            first = int(self.starts[0]) - shift
            part = series.between(first, self.now.cycle.end - shift)
            index = (part.starts - first) // self.now.site.step
            demand[index], price[index] = part.demand_kw, part.price_per_kwh
        return LoadSeries(self.starts, demand, price)
