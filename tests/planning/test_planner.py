"""When a generator's plan is made anew."""

from unittest.mock import Mock

import pytest

from peakshave.backtest.replay import replay
from peakshave.planning import planner
from peakshave.site_time import DAY, HOUR
from tests.planning.generator.test_plan import MARCH, auto, office

TUESDAY = MARCH + 2 * DAY


def hours_of_new_plans(monkeypatch, demand_kw):
    """On the office's first Tuesday in March, with this demand from 10:00 to 18:00."""
    plant = auto()
    load = office(plant, end=TUESDAY + DAY)
    load.demand_kw[-14:-6] = demand_kw
    plan = Mock(wraps=planner.generator_plan)
    monkeypatch.setattr(planner, "generator_plan", plan)
    replay(plant, load)
    starts = [call.args[0].now.entry.start for call in plan.call_args_list]
    return [(start - TUESDAY) // HOUR for start in starts if start >= TUESDAY + 10 * HOUR]


@pytest.mark.parametrize(
    ("demand_kw", "hours"),
    [
        ([170] * 8, [10, 14]),
        ([170, 175, 170, 175, 170, 175, 170, 175], [10, 14]),
        ([170, 170, 185, 170, 170, 170, 170, 170], [10, 12, 16]),
    ],
)
def test_a_plan_is_held_for_four_hours_unless_the_load_jumps(monkeypatch, demand_kw, hours):
    """A jump is a tenth of the 80 kW generator. Monday's plan has paid for 160 kW."""
    assert hours_of_new_plans(monkeypatch, demand_kw) == hours
