"""Asking which size is best."""

import pytest

from tests.web.rig import choose_file, cut_off, fill, group, jargon, press, sees, sign_in
from tests.web.test_trial import FLAT_RATE, figure, utility_export

pytestmark = pytest.mark.slow
BATTERY_ONLY = {"Battery hours": "2", "Cost to install, per kWh": "300"}


def test_fields_follow_the_equipment_and_the_answer_keeps_to_what_was_typed(page, server):
    page.set_viewport_size({"width": 390, "height": 800})
    sign_in(page, server, "/try")
    choose_file(page, "Meter export", "a.csv", utility_export(days=61))
    fill(page, {**FLAT_RATE, "Which size is best?": True})
    press(page, "Add a time-of-use price")
    fill(group(page, "Energy price 1"), {"Price per kWh": 0.2, "From": "16:00", "Until": "21:00"})
    page.get_by_text("The engine's limits").click()
    fill(page, {"Capacity, kW": 100, "Running cost per kWh": 0.3, "Minimum load, kW": 30})
    fill(page, {"A battery": True, **BATTERY_ONLY, "What to size": "The generator"})
    assert page.get_by_label("Battery hours").count() == 0
    fill(page, {"What to size": "The battery"})
    assert {label: page.get_by_label(label).input_value() for label in BATTERY_ONLY} == BATTERY_ONLY
    fill(page, {"A battery": False, "Sizes, kW": "25 50", "Cost to install, per kW": 600})
    for label in (*BATTERY_ONLY, "What to size"):
        assert page.get_by_label(label).count() == 0

    with page.expect_request("**/sizings*") as sent:
        press(page, "Work out the saving")
    assert not sent.value.post_data_json.keys() & {"battery_hours", "capital_cost_per_kwh"}
    assert figure(page, "Size") == "50 kW"
    answer = page.locator("section", has_text="Which generator to buy")
    sees(answer, "The minimum load of 30 kW rules out these sizes as too small: 25 kW.")
    sees(answer, "Held at every size: a minimum load of 30 kW.")
    sees(answer, "time zone, Asia/Tokyo")
    rate = page.locator("section", has=page.get_by_role("heading", name="The rate"))
    sees(rate, "0.20 USD per kWh, on weekdays from 16:00 to 21:00")
    rate.locator(".barlayer").get_by_text("0.20").wait_for()
    assert cut_off(page) == jargon(page) == []

    press(page, "Change the inputs")
    fill(page, {"What would this equipment save?": True})
    press(page, "Work out the saving")
    answer = page.locator("section", has_text="generator would save")
    answer.wait_for()
    assert answer.locator("td:first-child strong").all_inner_texts() == ["Total"]
