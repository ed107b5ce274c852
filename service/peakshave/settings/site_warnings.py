"""What a user should know about settings that are valid."""

from collections.abc import Iterator
from datetime import date, timedelta
from math import inf

from peakshave.settings import openei
from peakshave.settings.site import Site

SHORT_CYCLE_DAYS = 20
# Slips of unit are by 100 (cents) or 1,000 (per MWh, W), so these leave room for real sites.
MOST_COST_OVER_PRICE, MOST_CAPACITY_OVER_DEMAND = 50, 20
FEWEST_HOURS, MOST_HOURS = 0.05, 100  # that a battery lasts at full power


def site_warnings(site: Site, peak_kw: float = inf) -> Iterator[str]:
    """Each warning as a stable code, a colon and a sentence. `peak_kw` is the load's, if known."""
    policy, generator, read = site.policy, site.generator, site.billing.read_dates
    charges = site.tariff.charges
    if site.battery and not site.drives_battery:
        yield f"battery_idle: {policy.name} leaves the battery idle; auto and fixed-limit drive it"
    if policy.traits.limit == "break_even" and (site.has_generator or not site.battery):
        per_kw = max((c.highest_per_kw for c in charges.all_demand_charges), default=0.0)
        yield (
            f"worst_case_policy: {policy.name} earns its worst-case guarantee by running the "
            "generator from the start of each cycle, until a layer of load has cost about one "
            f"demand charge in extra fuel ({per_kw * generator.capacity_kw:,.0f} "
            f"{site.tariff.currency} for the generator's capacity, and more as the limit climbs). "
            "That often costs more than never starting it: compare with `peakshave backtest` on "
            "your own load, or choose auto"
        )
    if site.tariff.urdb:
        for what in openei.unmodelled(
            site.tariff.urdb, site.interval_minutes, bool(charges.ratchet)
        ):
            yield f"not_modelled: {what}"
    if fault := site.tariff.tiers_fault:
        yield f"not_modelled: the rate's tiers ({fault}); the first tier's rate is used throughout"
    yield from _doubtful_units(site, min(site.max_demand_kw, peak_kw))
    if policy.limit_kw is not None and policy.traits.limit != "set":
        yield f"unused_setting: limit_kw is for fixed-limit, and {policy.name} does not hold it"
    for day in (read[0] - timedelta(days=1), read[-1]) if read else ():
        yield from short_cycle(*site.billing.cycle_days(day))


def _doubtful_units(site: Site, most_demand_kw: float) -> Iterator[str]:
    """Figures are judged against the site's others, since 300 per kWh is usual in some money."""
    generator, battery, tariff = site.generator, site.battery, site.tariff
    prices = (max(price.prices_per_kwh) for price in tariff.charges.energy_prices)
    price = max([tariff.energy_price_per_kwh or 0.0, *prices])
    per_kw = sum(max(charge.highest_per_kw, 0.0) for charge in tariff.charges.all_demand_charges)
    if price > 0:
        most, what = MOST_COST_OVER_PRICE * price, f"far above the energy price of {price:g}"
    else:
        most, what = per_kw or inf, f"above all the demand charges on a kW, {per_kw:g}"
    costs, powers = {}, {}
    if site.has_generator or not battery:
        costs["generator.cost_per_kwh"] = generator.cost_per_kwh
        powers["generator.capacity_kw"] = generator.capacity_kw
    if battery:
        costs["battery.cost_per_kwh"] = battery.cost_per_kwh
        powers["battery.power_kw"] = battery.power_kw
    for field, cost in costs.items():
        if cost > most:
            yield (
                f"check_units: {field} of {cost:g} is {what}; "
                f"it must be in {tariff.currency} per kWh, and not in cents or per MWh"
            )
    for field, power_kw in powers.items():
        if power_kw > MOST_CAPACITY_OVER_DEMAND * most_demand_kw > 0:
            yield (
                f"check_units: {field} of {power_kw:,.0f} is far above the site's highest demand "
                f"of {most_demand_kw:,.10g} kW; both must be in kW, not W or MW"
            )
    if (
        battery
        and not FEWEST_HOURS < (hours := battery.capacity_kwh / battery.power_kw) < MOST_HOURS
    ):
        yield (
            f"check_units: the battery would last {hours:,.3g} hours at full power; "
            "battery.capacity_kwh must be in kWh, and battery.power_kw in kW"
        )


def short_cycle(start: date, end: date) -> Iterator[str]:
    if (end - start).days < SHORT_CYCLE_DAYS:
        yield (
            f"short_cycle: the cycle from {start} to {end} is short, yet pays whole demand "
            "charges; if the utility has no such cycle, give its dates in billing.read_dates"
        )
