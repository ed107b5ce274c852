"""What a user should know about settings that are valid."""

from collections.abc import Iterator
from datetime import date, timedelta
from math import inf

import numpy as np

from peakshave.notices import Notice, notice
from peakshave.settings import openei, plausibility
from peakshave.settings.policy import called, those
from peakshave.settings.site import Site
from peakshave.settings.tariff import Tariff
from peakshave.text import named

SHORT_CYCLE_DAYS = 20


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
    yield from doubtful_prices(site.tariff)
    yield from plausibility.of_equipment(site, min(site.max_demand_kw, peak_kw))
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


def doubtful_prices(tariff: Tariff) -> Iterator[Notice]:
    """What is probably a slip in a tariff, as far as the tariff alone can show it."""
    yield from plausibility.of_tariff(tariff)
    if tariff.urdb:
        return
    applying = set(np.unique(tariff.price_table).tolist())
    for index, price in enumerate(tariff.energy_prices):
        if index not in applying:
            yield notice(
                "unused_price",
                "energy price {number}, of {price:g}, never applies, as prices earlier in the list "
                "cover all its hours; move it above them",
                number=index + 1,
                price=price.price_per_kwh,
            )


def unready_to_run(site: Site, sends_prices: bool) -> Iterator[Notice]:
    """What a live site lacks. A backtest may have a price file, and a sizing has no size yet."""
    tariff = site.tariff
    unpriced = np.isnan(tariff.on_its_days(tariff.per_kwh_by_hour))
    follows_market = sends_prices and unpriced.all()
    if unpriced.any() and not follows_market:
        yield notice(
            "no_energy_price",
            "the rate has no energy price{when}, so a reading that brings no price of its own is "
            "refused; set {tariff.energy_price_per_kwh}, unless the controller sends prices",
            when="" if unpriced.all() else " for some hours",
        )
    if not site.has_generator and not site.battery:
        yield notice(
            "no_equipment",
            "{generator.capacity_kw} is 0 and there is no battery, so nothing can cut a peak",
        )


def short_cycle(start: date, end: date) -> Iterator[Notice]:
    if (end - start).days < SHORT_CYCLE_DAYS:
        template = (
            "the cycle from {start} to {end} is short, yet pays whole demand charges; if the "
            "utility has no such cycle, give its dates in {billing.read_dates}"
        )
        yield notice("short_cycle", template, start=start, end=end)
