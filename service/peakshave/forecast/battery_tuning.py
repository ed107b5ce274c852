"""The battery planner's constants. `benchmarks.battery_fit` tests them with sites left out."""

from dataclasses import dataclass


@dataclass
class BatteryTuning:
    plan_life_hours: float = 6  # while the battery recharges or could sell
    surprise: float = 0.1  # of the equipment's power: a load this far from a plan's ends it early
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
