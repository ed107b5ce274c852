"""What a user should know about settings that are valid."""

from collections.abc import Iterator
from datetime import date, timedelta
from math import inf

from peakshave.notices import Notice, notice
from peakshave.settings import openei
from peakshave.settings.policy import called, those
from peakshave.settings.site import Site
from peakshave.settings.tariff import Tariff
from peakshave.text import named, setting

SHORT_CYCLE_DAYS = 20
# Slips of unit are by 100 (cents) or 1,000 (per MWh, W), so these leave room for real sites.
MOST_COST_OVER_PRICE, MOST_CAPACITY_OVER_DEMAND = 50, 20
FEWEST_HOURS, MOST_HOURS = 0.05, 100  # that a battery lasts at full power


def site_warnings(site: Site, peak_kw: float = inf) -> Iterator[Notice]:
    """`peak_kw` is the load's, if that is known."""
    policy = site.policy
    name = called(site.policy.name)
    if site.battery and not site.drives_battery:
        template = "{policy} leaves the battery idle; {others} drive it"
        others = those(lambda traits: traits.drives_battery)
        yield notice("battery_idle", template, policy=name, others=others)
    if policy.traits.limit == "break_even" and (site.has_generator or not site.battery):
        yield _worst_case_policy(site)
    yield from terms_not_billed(site.tariff, site.interval_minutes)
    yield from _doubtful_units(site, min(site.max_demand_kw, peak_kw))
    if policy.limit_kw is not None and policy.traits.limit != "set":
        template = "{limit_kw} is for {others}, and {policy} does not hold it"
        others = those(lambda traits: traits.limit == "set")
        yield notice("unused_setting", template, policy=name, others=others)
    if read := site.billing.read_dates:
        for day in (read[0] - timedelta(days=1), read[-1]):
            yield from short_cycle(*site.billing.cycle_days(day))


def _worst_case_policy(site: Site) -> Notice:
    per_kw = max((c.highest_per_kw for c in site.tariff.charges.all_demand_charges), default=0.0)
    return notice(
        "worst_case_policy",
        "{policy} earns its worst-case guarantee by running the generator from the start of each "
        "cycle, until a layer of load has cost about one demand charge in extra fuel ({cost:,.0f} "
        "{currency} for the generator's capacity, and more as the limit climbs). That often costs "
        "more than never starting it: {check} your own load, or choose {better}",
        policy=called(site.policy.name),
        cost=per_kw * site.generator.capacity_kw,
        currency=site.tariff.currency,
        check=named("compare with `peakshave backtest` on", "try it on a file of"),
        better=called("auto"),
    )


def terms_not_billed(tariff: Tariff, interval_minutes: int) -> Iterator[Notice]:
    if tariff.urdb:
        yield from openei.unmodelled(tariff.urdb, interval_minutes, bool(tariff.charges.ratchet))
    if fault := tariff.tiers_fault:
        why = named(f" ({fault})", ", which are faulty")
        yield openei.not_modelled(
            "the rate's tiers", why + "; the first tier's rate is used throughout"
        )


def _doubtful_units(site: Site, most_demand_kw: float) -> Iterator[Notice]:
    """Figures are judged against the site's others, since 300 per kWh is usual in some money."""
    generator, battery, tariff = site.generator, site.battery, site.tariff
    prices = (max(price.prices_per_kwh) for price in tariff.charges.energy_prices)
    price = max([tariff.energy_price_per_kwh or 0.0, *prices])
    per_kw = sum(max(charge.highest_per_kw, 0.0) for charge in tariff.charges.all_demand_charges)
    if price > 0:
        most = MOST_COST_OVER_PRICE * price
        what = f"far above the energy price of {price:g}"
    else:
        most = per_kw or inf
        what = f"above all the demand charges on a kW, {per_kw:g}"
    costs, powers = {}, {}
    if site.has_generator or not battery:
        costs["generator.cost_per_kwh"] = generator.cost_per_kwh
        powers["generator.capacity_kw"] = generator.capacity_kw
    if battery:
        costs["battery.cost_per_kwh"] = battery.cost_per_kwh
        powers["battery.power_kw"] = battery.power_kw
    for field, cost in costs.items():
        if cost > most:
            yield notice(
                "check_units",
                "{field} of {cost:g} is {what}; it must be in {currency} per kWh, and not in cents "
                "or per MWh",
                field=setting(field),
                cost=cost,
                what=what,
                currency=tariff.currency,
            )
    for field, power_kw in powers.items():
        if power_kw > MOST_CAPACITY_OVER_DEMAND * most_demand_kw > 0:
            yield notice(
                "check_units",
                "{field} of {kw:,.0f} is far above the site's highest demand of {peak_kw:,.10g} "
                "kW; both must be in kW, not W or MW",
                field=setting(field),
                kw=power_kw,
                peak_kw=most_demand_kw,
            )
    hours = battery.capacity_kwh / battery.power_kw if battery else None
    if hours and not FEWEST_HOURS < hours < MOST_HOURS:
        yield notice(
            "check_units",
            "the battery would last {hours:,.3g} hours at full power; {battery.capacity_kwh} must "
            "be in kWh, and {battery.power_kw} in kW",
            hours=hours,
        )


def short_cycle(start: date, end: date) -> Iterator[Notice]:
    if (end - start).days < SHORT_CYCLE_DAYS:
        template = (
            "the cycle from {start} to {end} is short, yet pays whole demand charges; if the "
            "utility has no such cycle, give its dates in {billing.read_dates}"
        )
        yield notice("short_cycle", template, start=start, end=end)
