"""What each policy is, which forecast it had, and how it did, in sentences."""

from collections.abc import Iterator

from peakshave.backtest.compare import GRID_ONLY, OPTIMAL, Comparison
from peakshave.backtest.prices import tariff_overridden
from peakshave.backtest.report.wording import stated
from peakshave.backtest.yearly import MOSTLY, TypicalYear
from peakshave.settings.policy import TRAITS, called
from peakshave.text import say

FORECASTS = {
    "none": "no forecast",
    "built-in": "the built-in forecast, made from the load up to that moment",
    "perfect": "a perfect forecast, made from the real future load, which no site has",
    "wrong": "a forecast σ̂ chosen to mislead it in each cycle",
}
BOUND = (
    "optimal is a lower bound here: the equipment may be unable to follow its schedule. The best "
    "real one may cost more, so the shares earned may be higher than shown."
)


def learns(name: str) -> bool:
    return name in TRAITS and TRAITS[name].limit == "least_cost"


def is_papers(name: str) -> bool:
    return name in TRAITS and TRAITS[name].limit == "break_even"


def described(comparison: Comparison, name: str) -> str:
    """What the policy is, and which forecast it had."""
    if name == OPTIMAL:
        return "optimal is the best possible with perfect hindsight. No real policy reaches it."
    site, traits = comparison.site, TRAITS[name]
    if traits.limit == "set":
        return called(name) + f" holds the grid draw to {stated(site.policy.limit_kw or 0)} kW."
    text = called(name) + f" {traits.description}."
    if traits.limit == "least_cost":
        text += f" It had {_auto_forecast(comparison)}."
    if traits.limit == "break_even":
        text += " " + _papers_forecast(comparison, name)
    idle = site.battery and traits.limit != "none" and not traits.drives_battery
    return text + (" It leaves the battery idle." if idle else "")


def _auto_forecast(comparison: Comparison) -> str:
    if comparison.conditions.forecast == "perfect":
        return FORECASTS["perfect"]
    weather = "" if comparison.conditions.weather is None else ", and a weather forecast"
    return FORECASTS["built-in"] + weather


def _papers_forecast(comparison: Comparison, name: str) -> str:
    if not (acts_as := TRAITS[name].acts_as):
        return "It uses no forecast."
    policy, sigma_hat = comparison.site.policy, comparison.conditions.sigma_hat
    kind: str = comparison.conditions.forecast
    if sigma_hat is not None:
        had = FORECASTS[sigma_hat] if isinstance(sigma_hat, str) else f"σ̂ = {stated(sigma_hat)}"
    elif kind == "none" and not policy.built_in_forecast:
        return "It had no forecast, so it acted as " + called(acts_as) + "."
    else:
        had = FORECASTS["built-in" if kind == "none" else kind]
    return f"It had {had}, and its distrust λ was {stated(policy.distrust)}."


def outcomes(comparison: Comparison) -> Iterator[str]:
    """For each policy that was run, what it saved over the whole file."""
    currency = comparison.site.tariff.currency
    idle = "using the grid alone" if comparison.site.battery else "never starting the generator"
    at_least = "at least " if comparison.figures()[OPTIMAL].is_bound else ""
    for name, own in comparison.figures().items():
        if name in (GRID_ONLY, OPTIMAL):
            continue
        if own.saving < 0:
            yield (
                called(name)
                + f" LOSES MONEY: it costs {-own.saving:,.2f} {currency} more than {idle}."
            )
        else:
            earned = (
                "" if own.share is None else f", {at_least}{own.share:.0%} of the possible saving"
            )
            losses = sum(cycle.saving < 0 for cycle in own.cycles)
            lost = f" It loses money in {losses} of {len(own.cycles)} cycles." if losses else ""
            yield called(name) + f" saves {own.saving:,.2f} {currency}{earned}.{lost}"


def caveats(year: TypicalYear) -> Iterator[str]:
    """Why the figures for the whole file may mislead."""
    comparison = year.comparison
    best = comparison.figures()[OPTIMAL]
    currency = comparison.site.tariff.currency
    for cycle, share in zip(best.cycles, year.covered, strict=True):
        if share < MOSTLY:
            yield (
                f"The file covers only {share:.1%} of the cycle from "
                + say("{day}", day=cycle.start.date())
                + f", which still pays whole demand charges: {cycle.saving:,.2f} {currency} of the "
                "possible saving comes from it, and may not be real."
            )
    for name in comparison.results:
        if learns(name) and len(comparison.cycles) < 3:
            why = " leans to the grid while it learns a site, so a longer file will show it better."
            yield called(name) + why
    if best.is_bound:
        yield BOUND


def verdicts(comparison: Comparison) -> Iterator[str]:
    """What a reader who gets only the figures must not miss."""
    yield from outcomes(comparison)
    yield from (described(comparison, name) for name in comparison.results if is_papers(name))
    ledger = comparison.results[GRID_ONLY].ledger
    yield from tariff_overridden(comparison.site, ledger["start"], ledger["price_per_kwh"])
    if comparison.conditions.forecast == "perfect":
        yield "The forecast was the real future load, which no site has."
    yield from caveats(TypicalYear.of(comparison))
