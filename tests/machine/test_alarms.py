"""Faults that need a person. The limit is 700 kW."""

import pytest

from peakshave.machine.alarms import Watch
from tests.dispatch.test_metering import codes, interval
from tests.rig.sites import JULY, mill

NOW = "2026-12-20T11:45:00Z"


def alarms(plant):
    return [alarm.partition(":")[0] for alarm in plant.get("status")["alarms"]]


def gauge(plant, code):
    line = f'peakshave_alarms{{code="{code}"}} '
    return float(plant.http.get("/metrics").text.partition(line)[2].split()[0])


def test_a_dead_engine_is_an_alarm_and_no_saving_until_it_is_seen_to_run(plant):
    plant.put(**mill()).decide(900, NOW)
    assert (plant.get("status")["state"], gauge(plant, "generator_not_following")) == ("shaving", 0)
    plant.meter(NOW, grid_kw=900, generator_kw=0)
    assert (alarms(plant), gauge(plant, "generator_not_following")) == (
        ["generator_not_following"],
        1,
    )
    assert codes(plant.decide(950)) == ["generator_not_following"]
    assert (plant.get("status")["state"], plant.get("status")["savings"]) == ("idle", 0)
    plant.meter("2026-12-20T12:00:00Z", grid_kw=900, generator_kw=50)
    assert (alarms(plant), plant.get("status")["savings"]) == ([], 50 * 20 - 50 / 4 * 0.2)


def test_the_alarm_outlasts_intervals_in_which_the_engine_is_not_needed(plant):
    plant.put(**mill())
    decisions = [interval(plant, 900, grid_kw=900, generator_kw=0) for _ in range(4)]
    assert [codes(one) for one in decisions] == [[]] + [["generator_not_following"]] * 3


def test_the_measured_output_alone_shows_a_dead_engine(plant):
    plant.put(**mill())
    decisions = [plant.decide(900, generator_output_kw=kw) for kw in (0, 0, 0.4, 200)]
    assert [bool(codes(one)) for one in decisions] == [False, True, True, False]


def test_correcting_the_report_that_raised_it_clears_it(plant):
    interval(plant.put(**mill()), 900, grid_kw=900, generator_kw=0)
    plant.meter(JULY, grid_kw=650, generator_kw=0)
    assert alarms(plant) == []


@pytest.mark.parametrize(
    ("reading", "metered"),
    [
        ({}, {"grid_kw": 650, "generator_kw": 0}),  # the load fell
        ({}, {"grid_kw": 740, "generator_kw": 160}),  # it was a little late
        ({"generator_available_kw": 0}, {"grid_kw": 900, "generator_kw": 0}),
    ],
)
def test_an_engine_that_did_what_it_could_raises_none(plant, reading, metered):
    interval(plant.put(**mill()), 900, reading, **metered)
    assert alarms(plant) == []


def test_an_engine_left_running_is_an_alarm_after_four_intervals(plant):
    plant.put(**mill())
    seen = []
    for output_kw in [250] * 4 + [0]:
        interval(plant, 600, grid_kw=600 - output_kw, generator_kw=output_kw)
        seen.append(bool(alarms(plant)))
    assert seen == [False, False, False, True, False]


def test_the_very_same_demand_for_six_hours_is_a_frozen_meter(plant):
    plant.put(**mill())
    assert [codes(plant.decide(812.4)) for _ in range(26)] == [[]] * 24 + [["frozen_reading"]] * 2
    assert gauge(plant, "frozen_reading") == 1
    assert (codes(plant.decide(812.5)), gauge(plant, "frozen_reading")) == ([], 0)


def test_a_meter_that_often_repeats_itself_gets_longer_but_not_a_day(plant):
    plant.put(**mill(interval_minutes=60))
    loads = [500] * 5 + [510] * 10 + [500] * 20 + [510] * 21
    assert [bool(codes(plant.decide(kw))) for kw in loads] == [False] * 55 + [True]


def test_a_new_site_is_learning_until_it_has_history(plant):
    plant.put(**mill(policy={"name": "auto"}))
    assert (codes(plant.decide(900)), gauge(plant, "learning")) == (["learning"], 1)
    rows = (f"2026-06-{day:02} {h:02}:00,{500 + h}" for day in range(1, 31) for h in range(24))
    plant.http.post(f"{plant.path}/history", content="\n".join(["time,kW", *rows]))
    assert codes(plant.decide(510)) == []


def test_an_alarm_that_a_release_stored_as_a_sentence_still_stands():
    watch = Watch.parse('{"alarms": {"frozen_demand": "it has read {80} kW"}, "failed_at": null}')
    again = Watch.parse(watch.stored())
    assert [str(alarm) for alarm in again.alarms.values()] == ["frozen_demand: it has read {80} kW"]
