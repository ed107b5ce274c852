"""What sound equipment would have given in a metered interval, and whether it fell short."""

from math import inf

from peakshave.billing.ledger import Entry
from peakshave.messages import Decision
from peakshave.settings.site import Site

NOTICEABLE = 0.05  # of the capacity: less output than this is not missed


def generator_fell_short(site: Site, entry: Entry, answer: Decision | None) -> bool:
    return is_short(
        site.generator.capacity_kw, generator_needed_kw(site, entry, answer), entry.generator_kw
    )


def battery_fell_short(site: Site, entry: Entry, answer: Decision | None) -> bool:
    power_kw = site.battery.power_kw if site.battery else inf
    return is_short(power_kw, battery_needed_kw(entry, answer), entry.battery_kw)


def is_short(size_kw: float, needed_kw: float, output_kw: float) -> bool:
    return needed_kw > NOTICEABLE * size_kw and output_kw < needed_kw / 2


def above_limit_kw(entry: Entry, answer: Decision) -> float:
    if answer.reason == "generator_cheaper":
        return entry.demand_kw
    return entry.demand_kw - (inf if answer.grid_limit_kw is None else answer.grid_limit_kw)


def battery_needed_kw(entry: Entry, answer: Decision | None) -> float:
    """The mean output that any sound battery would have given to hold the limit."""
    if not answer or not answer.battery or answer.grid_limit_kw is None or entry.outage:
        return 0.0
    left_kw = entry.demand_kw - entry.generator_kw - answer.grid_limit_kw
    # A rise after the decision may have come too late in the interval to be made up in full.
    return min(left_kw, max(answer.battery_kw or 0.0, min(left_kw, answer.battery.max_kw) / 2))


def generator_needed_kw(site: Site, entry: Entry, answer: Decision | None) -> float:
    """The mean output that any sound engine would have given in this metered interval."""
    if not answer or entry.outage:
        return 0.0
    above_kw = above_limit_kw(entry, answer) - max(entry.battery_kw, 0.0)
    needed_kw = min(answer.generator_kw, above_kw)
    if not entry.generator_kw:  # a large rise after the decision needed it too, if it could run
        risen_kw = min(answer.follow(entry.demand_kw), above_kw)
        needed_kw = risen_kw if risen_kw > site.generator.capacity_kw / 4 else needed_kw
    if not entry.measured_kw > 0:  # it may have spent part of the interval starting
        needed_kw *= max(1 - site.generator.start_seconds / site.step, 0.0)
    return needed_kw
