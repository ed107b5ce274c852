"""Learns how a site's load responds to the outdoor temperature.

The response is a curve of straight pieces: kW against the temperature that a building feels. It is
fitted to the differences between each hour and the same hour a week before,

    load(t) - load(t - week) = response(felt(t)) - response(felt(t - week)) + noise

since those cancel the site's schedule and any slow drift. The fit is a ridge regression on the
pieces' slopes, reweighted by Huber's rule so that holidays and shutdowns count for little.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from peakshave.billing.ledger import Floats, LoadSeries
from peakshave.forecast.tuning import WEATHER_TUNING as TUNING
from peakshave.forecast.weather.temperatures import Temperatures
from peakshave.site_time import DAY, HOUR, WEEK

PastLoad = Callable[[int, int], LoadSeries]
LEARNT_FROM = 52 * WEEK
EVERY = 3  # the fit takes every third hour, since neighbours say much the same
PER_WEEK = WEEK // HOUR // EVERY
FEWEST_PAIRS = 0.85 * 3 * PER_WEEK  # what four weeks give, with some gaps
PIECE_C = 5.0
RIDGE = 30.0  # in pairs times (°C)²: it draws the slope of a piece that was seldom seen to 0
STIFFNESS = 3.0  # how much more a bend in the curve is resisted than a slope
HUBER = 1.5  # an error beyond this many times the median counts by its size, not by its square
REWEIGHTINGS = 4


class Response(NamedTuple):
    """The load that goes with each felt temperature, up to a constant. It is flat beyond them."""

    corners_c: Floats
    kw: Floats
    explained_share: float  # of the week-on-week change, on weeks that the fit did not see

    def at(self, felt_c: Floats) -> Floats:
        return np.interp(felt_c, self.corners_c, self.kw)


def felt(temperatures: Temperatures, start: int, end: int) -> Floats:
    """Each hour's temperature, mixed with the last day's mean since a building is slow to follow.

    Where the last day has gaps, its mean is that of the hours known.
    """
    celsius = temperatures.bridged(start - DAY, end)
    known = ~np.isnan(celsius)
    sums = np.where(known, celsius, 0.0).cumsum()
    counts = known.cumsum()
    last_day = (sums[24:] - sums[:-24]) / np.maximum(counts[24:] - counts[:-24], 1)
    return np.asarray(celsius[24:] + TUNING.inertia * (last_day - celsius[24:]))


def learning_time(today: int) -> int:
    """The instant up to which today's response is learnt. It moves on once a week."""
    return today - today % WEEK


def learn(temperatures: Temperatures, past_load: PastLoad, until: int) -> Response | None:
    """The response in the year before `until`. None if too little of both series is known."""
    since = until - LEARNT_FROM
    felt_c = felt(temperatures, since, until)[::EVERY]
    load_kw = hourly_means(past_load, since, until)[::EVERY]
    known = ~np.isnan(felt_c + load_kw)
    earlier = np.flatnonzero(known[PER_WEEK:] & known[:-PER_WEEK])
    if len(earlier) < FEWEST_PAIRS:
        return None
    later, seen = earlier + PER_WEEK, felt_c[known] // PIECE_C
    corners_c = np.arange(seen.min(), seen.max() + 2) * PIECE_C
    degrees = (felt_c - corners_c[:-1, None]).clip(0, PIECE_C)  # of each piece, below each hour
    changes_c = (degrees[:, PER_WEEK:] - degrees[:, :-PER_WEEK]).take(earlier, axis=1)
    slopes, share = _fit(changes_c, load_kw[later] - load_kw[earlier], later // PER_WEEK % 2)
    return Response(corners_c, np.append(0.0, slopes.cumsum() * PIECE_C), share)


def hourly_means(past_load: PastLoad, start: int, end: int) -> Floats:
    """The mean demand of each hour from `start` up to `end`. NaN where there is none."""
    load = past_load(start, end)
    count = (end - start) // HOUR
    hours = (load.starts - start) // HOUR
    readings = np.bincount(hours, minlength=count)
    return np.bincount(hours, load.demand_kw, count) / np.where(readings, readings, np.nan)


def _fit(
    changes_c: Floats, changes_kw: Floats, odd_week: NDArray[np.int64]
) -> tuple[Floats, float]:
    """Each piece's slope in kW per °C, and the share of the change that such slopes explain.

    `changes_c` has a row for each piece. For the share, slopes from the odd weeks are tried on the
    even ones and the other way round. A load that wanders can still match a few weeks' weather by
    chance, so the share is marked down as an adjusted R² is, with a week for an observation.
    """
    bends = np.diff(np.eye(len(changes_c)), axis=0)
    penalty = RIDGE * (np.eye(len(changes_c)) + STIFFNESS * bends.T @ bends)

    def sums(weights: Floats) -> tuple[Floats, Floats]:
        weighted = changes_c * weights
        return weighted @ changes_c.T, weighted @ changes_kw

    def solved(squares: Floats, products: Floats) -> Floats:
        return np.asarray(np.linalg.solve(squares + penalty, products))

    weights = np.ones(len(changes_kw))
    for _ in range(REWEIGHTINGS):
        errors = np.abs(changes_kw - solved(*sums(weights)) @ changes_c)
        usual = HUBER * np.partition(errors, len(errors) // 2)[len(errors) // 2] + 1e-9
        weights = usual / np.maximum(errors, usual)
    odd = sums(weights * odd_week)
    even = sums(weights * (1 - odd_week))
    foretold_kw = np.where(odd_week, solved(*even) @ changes_c, solved(*odd) @ changes_c)
    left = weights @ (changes_kw - foretold_kw) ** 2
    whole = weights @ changes_kw**2
    weeks = len(changes_kw) / PER_WEEK
    share = max(float(1 - left / whole * weeks / (weeks - 1)), 0.0) if whole else 0.0
    return solved(odd[0] + even[0], odd[1] + even[1]), share
