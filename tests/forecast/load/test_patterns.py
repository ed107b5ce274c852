from datetime import datetime
from math import inf

import numpy as np
import pytest

from peakshave.billing.ledger import LoadSeries
from peakshave.forecast.load.patterns import daily_means, recent_days, slots_of
from peakshave.settings.site import EXAMPLE, Site
from peakshave.site_time import DAY, HOUR, interval_start


@pytest.mark.parametrize("zone", ["America/New_York", "Asia/Kathmandu", "Africa/Cairo"])
@pytest.mark.parametrize("every", [1, 7])
def test_slots_follow_the_local_clock_with_or_without_gaps(zone, every):
    site = Site.model_validate(EXAMPLE | {"timezone": zone, "interval_minutes": 60})
    for day in range(20_000, 20_400, 19):
        first = interval_start(day * DAY, site.zone, HOUR)
        starts = np.arange(first, first + 35 * DAY, every * HOUR)
        clocks = [datetime.fromtimestamp(start, site.zone) for start in starts.tolist()]
        assert slots_of(site, starts).tolist() == [c.hour + 24 * (c.weekday() > 4) for c in clocks]


def test_recent_days_hold_each_weekday_slots_latest_demands_and_a_weekend_slots_last():
    slots = np.array([0, 1, 2, 0, 2, 0], dtype=np.int16)  # two a day, so 2 and 3 are a weekend's
    table = recent_days(np.array([10.0, 11, 12, 13, 14, 15]), slots, 2)
    assert table[:4].T.tolist() == [[15, 13, 10, inf], [11, inf, inf, inf], [14] * 4, [inf] * 4]


def test_a_day_with_readings_missing_has_no_mean():
    starts = np.array([0, 1, 2, 6, 7]) * DAY // 2
    past = LoadSeries(starts, np.array([1.0, 3, 5, 7, 11]), np.zeros(5))
    np.testing.assert_array_equal(daily_means(past, 5 * DAY, 5, 2), [2, np.nan, np.nan, 9, np.nan])
