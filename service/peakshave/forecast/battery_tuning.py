"""The battery planner's constants. `benchmarks.battery_fit` tests them with sites left out."""

from dataclasses import dataclass


@dataclass
class BatteryTuning:
    plan_life_hours: float = 6  # while the battery recharges or could sell
    horizon_hours: float = 12  # for which a limit must be held
    recency: float = 0.4  # the k-th latest day weighs k ** -recency
    likeness: float = (
        1.0  # and less by exp(-likeness * its distance from today / the mean distance)
    )
    ridge: float = 0.4  # the weight of `fade_hours` against the site's own days
    fade_hours: float = (
        6.0  # in which today's difference falls to 1/e, until the site shows otherwise
    )
    spread: float = 0.8  # the share that is kept of each scenario's distance from their mean
    overshoot: float = 0.4  # a limit that is 1 kW too low to hold costs this many kW of peak
    independence: float = 1.0  # how many separate chances of a peak each later day counts for
    blur: float = 0.3  # how far a later day may be from a past one, in standard deviations
    certain: float = 0.0  # a peak with a smaller chance of standing is not worth holding


BATTERY_TUNING = BatteryTuning()
