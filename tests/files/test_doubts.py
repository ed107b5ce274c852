from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from peakshave.text import fields_in
from tests.files.samples import NEW_YORK, load, refusal, steady
from tests.files.test_formats import nem12_channel

BERLIN, PHOENIX = "Europe/Berlin", "America/Phoenix"
WITH_OFFSET, WALL_CLOCK = "%Y-%m-%dT%H:%M%z", "%Y-%m-%d %H:%M"
DAY_OF_KW = [100 + 7 * (hour % 9) for hour in range(24)]


def kept_in(zone, first_day, days, spelling, minutes=60):
    """A file from a meter that keeps this zone's time."""
    first = datetime.fromisoformat(first_day).replace(tzinfo=ZoneInfo(zone)).astimezone(UTC)
    times = (first + timedelta(minutes=minutes * n) for n in range(days * 1440 // minutes))
    rows = (
        f"{t.astimezone(ZoneInfo(zone)):{spelling}},{DAY_OF_KW[n % 24]}"
        for n, t in enumerate(times)
    )
    return "\n".join(["time,kW", *rows])


def codes(result):
    return [doubt.code for doubt in result.doubts]


@pytest.mark.parametrize("faults", [[999_999], [1_200], [-40_000], [65_535, 65_535, 9_000]])
@pytest.mark.parametrize("minutes", [5, 60])
def test_a_few_readings_far_beyond_the_rest_are_doubted(faults, minutes):
    result = load(steady("2025-01-15", 60, DAY_OF_KW + faults + DAY_OF_KW), minutes=minutes)
    (doubt,) = result.doubts
    assert (doubt.code, doubt.values) == (
        "check_readings",
        {
            "count": len(faults),
            "kw": faults[0],
            "time": "2025-01-16T00:00:00-05:00",
            "rest_kw": 156,
        },
    )


def test_a_spiky_load_and_a_burst_within_an_interval_are_not_doubted():
    furnace = [5] * 500 + [900, 610, 420, 200, 90, 40, 14]
    assert load(steady("2025-01-15", 15, furnace)).doubts == []
    motor_start = [100] * 100 + [700] + [100] * 79
    assert load(steady("2025-01-15", 1, motor_start), minutes=15).doubts == []


@pytest.mark.parametrize(
    ("meter", "site", "offsets"),
    [
        (NEW_YORK, BERLIN, ("UTC-04:00", "UTC+02:00")),
        (NEW_YORK, "UTC", ("UTC-04:00", "UTC")),
        ("America/Chicago", NEW_YORK, ("UTC-05:00", "UTC-04:00")),
        (PHOENIX, "America/Denver", ("UTC-07:00", "UTC-06:00")),
    ],
)
def test_offsets_that_are_not_the_sites_question_its_zone(meter, site, offsets):
    file = kept_in(meter, "2025-07-14", 2, WITH_OFFSET)
    (doubt,) = load(file, site).doubts
    assert (doubt.code, doubt.values["zone"]) == ("check_timezone", site)
    assert (doubt.values["offset"], doubt.values["site_offset"]) == offsets
    assert load(file, meter).doubts == []


def test_a_zone_that_the_file_or_the_user_names_questions_the_sites():
    file = kept_in(BERLIN, "2025-07-14", 1, WALL_CLOCK)
    assert codes(load(file.replace("time", "time (CET)"))) == ["check_timezone"]
    assert codes(load(file, file_timezone=BERLIN)) == ["check_timezone"]
    assert codes(load(nem12_channel("E1", 5))) == ["check_timezone"]


def test_utc_winter_time_and_market_time_are_no_reason_to_question_the_zone():
    assert load(kept_in("UTC", "2025-07-14", 1, WITH_OFFSET)).doubts == []
    file = kept_in("UTC", "2025-07-14", 1, WALL_CLOCK)
    for clock in ("UTC", "standard", "-05:00"):
        assert load(file, file_timezone=clock).doubts == []
    assert load(nem12_channel("E1", 5), "Australia/Adelaide").doubts == []


@pytest.mark.parametrize("first_day", ["2025-03-08", "2025-11-01"])
@pytest.mark.parametrize("spelling", [WITH_OFFSET, WALL_CLOCK])
def test_the_sites_own_clock_changes_raise_no_doubt(first_day, spelling):
    assert load(kept_in(NEW_YORK, first_day, 3, spelling, 15)).doubts == []


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize("site", [BERLIN, PHOENIX])
def test_an_hour_skipped_on_another_zones_day_questions_the_zone(site, minutes):
    (doubt,) = load(kept_in(NEW_YORK, "2025-03-08", 3, WALL_CLOCK, minutes), site).doubts
    assert (doubt.code, doubt.values["day"]) == ("check_timezone", "2025-03-09")


def test_an_hour_missing_on_an_ordinary_night_is_only_a_gap():
    file = kept_in(NEW_YORK, "2025-03-15", 3, WALL_CLOCK).replace("2025-03-16 02:00,114\n", "")
    result = load(file)
    assert (result.understood.gaps, result.doubts) == (1, [])


@pytest.mark.parametrize(
    ("first_day", "days", "site", "code", "change"),
    [
        ("2025-03-08", 24, BERLIN, "ambiguous_clock", "2025-03-09"),
        ("2025-11-01", 3, PHOENIX, "conflicting_rows", "2025-11-02"),
    ],
)
def test_a_refusal_over_another_zones_clock_change_is_first_about_the_zone(
    first_day, days, site, code, change
):
    error = refusal(load, kept_in(NEW_YORK, first_day, days, WALL_CLOCK), site)
    assert (error.code, fields_in(error.detail)[:2]) == (code, ("timezone", "file_timezone"))
    assert f"clock changes on {change}, and that of {site} does not" in error.detail


def test_a_file_with_no_clock_change_may_be_in_winter_time_or_in_another_zone():
    error = refusal(load, kept_in(PHOENIX, "2025-03-08", 3, WALL_CLOCK), "America/Denver")
    assert fields_in(error.detail) == ("file_timezone", "timezone")
