"""How low a limit a battery's charge can hold on a known load."""

from typing import NamedTuple

import numpy as np

from peakshave.billing.ledger import Floats, LoadSeries
from peakshave.settings.battery import Battery
from peakshave.site_time import DAY, HOUR


class Reach(NamedTuple):
    """A battery as it stands."""

    battery: Battery
    hours: float  # in an interval
    spare_kwh: float  # held now, above the outage reserve
    power_kw: float  # available now, and taken to stay so
    charge_kw: float  # the same, for recharging

    @classmethod
    def when_full(cls, battery: Battery, hours: float) -> "Reach":
        return cls(battery, hours, battery.usable_kwh, battery.power_kw, battery.most_charge_kw)

    def held_kw(self, limits_kw: Floats, excess_kw: Floats) -> Floats:
        """For each load, the limits at which the charge just lasts, between two of those tried.

        `limits_kw` has a row for each try, from the highest down. `excess_kw` is the load above
        the limit in force: loads by tries by intervals.
        """
        left_kwh = self._least_left_kwh(excess_kw)
        lasts = np.minimum.accumulate(left_kwh, axis=1) >= 0
        last = np.maximum(lasts.sum(axis=1) - 1, 0)
        following = np.minimum(last + 1, len(limits_kw) - 1)
        rows = np.arange(len(left_kwh))
        over, short = np.maximum(left_kwh[rows, last], 0), np.maximum(-left_kwh[rows, following], 0)
        share = (over / np.maximum(over + short, 1e-9))[:, None]
        return np.asarray((1 - share) * limits_kw[last] + share * limits_kw[following])

    def _least_left_kwh(self, excess_kw: Floats) -> Floats:
        """The lowest that the spare energy gets, if it recharges whenever the limit leaves room."""
        battery = self.battery
        flow_kwh = excess_kw.clip(-self.charge_kw, self.power_kw) * self.hours
        flow_kwh = np.maximum(flow_kwh, flow_kwh * battery.round_trip_efficiency)
        left_kwh = np.empty((flow_kwh.shape[2], *flow_kwh.shape[:2]))  # by interval, load and try
        before_kwh = np.float64(self.spare_kwh)
        for after_kwh, taken_kwh in zip(left_kwh, np.moveaxis(flow_kwh, 2, 0), strict=True):
            before_kwh = np.minimum(before_kwh - taken_kwh, battery.usable_kwh, out=after_kwh)
        return np.asarray(left_kwh.min(axis=0))


def left_to_generator(load: LoadSeries, battery: Battery, now: int, step: int) -> LoadSeries:
    """The load once a full charge is moved from the trough of each 24 hours to their top."""
    if not len(load.starts):
        return load
    days, times = np.divmod((load.starts - now) // step, DAY // step)
    days -= days[0]
    table = np.full((days[-1] + 1, DAY // step), np.nan)
    table[days, times] = load.demand_kw
    full_kw = battery.usable_kwh * HOUR / step  # the whole charge, in one interval
    mean_kw = (np.bincount(days, load.demand_kw) / np.maximum(np.bincount(days), 1))[days]
    top_kw = np.maximum(_cut_level_kw(table, full_kw)[days], mean_kw)
    trough_kw = np.minimum(-_cut_level_kw(-table, full_kw)[days], mean_kw)
    moved_kw = load.demand_kw - load.demand_kw.clip(trough_kw, top_kw)
    moved_kw = moved_kw.clip(-battery.most_charge_kw, battery.power_kw)
    return load._replace(demand_kw=load.demand_kw - moved_kw)


def _cut_level_kw(table: Floats, total_kw: float) -> Floats:
    """For each row, the level above which its values sum to `total_kw`. NaN is left out.

    The n highest values cannot all be brought below their mean less total_kw / n.
    """
    sums = -np.sort(-table).cumsum(axis=1)
    return np.asarray(np.fmax.reduce((sums - total_kw) / np.arange(1, sums.shape[1] + 1), axis=1))
