"""Puts a price on every interval of a load, or says why it cannot."""

from collections.abc import Iterator

import numpy as np

from peakshave.billing.cycle import tariff_prices, with_tariff_prices
from peakshave.billing.ledger import Floats, LoadSeries
from peakshave.billing.reading_checks import check_series
from peakshave.errors import RefusedError
from peakshave.files.options import IGNORE_PRICES
from peakshave.settings.site import Site
from peakshave.site_time import HOUR, Instants, local
from peakshave.text import say

BRIDGED_HOURS = 3  # price files often lack the repeated autumn hour
GIVE_PRICES = say(
    "give --prices that cover them, or a flat --energy-price-per-kwh "
    "({tariff.energy_price_per_kwh})",
    page="give an energy price, or a price file that covers them",
)
BILL_BY_TARIFF = say(
    "To bill by the tariff, give --tariff-prices and no --prices (over HTTP, tariff_prices=true).",
    terminal="To bill by the tariff, give --tariff-prices and no --prices.",
    report="",
    page=f"To bill by the tariff, {IGNORE_PRICES}, and give no other price file.",
)


def priced(site: Site, load: LoadSeries) -> tuple[LoadSeries, list[str]]:
    """The load with all its prices, and notes on where they came from."""
    if not len(load.starts):
        raise RefusedError("no_load", "the load has no intervals between --from and --to")
    check_series(site, load)
    lacking = int(np.isnan(load.price_per_kwh).sum())
    prices = with_tariff_prices(site, load).price_per_kwh
    missing = np.isnan(prices)
    known = np.maximum.accumulate(np.where(missing, 0, np.arange(len(prices))))
    unpriced = missing[known] | (load.starts - load.starts[known] > BRIDGED_HOURS * HOUR)
    if unpriced.any():
        first = local(int(load.starts[unpriced.argmax()]), site.zone)
        detail = f"{missing.sum():,} of {len(prices):,} intervals have no price, "
        detail += say("the first at {time}; ", time=first) + GIVE_PRICES
        raise RefusedError("missing_price", detail)
    counts = {"the tariff's price": lacking - missing.sum(), "the price before": missing.sum()}
    notes = [
        f"Intervals that take {source}: {count:,}." for source, count in counts.items() if count
    ]
    notes += tariff_overridden(site, load.starts, prices)
    return load._replace(price_per_kwh=prices[known]), notes


def overridden(site: Site, starts: Instants, prices: Floats) -> int:
    """How many of these prices take the place of another in the tariff."""
    listed = tariff_prices(site, starts)
    return int(np.count_nonzero(~np.isnan(listed) & (prices != listed)))


def tariff_overridden(site: Site, starts: Instants, prices: Floats) -> Iterator[str]:
    """A sentence for the user, if any of these prices takes the place of the tariff's."""
    if count := overridden(site, starts, prices):
        tiers = " and tiers" if site.tariff.charges.has_energy_tiers else ""
        yield (
            f"A file's prices override the tariff's energy prices{tiers} in {count:,} of "
            f"{len(starts):,} intervals. " + BILL_BY_TARIFF
        )
