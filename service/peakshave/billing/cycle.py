"""One billing cycle, with the tariff laid over its intervals."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import date
from functools import cached_property, lru_cache
from zoneinfo import ZoneInfo

import numpy as np
from numpy.typing import NDArray

from peakshave.billing.demand_charge import Charge
from peakshave.billing.energy_tiers import EnergyTiers
from peakshave.billing.ledger import Floats, LoadSeries
from peakshave.billing.peak import Peak
from peakshave.settings.site import Site
from peakshave.settings.tariff import DemandCharge
from peakshave.settings.window import DAY_TYPES, YEAR_SHAPE
from peakshave.site_time import DAY, Instants, local, midnight, month_number, wall_clock, weekdays

Calendar = tuple[NDArray[np.int8], NDArray[np.int8], NDArray[np.int8]]


@dataclass(frozen=True)
class Cycle:
    site: Site  # the settings whose charges govern this cycle
    start: int
    end: int
    # Energy prices change at once, so other settings may have priced some of its intervals.
    other_settings: tuple[Site, ...] = ()

    @classmethod
    def around(cls, site: Site, instant: int, after: int = 0, before: int = 2**62) -> "Cycle":
        """The cycle that holds `instant`, cut short where it meets cycles already fixed."""
        days = site.billing.cycle_days(local(instant, site.zone).date())
        start, end = (midnight(day, site.zone) for day in days)
        return cls(site, max(start, after), min(end, before))

    @property
    def intervals(self) -> int:
        return len(range(self.start, self.end, self.site.step))

    def index(self, start: int) -> int:
        return (start - self.start) // self.site.step

    @cached_property
    def charges(self) -> tuple[Charge, ...]:
        """A cycle that straddles two seasons pays each season's charge for its share of days."""
        tariff = self.site.tariff
        sized = any(site.tariff.charges.tiers_follow_demand for site in self._all_settings)
        sizing = tariff.charges.sizing_charge if sized else None
        return tuple(
            Charge.of(tariff, self._peak(charge), share, sizes_tiers=charge is sizing)
            for charge in tariff.charges.all_demand_charges
            if (share := 1.0 if charge.always else float(self._month_shares @ charge.in_month))
        )

    @cached_property
    def ratcheted_peaks(self) -> list[Peak]:
        """The peaks that later cycles' ratchets count.

        The tariff's ratchet counts all hours, in or out of the charge's season. A charge's own
        ratchet counts that charge's hours.
        """
        charges = self.site.tariff.charges
        return [
            self._peak(charge, all_hours=not charge.ratchet)
            for charge in charges.all_demand_charges
            if charge.name in charges.ratchets
        ]

    def _peak(self, charge: DemandCharge, all_hours: bool = False) -> Peak:
        if all_hours or charge.always:  # the usual case needs no calendar
            hours = np.ones(self.intervals, dtype=bool)
        else:
            hours = charge.mask[self._slots]
        return Peak(charge, self.start, self.site.step, hours)

    @cached_property
    def has_energy_tiers(self) -> bool:
        return any(site.tariff.charges.has_energy_tiers for site in self._all_settings)

    @cached_property
    def has_plain_prices(self) -> bool:
        """Whether every kW and kWh of a kind costs the same: no tiers, and no demand credit."""
        return not self.has_energy_tiers and not any(c.steps or c.is_credit for c in self.charges)

    @property
    def has_one_peak(self) -> bool:
        """Whether the demand charges come to a price on one highest interval, as in the paper."""
        return len(self.charges) == 1 and self.charges[0].peak.is_highest_interval

    def listed_prices(self, site: Site) -> Floats:
        """`tariff_prices` for every interval of the cycle, under these settings."""
        return self._listed_prices if site is self.site else _listed(site, self.start, self.end)

    @cached_property
    def _listed_prices(self) -> Floats:
        return _listed(self.site, self.start, self.end)

    def sizing_kw(self, billed_kw: Iterable[float]) -> float:
        """Of each charge's billed demand, the one that sizes tiers in kWh per kW. Else 0."""
        return sum(kw for c, kw in zip(self.charges, billed_kw, strict=True) if c.sizes_tiers)

    def tiers_at(self, start: int, price_per_kwh: float) -> EnergyTiers | None:
        """The tiers of an interval that has the tariff's price. Any other price has none."""
        index = self.index(start)
        for prices, tiers in self._price_lists:
            if prices[index] == price_per_kwh:
                return tiers[index]
        return None

    def by_tiers(self, starts: Instants, prices: Floats) -> dict[EnergyTiers, list[int]]:
        """The places in `starts` of the intervals that each set of tiers prices."""
        places: dict[EnergyTiers, list[int]] = {}
        if self.has_energy_tiers:
            for place, tiers in enumerate(map(self.tiers_at, starts.tolist(), prices.tolist())):
                if tiers:
                    places.setdefault(tiers, []).append(place)
        return places

    @property
    def _all_settings(self) -> tuple[Site, ...]:
        return self.site, *self.other_settings

    @cached_property
    def _price_lists(self) -> list[tuple[list[float], list[EnergyTiers | None]]]:
        """Under each of the settings, every interval's price in the first tier and its tiers."""
        lists = []
        for site in self._all_settings:
            tariff = site.tariff
            if tariff.charges.tiers_follow_demand and not self.site.tariff.charges.sizing_charge:
                continue  # this cycle has no billed demand to size them by
            slots = _cycle_slots(site.zone, tariff.holidays, self.start, self.end, site.step)
            periods = tariff.price_table[slots]
            tiers = {
                number: EnergyTiers.of(tariff.charges.energy_prices[number], self._days)
                for number in np.unique(periods).tolist()
                if number >= 0 and tariff.charges.energy_prices[number].tiers
            }
            prices = tariff.first_tier_prices[periods]
            lists.append((prices.tolist(), list(map(tiers.get, periods.tolist()))))
        return lists

    @cached_property
    def month(self) -> int:
        """The month billed, as a `month_number`: the next one for a start after the 15th."""
        first = local(self.start, self.site.zone)
        return month_number(first) + (first.day > 15)

    @property
    def fixed_charge(self) -> float:
        charges = self.site.tariff.charges
        return charges.fixed_charge_per_cycle + charges.fixed_charge_per_day * self._days

    @property
    def minimum_charge(self) -> float:
        charges = self.site.tariff.charges
        return charges.minimum_charge_per_cycle + charges.minimum_charge_per_day * self._days

    @property
    def _days(self) -> int:
        return round((self.end - self.start) / DAY)

    @cached_property
    def _month_shares(self) -> NDArray[np.float64]:
        return _month_shares(local(self.start, self.site.zone).date(), self._days)

    @cached_property
    def _slots(self) -> Calendar:
        site = self.site
        return _cycle_slots(site.zone, site.tariff.holidays, self.start, self.end, site.step)


def tariff_prices(site: Site, starts: Instants) -> NDArray[np.float64]:
    """The tariff's own price per kWh for each interval, in the first tier. NaN for none."""
    tariff = site.tariff
    if not tariff.charges.energy_prices:
        return np.full(len(starts), tariff.first_tier_prices[-1])
    return tariff.first_tier_prices[tariff.price_table[_slots(site.zone, tariff.holidays, starts)]]


def _listed(site: Site, start: int, end: int) -> Floats:
    tariff = site.tariff
    slots = _cycle_slots(site.zone, tariff.holidays, start, end, site.step)
    return tariff.first_tier_prices[tariff.price_table[slots]]


def with_tariff_prices(site: Site, load: LoadSeries) -> LoadSeries:
    """An interval's own price overrides the tariff's."""
    own = load.price_per_kwh
    return load._replace(
        price_per_kwh=np.where(np.isnan(own), tariff_prices(site, load.starts), own)
    )


def _slots(zone: ZoneInfo, holidays: tuple[date, ...], starts: Instants) -> Calendar:
    """Each interval's month, type of day and half hour."""
    clock = wall_clock(starts, zone)
    days = (clock // DAY).astype("datetime64[D]")
    holiday = np.isin(days, np.array(holidays, dtype="datetime64[D]"))
    return (
        (days.astype("datetime64[M]").astype(int) % 12).astype(np.int8),
        np.where(holiday, DAY_TYPES.index("holiday"), weekdays(clock)).astype(np.int8),
        (clock % DAY * YEAR_SHAPE[2] // DAY).astype(np.int8),
    )


@lru_cache(maxsize=512)
def _cycle_slots(
    zone: ZoneInfo, holidays: tuple[date, ...], start: int, end: int, step: int
) -> Calendar:
    return _slots(zone, holidays, np.arange(start, end, step))


@lru_cache(maxsize=512)
def _month_shares(first: date, days: int) -> NDArray[np.float64]:
    months = (np.datetime64(first) + np.arange(days)).astype("datetime64[M]").astype(int) % 12
    return np.bincount(months, minlength=12) / days
