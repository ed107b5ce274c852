"""Figures that are valid, but so far from the others that their unit is probably wrong.

A price of 12 per kWh is a slip in dollars and usual in yen. So a tariff's prices are judged by
its currency where that is a known one, and otherwise only against each other.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from math import inf

from peakshave.notices import Notice, notice
from peakshave.settings.site import Site
from peakshave.settings.tariff import Tariff
from peakshave.text import setting

# Slips of unit are by 100 (cents) or 1,000 (per MWh, W), so these leave room for real sites.
MOST_COST_OVER_PRICE, MOST_CAPACITY_OVER_DEMAND = 50, 20
FEWEST_HOURS, MOST_HOURS = 0.05, 100  # that a battery lasts at full power
MOST_STEP = 40  # from one price to the next dearer of its kind
MOST_PRICE_OVER_FUEL = 10  # the cheapest energy, over the generator's running cost
FEWEST_KWH, MOST_KWH = 3, 3000  # that cost as much as a kW of demand
MOST_DOLLARS = {"kWh": 2.5, "kW": 150}
# Roughly what a US dollar is worth. It need only be right within a factor of two, so money that
# loses its value quickly is left out.
PER_DOLLAR = {
    currency: worth
    for worth, currencies in {
        1: "USD EUR GBP CHF",
        1.5: "CAD AUD NZD SGD",
        4: "AED SAR QAR ILS PLN MYR RON BRL PEN",
        8: "CNY HKD DKK NOK SEK",
        20: "MXN ZAR CZK",
        30: "THB TWD",
        80: "INR PHP",
        140: "JPY ISK KES",
        350: "HUF",
        1200: "KRW CLP",
        4000: "COP",
        20_000: "IDR VND",
    }.items()
    for currency in currencies.split()
}
KINDS = {"kWh": "an energy price", "kW": "a demand charge"}


def of_tariff(tariff: Tariff) -> Iterator[Notice]:
    """At most one doubt of the energy prices, and one of the demand charges."""
    per_kwh = _energy_prices(tariff)
    tiers_per_kw = [_sizes(charge.prices_per_kw) for charge in tariff.charges.all_demand_charges]
    per_kw = _sizes(price for tiers in tiers_per_kw for price in tiers)
    with_export = _sizes([*per_kwh, tariff.export_price_per_kwh])
    # Real demand charges differ a hundredfold, so only the tiers of each are compared.
    doubts = [
        _beyond_currency(with_export, "kWh", tariff.currency) or _out_of_step([per_kwh], "kWh"),
        _beyond_currency(per_kw, "kW", tariff.currency) or _out_of_step(tiers_per_kw, "kW"),
    ]
    yield from filter(None, doubts)
    if per_kwh and per_kw and not any(doubts) and tariff.currency not in PER_DOLLAR:
        yield from _out_of_proportion(per_kwh[-1], per_kw[-1])


def _energy_prices(tariff: Tariff) -> list[float]:
    listed = (price for entry in tariff.charges.energy_prices for price in entry.prices_per_kwh)
    return _sizes([tariff.energy_price_per_kwh or 0.0, *listed])


def _sizes(prices: Iterable[float]) -> list[float]:
    """The prices other than 0, without their signs, lowest first."""
    return sorted({abs(price) for price in prices if price})


def _beyond_currency(prices: list[float], unit: str, currency: str) -> Notice | None:
    if not prices or prices[-1] <= MOST_DOLLARS[unit] * PER_DOLLAR.get(currency, inf):
        return None
    return notice(
        "check_units",
        "{kind} of {price:,.10g} {currency} per {unit} is far above what utilities charge; check "
        "its decimal point, that it is not in cents or per {larger}, and the currency",
        kind=KINDS[unit],
        price=prices[-1],
        currency=currency,
        unit=unit,
        larger=unit.replace("k", "M"),
    )


def _out_of_step(groups: list[list[float]], unit: str) -> Notice | None:
    for lower, higher in (pair for prices in groups for pair in pairwise(prices)):
        if higher > MOST_STEP * lower:
            return notice(
                "check_units",
                "{kind} of {price:,.10g} per {unit} is far above another of {other:,.10g}; check "
                "that both are in the same unit",
                kind=KINDS[unit],
                price=higher,
                unit=unit,
                other=lower,
            )
    return None


def _out_of_proportion(per_kwh: float, per_kw: float) -> Iterator[Notice]:
    if not FEWEST_KWH <= per_kw / per_kwh <= MOST_KWH:
        yield notice(
            "check_units",
            "an energy price of {price:,.10g} per kWh is out of proportion to a demand charge of "
            "{charge:,.10g} per kW; check the decimal point and the unit of each",
            price=per_kwh,
            charge=per_kw,
        )


def of_equipment(site: Site, most_demand_kw: float) -> Iterator[Notice]:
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
    if site.has_generator and not any(of_tariff(tariff)):
        yield from _dearer_than_fuel(tariff, generator.cost_per_kwh)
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


def _dearer_than_fuel(tariff: Tariff, cost_per_kwh: float) -> Iterator[Notice]:
    cheapest = min(_energy_prices(tariff), default=0.0)
    if cheapest > MOST_PRICE_OVER_FUEL * cost_per_kwh:
        yield notice(
            "check_units",
            "an energy price of {price:,.10g} is far above {generator.cost_per_kwh} of {cost:g}; "
            "both must be in {currency} per kWh",
            price=cheapest,
            cost=cost_per_kwh,
            currency=tariff.currency,
        )
