"""Finds the mistake that best explains why our bills differ from the utility's.

Each likely mistake is undone in turn, and the bills are worked out again. A mistake in the load,
such as its time zone, is tried with each mistake in the money, such as a missing tax. The pair
with the least score is named:

    score = (misfit + FLOOR) × the product of its mistakes' handicaps

The misfit is the root mean square of the lines' relative differences. The handicaps keep a mistake
from being named unless it explains clearly more than no mistake does. Nor is one named if it leaves
a line far out.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from math import inf
from typing import NamedTuple

import numpy as np

from peakshave.bill_check.rebilling import EXPORT_KWH, KWH, PEAK_KW, TOTAL, Billed, Load
from peakshave.billing.ledger import Floats
from peakshave.notices import Notice, notice
from peakshave.settings.utility_bill import LINES, UtilityBill
from peakshave.site_time import HOUR
from peakshave.text import counted, joined, say

TOLERANCE = 0.005
ONE_DAY = 1 / 30  # as a share of a bill
ROUNDING = 0.5  # bills give whole kW and kWh
FLOOR = 0.0001
HANDICAP = 2.0
MOST_HOURS_APART = 19  # as Sydney and Los Angeles are
MOST_TAX = 0.4
MOST_LEFT = 0.4  # of any line, by a mistake that is named
USUAL_RISE = 0.1  # that a shorter window may well add to any peak
PRICE_SLIPS = (1000, 100, 10, 12, 1 / 1000, 1 / 100, 1 / 10, 1 / 12)  # per MWh, in cents, a year
LEAST_UNIT_FACTOR = 1.1  # a smaller one is likelier to have another cause


class Attempt(NamedTuple):
    """Our figures with some mistakes undone: bills by `LINES`."""

    figures: Floats
    causes: tuple[Notice, ...] = ()
    handicap: float = 1.0

    def undoing(self, cause: Notice, figures: Floats, handicap: float = HANDICAP) -> "Attempt":
        return Attempt(figures, (*self.causes, cause), self.handicap * handicap)

    def adding(self, cause: Notice, money: Floats, handicap: float = HANDICAP) -> "Attempt":
        figures = self.figures.copy()
        figures[:, TOTAL] += money
        return self.undoing(cause, figures, handicap)


def table_of(bills: Sequence[UtilityBill]) -> Floats:
    """Bills by `LINES`. NaN where a bill does not say."""
    return np.array([[getattr(one, line) for line in LINES] for one in bills], dtype=float)


def agree(ours: Floats, theirs: Floats) -> bool:
    return not (abs(ours - theirs) > TOLERANCE * abs(theirs) + ROUNDING).any()


def causes(load: Load, bills: Sequence[UtilityBill]) -> list[Notice]:
    """None if the load, billed on the bills' own dates, agrees with them."""
    theirs = table_of(bills)
    found = []
    billed = load.billed()
    if factor := _unit_factor(billed, bills):
        found.append(_load_unit(factor))
        load = load.times(factor)
        billed = load.billed()
    if agree(_figures(billed, bills), theirs):
        return found
    currency = load.cycles[0].site.tariff.currency
    attempts = (
        attempt
        for rebilled, so_far in _load_mistakes(load, billed, bills)
        for attempt in (so_far, *_money_mistakes(rebilled, so_far, theirs, currency))
        if not attempt.causes or _shares(attempt.figures, theirs).max() < MOST_LEFT
    )
    best = min(attempts, key=lambda one: (_misfit(one.figures, theirs) + FLOOR) * one.handicap)
    return [*found, *best.causes, *_what_is_left(best.figures, theirs)]


def _what_is_left(ours: Floats, theirs: Floats) -> Iterator[Notice]:
    if agree(ours, theirs):
        return
    share = _shares(ours, theirs).max()
    same_peaks = agree(ours[:, PEAK_KW], theirs[:, PEAK_KW])
    if share < ONE_DAY and same_peaks and not agree(ours[:, KWH], theirs[:, KWH]):
        template = (
            "the kWh differ by less than a day's use, as when the meter is read by day, and not at "
            "midnight; that needs no change"
        )
        yield notice("read_time", template)
    else:
        size = "over 100%" if share > 1 else "up to {share:.1%}"
        template = (
            "a difference of " + size + " is left, with no one cause; check the bills' figures and "
            "that they are for this meter, and compare their own lines with the rate"
        )
        yield notice("unexplained", template, share=share)


def _figures(billed: Sequence[Billed], bills: Sequence[UtilityBill]) -> Floats:
    return np.array([ours.figures(theirs) for ours, theirs in zip(billed, bills, strict=True)])


def _shares(ours: Floats, theirs: Floats) -> Floats:
    """The differences in the lines that the bills give, beyond what rounding explains."""
    shares = (abs(ours - theirs) - ROUNDING).clip(0) / abs(theirs).clip(1)
    return np.asarray(shares[~np.isnan(theirs)])


def _misfit(ours: Floats, theirs: Floats) -> float:
    return float(np.sqrt(np.mean(_shares(ours, theirs) ** 2)))


def _unit_factor(billed: list[Billed], bills: Sequence[UtilityBill]) -> float | None:
    """The one factor by which every bill's kWh, or else its kW, is far from ours."""
    ours, theirs = _figures(billed, bills), table_of(bills)
    for line in (PEAK_KW, TOTAL):  # a wrong unit would have moved these too
        if not np.isnan(theirs[:, line]).all() and agree(ours[:, line], theirs[:, line]):
            return None
    ours[:, PEAK_KW] = [one.bill.peak_kw for one in billed]  # the nearest peak means nothing yet
    for line, least in ((KWH, LEAST_UNIT_FACTOR), (PEAK_KW, 1.8)):
        given = (theirs[:, line] > 0) & (ours[:, line] > 0)
        if given.any():
            ratios = theirs[given, line] / ours[given, line]
            factor = float(np.median(ratios))
            is_steady = ratios.max() < least * ratios.min()
            return factor if is_steady and max(factor, 1 / factor) > least else None
    return None


def _load_unit(factor: float) -> Notice:
    template = (
        "the bills show {factor:,.4g} times the load that is on record. Check its unit (kW, or kWh "
        "in each interval; W or MW), any multiplier on the meter, and that it is the whole site's"
    )
    return notice("load_unit", template, factor=factor)


def _load_mistakes(
    load: Load, billed: list[Billed], bills: Sequence[UtilityBill]
) -> Iterator[tuple[list[Billed], Attempt]]:
    """The load as it is, and then with each mistake in its window or its clock undone."""
    site = load.cycles[0].site
    plain = Attempt(_figures(billed, bills))
    yield billed, plain
    for attempt in _unit_by_totals(billed, plain, table_of(bills)):
        yield billed, attempt
    yield from _shorter_window(billed, plain, table_of(bills), site.interval_minutes)

    def undone(cause: Notice, other: Load) -> tuple[list[Billed], Attempt]:
        again = other.billed()
        return again, plain.undoing(cause, _figures(again, bills))

    for minutes in (15, 30, 60):
        if minutes > site.interval_minutes:
            template = (
                "the bills' demand is the mean over {minutes} minutes, and {interval_minutes} is "
                "{ours}"
            )
            cause = notice("demand_window", template, minutes=minutes, ours=site.interval_minutes)
            yield undone(cause, load.averaged(minutes))
    charges = site.tariff.charges
    goes_by_hour = charges.energy_prices or not all(c.anytime for c in charges.all_demand_charges)
    for hours in range(1, MOST_HOURS_APART + 1) if goes_by_hour else ():
        for sign, way in ((1, "later"), (-1, "earlier")):
            template = (
                "the bills fit a load that is {span} " + way + " on the clock. Check {timezone}, "
                "which is {zone}, the zone of the load's times, and the hours of the rate"
            )
            cause = notice("time_zone", template, span=counted(hours, "hour"), zone=site.timezone)
            yield undone(cause, load.later(sign * hours * HOUR))


def _shorter_window(
    billed: list[Billed], plain: Attempt, theirs: Floats, minutes: int
) -> Iterator[tuple[list[Billed], Attempt]]:
    """What the record is too coarse to show is taken from the bills: each peak rises as theirs."""
    ratios = np.nan_to_num(theirs[:, PEAK_KW] / plain.figures[:, PEAK_KW].clip(1), nan=1.0)
    if ratios.min() < 1 - TOLERANCE or not 1 + TOLERANCE < ratios.max() < 2:
        return
    figures = plain.figures.copy()
    figures[:, PEAK_KW] *= ratios
    demand = np.array([one.bill.demand for one in billed])
    rise = (ratios - 1) * demand
    if any(len(one.bill.charges) > 1 for one in billed):  # the others' peaks may rise more or less
        most = max(2 * (ratios.max() - 1), USUAL_RISE)
        rise = (theirs[:, TOTAL] - figures[:, TOTAL]).clip(0, most * demand)
    figures[:, TOTAL] += rise
    template = (
        "the bills' demand is up to {share:.1%} above the highest mean over {minutes} minutes. The "
        "utility may use a shorter or a sliding window. Or it bills kVA, a ratchet or a minimum"
    )
    cause = notice("demand_window", template, share=ratios.max() - 1, minutes=minutes)
    yield billed, plain.undoing(cause, figures)


def _money_mistakes(
    billed: list[Billed], so_far: Attempt, theirs: Floats, currency: str
) -> Iterator[Attempt]:
    """A price in the wrong unit, a tax, or a charge or credit that the rate lacks."""
    given = ~np.isnan(theirs[:, TOTAL])
    if not given.any():
        return
    for what, cost in _parts(billed).items():
        for factor in PRICE_SLIPS:
            template = "the bills fit if {what} is {factor:,.4g} times what it is; check its unit"
            cause = notice("price_unit", template, what=what, factor=factor)
            yield so_far.adding(cause, cost * (factor - 1))

    ours = so_far.figures
    gap = (theirs[:, TOTAL] - ours[:, TOTAL])[given]
    bases = {
        "tax": ours[:, TOTAL],
        "a bill": np.ones(len(billed)),
        "per kWh": ours[:, KWH],
        "per kW": np.array([one.bill.peak_kw for one in billed]),
    }
    if ours[:, EXPORT_KWH].any():
        bases["per kWh exported"] = ours[:, EXPORT_KWH]
    rates = {unit: _fitted(base[given], gap) for unit, base in bases.items()}
    if not 0 < rates["tax"] < MOST_TAX:
        del rates["tax"]
    # A fitted figure explains one bill whatever the cause, so it needs several bills to convince.
    handicap = HANDICAP * (1 + 1 / given.sum())
    for unit, rate in rates.items():
        cause = _missing(unit, rates if given.sum() == 1 else {unit: rate}, currency)
        yield so_far.adding(cause, rate * bases[unit], handicap)


def _fitted(base: Floats, gap: Floats) -> float:
    """The multiple of `base` that is nearest to `gap`, by least squares."""
    return float(base @ gap / (base @ base or inf))


def _unit_by_totals(billed: list[Billed], plain: Attempt, theirs: Floats) -> Iterator[Attempt]:
    """Where bills give no kWh and no kW, the load's unit shows only in what the load costs."""
    given = ~np.isnan(theirs[:, TOTAL])
    if not np.isnan(theirs[:, [KWH, PEAK_KW]]).all():
        return
    variable = plain.figures[:, TOTAL] - [one.bill.fixed for one in billed]
    factor = 1 + _fitted(variable[given], (theirs - plain.figures)[given, TOTAL])
    if factor > 0 and max(factor, 1 / factor) > 1 + MOST_TAX:
        template = (
            "the bills' totals fit {factor:,.4g} times the load that is on record. Check its "
            "unit, and the rate's prices and charges; the bills' kWh would tell which is wrong"
        )
        cause = notice("load_unit", template, factor=factor)
        yield plain.adding(cause, variable * (factor - 1))


def _parts(billed: list[Billed]) -> dict[str, Floats]:
    """Each thing that has a price, and what it costs in each bill."""
    parts: dict[str, Floats] = defaultdict(lambda: np.zeros(len(billed)))
    for place, (cost, energy, stretch) in enumerate(billed):
        parts["each energy price"][place] = cost.energy * stretch
        for line in energy:
            if line.kind == "price":
                parts[f"the energy price of {line.price_per_kwh:g}"][place] += line.cost * stretch
        for charge in cost.charges:
            parts[f"the demand charge '{charge.name}'"][place] = charge.cost
        parts["each demand charge"][place] = cost.demand
        parts["the fixed charge"][place] = cost.fixed
    return parts


def _missing(unit: str, rates: dict[str, float], currency: str) -> Notice:
    """`rates` has every reading of the gap that the bills cannot tell apart."""
    amounts = [
        f"a tax of {rate:.2%}" if per == "tax" else f"{_digits(abs(rate))} {currency} {per}"
        for per, rate in rates.items()
    ]
    advice = say("")
    if len(rates) > 1:
        advice = say("; more bills would tell which")
    elif unit == "tax":
        advice = say("; raise every price by that share, unless the site gets the tax back")
    if rates[unit] < 0 and unit == "per kWh exported":
        template = "the bills seem to credit {amount}, which the rate lacks{advice}"
    elif rates[unit] < 0:
        template = "the rate seems to charge {amount} that the bills do not{advice}"
    else:
        template = "the bills seem to add {amount}, which the rate lacks{advice}"
    code = "missing_tax" if unit == "tax" else "missing_charge"
    return notice(code, template, amount=joined(", or ", amounts), advice=advice)


def _digits(money: float) -> str:
    return f"{money:,.2f}" if money >= 1 else f"{money:.3g}"
