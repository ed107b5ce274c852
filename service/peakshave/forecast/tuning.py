"""The constants of the forecasts and the plans."""

from dataclasses import dataclass


@dataclass
class Tuning:
    """The generator's. `python -m benchmarks.fit` tests them with sites left out."""

    recency: float = 1.0  # the k-th latest weekday weighs k ** -recency
    drift_gain: float = 0.8  # recency rises by this for each unit of the site's drift
    last_year: float = 0.25  # the weight of each of its two scenarios; the weekdays' sum to 1
    cap: float = 2.5  # the most demand charges that one scenario may put on a layer
    first_bar: float = 1.1  # the share of its demand charge that a layer must cost, a month out
    last_bar: float = 0.7  # the same at the cycle's end
    plan_life_hours: float = 4  # for which a limit is held before it is weighed again
    surprise: float = 0.1  # of the generator's capacity: a rise in the load that ends that early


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


@dataclass
class BatteryTuning:
    """The battery's. `python -m benchmarks.battery_fit` tests them with sites left out."""

    plan_life_hours: float = 6  # while the battery is in use, but no peak is at risk
    surprise: float = 0.1  # of the equipment's power: a load this far from a plan's ends it early
    ease: float = 0.5  # a plan lasts if its worst scenario needs under this share of the charge
    horizon_hours: float = 12  # for which a limit must be held
    recency: float = 0.4  # the k-th latest day weighs k ** -recency
    likeness: float = 1.0  # and less by exp(-likeness * its distance from today / their mean)
    fade_hours: float = 6.0  # in which today's difference falls to 1/e, before any is learnt
    ridge: float = 0.4  # the weight of `fade_hours` against the site's own days
    headroom: float = 0.03  # the share by which a scenario may pass the highest load of 91 days
    overshoot: float = 0.4  # a limit that is 1 kW too low to hold costs this many kW of peak
    shared_overshoot: float = 0.7  # more, times the share of the prices outside the dearest charge
    blur: float = 0.3  # how far a later day may be from a past one, in standard deviations
    day_weather: float = 0.5  # how much of the weather's part of the load moves the next 24 hours
    later_weather: float = 0.6  # the same for the later days' peaks


BATTERY_TUNING = BatteryTuning()
