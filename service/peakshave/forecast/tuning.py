"""The forecast's constants. `python -m benchmarks.fit` tests them with sites left out."""

from dataclasses import dataclass


@dataclass
class Tuning:
    recency: float = 1.0  # the k-th latest weekday weighs k ** -recency
    drift_gain: float = 0.8  # recency rises by this for each unit of the site's drift
    last_year: float = 0.25  # the weight of each of its two scenarios; the weekdays' sum to 1
    cap: float = 2.5  # the most demand charges that one scenario may put on a layer
    first_bar: float = 1.1  # the share of its demand charge that a layer must cost, a month out
    last_bar: float = 0.7  # the same at the cycle's end


TUNING = Tuning()


@dataclass
class WeatherTuning:
    """The constants that only weather uses. `python -m benchmarks.weather` tests these."""

    inertia: float = 0.4  # the weight of the last day's mean in the temperature that is felt
    least_share: float = 0.06  # of the load's change, which temperature must explain to be used
    usual_days: int = 16  # the latest known, whose mean is expected beyond the forecast; up to 24
    season: float = 0.7  # how much of last year's seasonal change is expected again
    added_recency: float = 0.2  # with the weather taken out, the latest days say more
    last_bar: float = 0.85  # nearer 1 than without weather, since the last days are better known


WEATHER_TUNING = WeatherTuning()
