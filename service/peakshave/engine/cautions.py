"""What a user should know about settings that are valid."""

from collections.abc import Iterator

from peakshave.engine import urdb
from peakshave.engine.site import Site

SHORT_CYCLE_DAYS = 20


def cautions(site: Site) -> Iterator[str]:
    policy, generator, read = site.policy, site.generator, site.billing.read_dates
    if policy.name in ("bed", "red", "lambda-bed", "lambda-red"):
        per_kw = max((c.per_kw for c in site.tariff.charges.all_demand_charges), default=0.0)
        yield (
            f"worst_case_policy: {policy.name} earns its worst-case guarantee by running the "
            "generator from the start of each cycle, until a layer of load has cost about one "
            f"demand charge in extra fuel ({per_kw * generator.capacity_kw:,.0f} "
            f"{site.tariff.currency} for the generator's capacity, and more as the limit climbs). "
            "That often costs more than never starting it: compare with `peakshave backtest` on "
            "your own load, or choose auto"
        )
    if site.tariff.urdb:
        for what in urdb.unmodelled(site.tariff.urdb, site.interval_minutes):
            yield f"not_modelled: {what}"
    if read and ((end := site.billing.cycle_days(read[-1])[1]) - read[-1]).days < SHORT_CYCLE_DAYS:
        yield (
            f"short_cycle: after the last read date, start_day ends a cycle on {end}; "
            "add the next read date"
        )
