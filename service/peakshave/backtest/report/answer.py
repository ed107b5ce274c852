"""What a buyer asks first: the saving, what it takes, and how far to trust it."""

from collections.abc import Iterator
from math import ceil

from peakshave.backtest.compare import GRID_ONLY, OPTIMAL, TAKE_SIGMA_HAT, Comparison
from peakshave.backtest.report.document import Headline, Section
from peakshave.backtest.report.policy_words import described, learns
from peakshave.backtest.report.wording import (
    cycle_names,
    equipment,
    kilowatts,
    listed,
    money,
    stated,
)
from peakshave.backtest.yearly import TypicalYear, Yearly
from peakshave.settings.policy import called, those
from peakshave.settings.site import Site
from peakshave.text import counted, say

HOURS_A_YEAR = 8766
STANDBY_HOURS = 200  # a year: what ISO 8528-1 allows an engine with an emergency standby rating
# The lowest sum and the lowest site of `benchmarks.live_loop`, as docs/controller.md has them.
KEPT_IN_SUM, KEPT_AT_WORST = 0.71, 0.35
BATTERY_KEPT_IN_SUM, BATTERY_KEPT_AT_WORST = 0.79, 0.08
PARTS = {
    "demand": "Demand charges",
    "energy": "Energy from the grid",
    "fixed": "Fixed charges",
    "generator": "Fuel and starts",
    "battery": "Battery wear",
    "total": "Total",
}
PAYBACK = (
    "Simple payback is the capital cost over the yearly saving. It leaves out interest, tax, "
    "upkeep, ageing and any change in prices."
)


def answer(year: TypicalYear, capital_cost: float | None) -> Section:
    comparison = year.comparison
    site, policy = comparison.site, comparison.leading
    if year.too_short:
        return _over_a_short_file(comparison)
    yearly = year.figures(policy, capital_cost)
    sentences = [
        *([] if learns(policy) else [described(comparison, policy)]),
        basis(year),
        *on_paper(site),
        *([] if capital_cost is None else [PAYBACK]),
    ]
    return Section(
        f"What {equipment(site)} would save",
        sentences,
        _by_part(year),
        has_total=True,
        figures=[
            saving_headline("a year", yearly.saving, yearly.grid_only_total, site.tariff.currency),
            *yearly_headlines(site, yearly),
            *payback_headline(capital_cost, yearly.payback_years, site.tariff.currency),
        ],
        warnings=[
            *_cautions(comparison, yearly.saving),
            *hours_warning(site, yearly.generator_hours),
            *seasons_warning(year),
        ],
    )


def yearly_headlines(site: Site, yearly: Yearly) -> Iterator[Headline]:
    """The fall in peak, and what it takes."""
    yield _peak("monthly peak", yearly.grid_only_peak_kw, yearly.peak_fall_kw, ", on average")
    hours, starts = yearly.generator_hours, yearly.generator_starts
    yield from _use(site, " a year", hours, starts, yearly.battery_kwh)


def _use(site: Site, when: str, hours: float, starts: float, kwh: float) -> Iterator[Headline]:
    if site.has_generator:
        yield Headline(f"Running{when}", counted(hours, "hour"), f"in {counted(starts, 'start')}")
    if site.battery:
        emptied = counted(kwh / site.battery.capacity_kwh, "full discharge")
        yield Headline(f"Battery use{when}", f"{kwh:,.0f} kWh", f"as much as {emptied}")


def payback_headline(cost: float | None, years: float | None, currency: str) -> Iterator[Headline]:
    if cost is not None:
        yield Headline("Simple payback", payback_in_words(years), f"on {money(cost)} {currency}")


def payback_in_words(years: float | None) -> str:
    return "never" if years is None else f"{years:,.1f} years"


def saving_headline(when: str, saving: float, bill: float, currency: str) -> Headline:
    share = f"{abs(saving) / bill:.1%} of a bill of {money(bill)} {currency}" if bill > 0 else ""
    label = f"{'Loss' if saving < 0 else 'Saving'} {when}"
    return Headline(label, f"{money(abs(saving))} {currency}", share)


def _peak(what: str, before_kw: float, fall_kw: float, remark: str = "") -> Headline:
    before, after, fall = (
        kilowatts(kw, before_kw) for kw in (before_kw, before_kw - fall_kw, abs(fall_kw))
    )
    label = f"{'Rise' if fall_kw < 0 else 'Fall'} in the {what}"
    return Headline(label, f"{fall} kW", f"from {before} to {after} kW{remark}")


def _by_part(year: TypicalYear) -> list[tuple[str, ...]]:
    comparison = year.comparison
    rows: list[tuple[str, ...]] = [
        (f"A year, in {comparison.site.tariff.currency}", "Without", "With", "Saving")
    ]
    bill = year.total(GRID_ONLY, "total")
    for part, label in PARTS.items():
        before, after = (year.total(name, part) for name in (GRID_ONLY, comparison.leading))
        if before or after or part == "total":
            rows.append((label, *(money(x, bill) for x in (before, after, before - after))))
    return rows


def _over_a_short_file(comparison: Comparison) -> Section:
    site = comparison.site
    figures = comparison.figures()
    own, idle = figures[comparison.leading], figures[GRID_ONLY]
    headlines = [
        saving_headline("over the file", own.saving, idle.total, site.tariff.currency),
        _peak("highest peak", idle.peak_kw, idle.peak_kw - own.peak_kw),
        *_use(site, "", own.generator_hours, own.generator_starts, own.battery_kwh),
    ]
    years = len(comparison.results[GRID_ONLY].ledger) * site.hours / HOURS_A_YEAR
    long_running = hours_warning(site, own.generator_hours / years, "At this rate the generator")
    too_short = (
        "The file is too short for a yearly figure or a payback. Its first billing cycle is spent "
        "learning the site's load, and no whole cycle follows. Thirteen months is best."
    )
    return Section(
        f"What {equipment(site)} would save",
        [described(comparison, comparison.leading), *on_paper(site)],
        figures=headlines,
        warnings=[too_short, *_cautions(comparison, own.saving), *long_running],
    )


def _cautions(comparison: Comparison, saving: float) -> Iterator[str]:
    policy, conditions = comparison.leading, comparison.conditions
    if saving < 0:
        template = "This loses money: under {policy} the site pays more than with the grid alone."
        yield say(template, policy=called(policy))
    told = conditions.forecast if learns(policy) or policy in TAKE_SIGMA_HAT else None
    if policy in TAKE_SIGMA_HAT and conditions.sigma_hat is not None:
        told = "perfect" if conditions.sigma_hat == "perfect" else None
    if policy == OPTIMAL or told == "perfect":
        yield "These figures come from knowing the future load, which no site does."
    if conditions.sigma_hat is not None and not comparison.results.keys() & TAKE_SIGMA_HAT:
        others = those(lambda traits: traits.takes_any_sigma_hat)
        yield "The forecast σ̂ was not used: only " + others + " take one."


def hours_warning(site: Site, yearly_hours: float, whose: str = "The generator") -> Iterator[str]:
    """A replay keeps to the permitted hours, but scaling part of a year up can pass them."""
    permitted = site.generator.max_hours_per_year
    if permitted is not None and round(yearly_hours) > ceil(permitted):
        yield (
            f"{whose} would need {yearly_hours:,.0f} hours a year, and only {stated(permitted)} "
            "are permitted, so expect a smaller saving. Part of a year had the whole year's "
            "allowance here. A file from December to the end of the next December avoids that."
        )
    if permitted is None and yearly_hours > STANDBY_HOURS:
        yield (
            f"{whose} would run {yearly_hours:,.0f} hours a year, and a standby engine is usually "
            f"rated for about {STANDBY_HOURS}. Check its rating, warranty and air permit. If they "
            "limit its hours, enter that limit and run this again."
        )


def seasons_warning(year: TypicalYear) -> Iterator[str]:
    if year.too_short:
        yield (
            "The file has no whole billing cycle after the first, which is spent learning. These "
            "figures scale up what there is, so do not buy on them. Thirteen months is best."
        )
    elif year.months_seen < 10:
        yield (
            f"The year is scaled up from only {counted(year.months_seen, 'month')} of the twelve, "
            "and other seasons may save more or less. Thirteen months of load is best."
        )


def basis(year: TypicalYear) -> str:
    """Which cycles make the yearly figures, and why the others do not."""
    reasons = list(zip(cycle_names(year.comparison), year.left_out, strict=True))
    learning, incomplete, used = (
        [name for name, reason in reasons if reason == wanted]
        for wanted in ("learning", "incomplete", None)
    )
    first = "billing cycle" if len(learning) == 1 else f"{len(learning)} billing cycles"
    why = "peakshave spends" if learns(year.comparison.leading) else called("auto") + " would spend"
    text = (
        f"The yearly figures leave out the first {first} ({listed(learning)}), which "
        + why
        + " learning the site's load."
    )
    if incomplete:
        text += f" They also leave out {listed(incomplete)}, which the file covers only in part."
    text += f" What is left, {counted(len(used), 'cycle')}, is scaled to a year and rounded."
    if year.support(year.comparison.leading) < 1:
        text += " The first month counts for no more than its own load and any permit would allow."
    return text


def on_paper(site: Site) -> Iterator[str]:
    """What separates a backtest from a real plant."""
    if site.has_generator:
        yield (
            "This saving is on paper, for an engine that obeys at once. A simulated engine that "
            f"takes two minutes to start kept from {KEPT_IN_SUM:.0%} to all of the paper saving "
            f"over a group of real sites, and {KEPT_AT_WORST:.0%} at the worst one. The controller "
            "was tuned on those sites and has not run real equipment, so expect less."
        )
        yield "In the US, an engine permitted only for emergencies generally may not shave peaks."
    if site.battery:
        yield (
            "The battery is taken to obey at once, never to be out of service, and to keep its "
            "capacity. A simulated one, with no generator beside it, kept "
            f"{BATTERY_KEPT_IN_SUM:.0%} of a month's paper saving over a group of real sites, and "
            f"{BATTERY_KEPT_AT_WORST:.0%} at the worst one."
        )
