"""What the battery does in one interval, once the grid limit is known. docs/battery.md explains it.

It holds the limit first. Energy that the coming hours will not need for that is then moved from
cheap hours to dear ones.
"""

from functools import lru_cache
from math import inf, isnan
from typing import NamedTuple

from peakshave.billing.ledger import NEGLIGIBLE_KW, Entry
from peakshave.settings.battery import Battery
from peakshave.settings.site import Site

SAME_PRICE = 1e-9
WORTH_WAITING = 0.1  # the share by which a later price must be lower to put off recharging


class BatteryPlan(NamedTuple):
    """What the hours after the plan's own interval may ask of the battery."""

    since: int  # the start of the first of those intervals
    # For each of them, in the worst scenario: the load above the limit. Below 0, room to recharge.
    excess_kw: tuple[float, ...] = ()
    prices: tuple[float, ...] = ()  # for each of them, as expected
    keep_kwh: float = 0.0  # for the load that the generator will be too small or too slow for
    recharge_limits_kw: tuple[float, ...] = ()  # for each charge: a peak that is all but certain
    # It was made for these, and ends early if they change.
    expected_kw: tuple[float, ...] = ()  # the load for the rest of an hour
    available_kw: float = 0.0  # from the battery and the generator together


class BatteryBand(NamedTuple):
    """How the battery follows the load within an interval."""

    soc_percent: float
    preferred_kw: float = 0.0  # its output unless the limit needs more; negative to charge
    share_kw: float = 0.0  # what it takes of the load above the limit before the engine is asked
    max_kw: float = 0.0
    recharge_limit_kw: float = 0.0  # for the grid draw, should the load rise

    def follow(self, site: Site, load_kw: float, generator_kw: float, limit_kw: float) -> float:
        """The output that holds the limit, with no export and no charging from the generator."""
        left_kw = load_kw - generator_kw
        least_kw = 0.0 if generator_kw else min(left_kw - self.recharge_limit_kw, 0.0)
        wanted_kw = max(self.preferred_kw, left_kw - limit_kw, least_kw)
        output_kw = min(wanted_kw, self.max_kw, max(left_kw - site.generator.min_import_kw, 0.0))
        return round(output_kw, 9) if abs(output_kw) > NEGLIGIBLE_KW else 0.0


def spare_kwh(battery: Battery, soc_percent: float) -> float:
    """The energy above the outage reserve. Below 0 where the reserve itself is short."""
    return battery.capacity_kwh * soc_percent / 100 - battery.reserve_kwh


def is_full(battery: Battery, soc_percent: float) -> bool:
    return spare_kwh(battery, soc_percent) > battery.usable_kwh - NEGLIGIBLE_KW


def most_discharge_kw(site: Site, entry: Entry, soc_percent: float) -> float:
    """The output that the battery can keep up for the whole interval, if the policy drives it."""
    if not site.battery or not site.drives_battery:
        return 0.0
    lasting_kw = max(spare_kwh(site.battery, soc_percent), 0.0) / site.hours
    return min(entry.battery_available_kw, lasting_kw)


def most_charge_kw(battery: Battery, entry: Entry) -> float:
    """A derated battery is taken to be derated in both directions."""
    derated = entry.battery_available_kw < battery.power_kw
    return min(battery.most_charge_kw, entry.battery_available_kw if derated else inf)


def selling_price(battery: Battery, plan: BatteryPlan) -> float:
    """Above this a kWh earns its wear, and the cost of recharging at the plan's lowest price."""
    return battery.cost_per_kwh + min(plan.prices, default=inf) / battery.round_trip_efficiency


def battery_band(
    site: Site, entry: Entry, soc_percent: float, plan: BatteryPlan | None, recharge_limit_kw: float
) -> BatteryBand:
    """The interval's band. Recharging may bring the grid draw up to `recharge_limit_kw`."""
    if not (battery := site.battery) or not site.drives_battery:
        return BatteryBand(soc_percent)
    plan = plan or BatteryPlan(entry.start)
    recharge_limit_kw = min(max(recharge_limit_kw, 0.0), site.max_demand_kw)
    spare = spare_kwh(battery, soc_percent)
    share_kw = max_kw = most_discharge_kw(site, entry, soc_percent)
    price = 0.0 if isnan(entry.price_per_kwh) else entry.price_per_kwh
    if site.has_generator:
        refill = min([price, *plan.prices]) / battery.round_trip_efficiency
        engine_first = entry.fuel_per_kwh < battery.cost_per_kwh + refill
        share_kw = 0.0 if engine_first else min(max(spare - plan.keep_kwh, 0) / site.hours, max_kw)
    preferred_kw = 0.0
    if not is_full(battery, soc_percent):
        preferred_kw = -_recharge_kw(site, battery, entry, spare, plan, recharge_limit_kw)
    if not preferred_kw and entry.price_per_kwh > selling_price(battery, plan):
        worth = price - battery.cost_per_kwh
        kept_kwh, _ = _needed(site, battery, plan, entry, worth, worth)
        preferred_kw = min(max(spare - kept_kwh, 0.0) / site.hours, max_kw)
    preferred_kw = round(preferred_kw, 9) + 0.0
    return BatteryBand(soc_percent, preferred_kw, round(share_kw, 9), max_kw, recharge_limit_kw)


def _recharge_kw(
    site: Site, battery: Battery, entry: Entry, spare: float, plan: BatteryPlan, limit_kw: float
) -> float:
    """The charging power. It leaves for later what clearly cheaper hours can put in in time."""
    if entry.demand_kw >= max(limit_kw, 0.0):
        return 0.0
    efficiency = battery.round_trip_efficiency

    def wanted_kw(price: float, room_kw: float) -> float:
        cheaper = (price - WORTH_WAITING * abs(price)) / efficiency
        needed_kwh, peak_next = _needed(site, battery, plan, entry, price / efficiency, cheaper)
        needed_kwh = battery.usable_kwh if peak_next else needed_kwh
        return min((needed_kwh - spare) / efficiency / site.hours, room_kw)

    power_kw = wanted_kw(entry.price_per_kwh, limit_kw - entry.demand_kw)
    if entry.demand_kw < 0:  # power that would be exported costs only the credit for it
        power_kw = max(power_kw, wanted_kw(entry.export_price_per_kwh, -entry.demand_kw))
    return min(max(power_kw, 0.0), most_charge_kw(battery, entry))


def _needed(
    site: Site,
    battery: Battery,
    plan: BatteryPlan,
    entry: Entry,
    sell_above: float,
    buy_below: float,
) -> tuple[float, bool]:
    """The spare kWh to have as the entry's interval ends, and whether a peak comes next.

    It is enough to hold the limit, to discharge flat out wherever a kWh earns `sell_above` after
    wear, and to be full when the plan ends. Recharging counts only where a stored kWh costs less
    than `buy_below`.
    """
    dear = sell_above + battery.cost_per_kwh - SAME_PRICE
    cheap = buy_below * battery.round_trip_efficiency - SAME_PRICE
    needs = _needs(battery, plan, site.hours, most_charge_kw(battery, entry), dear, cheap)
    gone = (entry.start - plan.since) // site.step + 1  # of the plan's intervals, by then
    return needs[max(len(plan.prices) - gone, 0)]


@lru_cache(maxsize=8)  # the next intervals mostly have the same plan and price
def _needs(
    battery: Battery, plan: BatteryPlan, hours: float, charge_kw: float, dear: float, cheap: float
) -> list[tuple[float, bool]]:
    """`_needed` at the plan's end, one interval before that, and so on backwards:

        needed(t - 1) = needed(t) + discharge(t) - recharge(t), kept between empty and full

    A peak may be worse than any scenario, so the last chance to recharge before one fills it.
    """
    efficiency, full_kwh = battery.round_trip_efficiency, battery.usable_kwh
    needs = [(full_kwh, False)]
    for excess_kw, price in zip(plan.excess_kw[::-1], plan.prices[::-1], strict=True):
        needed_kwh, peak_next = needs[-1]
        if peak_next and excess_kw < 0:
            needed_kwh, peak_next = full_kwh, False
        if price > dear or excess_kw > 0:
            output_kw = battery.power_kw if price > dear else min(excess_kw, battery.power_kw)
            needed_kwh = min(needed_kwh + output_kw * hours, full_kwh)
        elif price < cheap:
            needed_kwh = max(needed_kwh - min(-excess_kw, charge_kw) * hours * efficiency, 0.0)
        needs.append((needed_kwh, peak_next or excess_kw > 0))
    return needs
