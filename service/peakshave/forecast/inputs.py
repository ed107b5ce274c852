"""Everything that a plan may draw on. The service and the backtest each supply it."""

from collections.abc import Callable
from typing import NamedTuple

from peakshave.billing.ledger import LoadSeries
from peakshave.forecast.caller_forecast import SigmaHat
from peakshave.forecast.weather.load import WeatherLoad


class ForecastInputs(NamedTuple):
    """The series are functions, so that they are fetched only when a plan is really made."""

    # The load from one instant to another. It never holds the current interval or a later one.
    past_load: Callable[[int, int], LoadSeries]
    caller_series: Callable[[], LoadSeries | None] = lambda: None
    sigma_hat: SigmaHat | None = None
    # The weather's part of the load as it is known at an instant. None where it is not in use.
    weather: Callable[[int], WeatherLoad | None] = lambda _: None
