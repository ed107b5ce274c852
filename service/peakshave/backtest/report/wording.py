"""Amounts, lists and names as a report writes them."""

from collections.abc import Sequence
from datetime import date
from decimal import Decimal

from peakshave.backtest.compare import Comparison
from peakshave.settings.site import Site
from peakshave.site_time import local


def money(amount: float, beside: float | None = None) -> str:
    """With cents only where it is small. `beside` is the amount that sets a column's digits."""
    return f"{amount:z,.{2 if abs(amount if beside is None else beside) < 1000 else 0}f}"


def kilowatts(kw: float, beside: float | None = None) -> str:
    return f"{kw:z,.{1 if abs(kw if beside is None else beside) < 1000 else 0}f}"


def price(amount: float) -> str:
    """With two decimals, or as many more as it has. A sum's rounding error is dropped."""
    exponent = Decimal(f"{round(amount, 12):.12g}").as_tuple().exponent
    return f"{amount:z,.{max(2, -int(exponent))}f}"


def percent(share: float) -> str:
    return f"{stated(100 * share)}%"


def stated(number: float) -> str:
    """A setting, with no more digits than it was given."""
    return f"{number:,.10g}"


def written_day(day: date) -> str:
    return f"{day.day} {day:%b %Y}"


def listed(names: Sequence[str]) -> str:
    *others, last = names
    return f"{', '.join(others)} and {last}" if others else last


def equipment(site: Site) -> str:
    """Such as "the 60 kW generator and the 40 kW, 80 kWh battery"."""
    generator = f"the {stated(site.generator.capacity_kw)} kW generator"
    battery = site.battery
    if not battery:
        return generator
    storage = f"the {stated(battery.power_kw)} kW, {stated(battery.capacity_kwh)} kWh battery"
    return f"{generator} and {storage}" if site.has_generator else storage


def cycle_names(comparison: Comparison) -> list[str]:
    """Each cycle's month, or its first day where cycles are not calendar months."""
    firsts = [local(cycle.start, comparison.site.zone) for cycle in comparison.cycles]
    by_month = all(first.day == 1 for first in firsts)
    return [f"{first:%b %Y}" if by_month else written_day(first) for first in firsts]
