"""The built-in forecast: what the rest of the cycle may look like. docs/auto.md explains it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from peakshave.engine.calendar import DAY, WEEK, Instants, wall_clock
from peakshave.engine.cycle import tariff_prices
from peakshave.engine.ledger import Floats, Series
from peakshave.engine.rule import Situation
from peakshave.forecast.advice import Sources

HISTORY = 5 * WEEK
YEAR = 52 * WEEK
DAYS = 20  # weekdays that each stand for a scenario
PRICE_MEMORY = 0.87  # the weight of a day's prices against the next day's


@dataclass(frozen=True)
class Outlook:
    """Arrays are for the cycle's intervals after this one, unless they say otherwise."""

    now: Situation
    sources: Sources
    series: Series | None  # the caller's

    @cached_property
    def starts(self) -> Instants:
        step = self.now.site.step
        return np.arange(self.now.entry.start + step, self.now.cycle.end, step)

    @cached_property
    def history(self) -> Series:
        """Recent intervals, ending with this one."""
        entry = self.now.entry
        past = self.sources.past(entry.start - HISTORY + 1, entry.start)
        latest = entry.start, entry.demand_kw, entry.price_per_kwh
        return Series(
            *(np.concatenate([old, [new]]) for old, new in zip(past, latest, strict=True))
        )

    @cached_property
    def told(self) -> Series:
        """The caller's forecast, NaN where it says nothing."""
        return self._aligned(self.series, 0)

    @cached_property
    def last_year_kw(self) -> Floats:
        start, end = self.now.entry.start + 1 - YEAR, self.now.cycle.end - YEAR
        return self._aligned(self.sources.past(start, end), YEAR).demand_kw

    @property
    def slots(self) -> NDArray[np.int16]:
        return self._slots[len(self.history.starts) :]

    @cached_property
    def days(self) -> Floats:
        """Row k holds each slot's k-th latest demand; all rows hold the latest weekend day.

        The caller's forecast counts as the latest days. What has not been seen yet is infinite,
        and that alone makes a new site lean to the grid.
        """
        demand = np.concatenate([self.history.demand_kw, self.told.demand_kw])[::-1]
        seen = np.flatnonzero(~np.isnan(demand))
        slots = self._slots[::-1][seen]
        order = np.argsort(slots, kind="stable")
        slots, demand = slots[order], demand[seen[order]]
        counts = np.bincount(slots, minlength=2 * self._per_day)
        rank = np.arange(len(slots)) - (np.cumsum(counts) - counts)[slots]
        table = np.full((max(DAYS, counts.max()), len(counts)), np.inf)
        table[rank, slots] = demand
        table[:, self._per_day :] = table[0, self._per_day :]
        if counts.max() >= DAYS // 2:  # hours that a site never reports are not still to be learnt
            table[:, counts == 0] = 0.0
        return table[:DAYS]

    @cached_property
    def filled_days(self) -> Floats:
        """The same, with the nearest thing that has been seen in place of what has not."""
        latest = self.days[0]
        latest = np.where(latest < np.inf, latest, np.roll(latest, self._per_day))
        latest = np.where(latest < np.inf, latest, np.resize(latest[latest < np.inf], len(latest)))
        return np.where(self.days < np.inf, self.days, latest)

    @cached_property
    def prices(self) -> Floats:
        """The caller's, else the tariff's if the site goes by them, else those of recent days.

        Each is capped at the cost of fuel, above which shaving is free, so a spike skews nothing.
        """
        site, _, _, _, entry = self.now
        past, times = self.history, self._slots % self._per_day
        weight = PRICE_MEMORY ** np.arange(HISTORY // DAY)
        weight = weight[(entry.start - past.starts) // DAY] * ~np.isnan(past.price_per_kwh)
        weighted, count = weight * np.fmin(past.price_per_kwh, entry.fuel_per_kwh), len(weight)
        sums, weights = (np.bincount(times[:count], x, self._per_day) for x in (weighted, weight))
        overall = np.full(self._per_day, sums.sum() / (weights.sum() or 1))
        prices = np.divide(sums, weights, out=overall, where=weights > 0)[times[count:]]
        better = [self.told.price_per_kwh]
        if site.tariff.charges.energy_prices:
            listed = tariff_prices(site, np.concatenate([[entry.start], self.starts]))
            better = [listed[1:], *better] if listed[0] == entry.price_per_kwh else better
        for known in better:
            prices = np.where(np.isnan(known), prices, known)
        return np.asarray(np.minimum(prices, entry.fuel_per_kwh))

    def likely(self) -> Series:
        """One plausible future, for projecting the bill: the last five weekdays over and over."""
        usual = self.filled_days[(self.starts - self.now.entry.start) // DAY % 5, self.slots]
        demand, price = self.told[1:]
        return Series(
            self.starts, np.where(np.isnan(demand), usual, demand), np.fmax(price, self.prices)
        )

    @property
    def _per_day(self) -> int:
        return DAY // self.now.site.step

    @cached_property
    def _slots(self) -> NDArray[np.int16]:
        """For the history, then the future. A weekend's slots are numbered after a weekday's."""
        site = self.now.site
        clock = wall_clock(np.concatenate([self.history.starts, self.starts]), site.zone)
        weekend = (clock + 3 * DAY) % WEEK >= 5 * DAY  # 1970 began on a Thursday
        return np.asarray(clock % DAY // site.step + weekend * self._per_day, dtype=np.int16)

    def _aligned(self, series: Series | None, shift: int) -> Series:
        demand, price = np.full((2, len(self.starts)), np.nan)
        if series is not None:
            site, cycle, _, _, entry = self.now
            part = series.between(entry.start + site.step - shift, cycle.end - shift)
            index = (part.starts + shift - entry.start) // site.step - 1
            demand[index], price[index] = part[1:]
        return Series(self.starts, demand, price)
