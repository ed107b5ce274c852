"""Typed work is kept until it is sent, discarded, or its owner signs out."""

import pytest

from tests.dispatch.test_history import export
from tests.web.rig import ADMIN, choose_file, error_beside, fill, press, sees, sign_in

pytestmark = pytest.mark.slow


def shown(page, *labels):
    return [page.get_by_label(label, exact=True).first.input_value() for label in labels]


def test_settings_outlive_a_reload_another_tab_and_unticking_until_discarded(page, server, site):
    sign_in(page, server, f"{site.path}/settings")
    page.get_by_text("Ratchet and minimum demand").click()
    ratchet = "The charge on all hours has a ratchet"
    by_month = "The share differs from month to month"
    fill(page, {ratchet: True, by_month: True, "Feb, %": 70, "Mar, %": 80})
    fill(page, {by_month: False, ratchet: False, "Connection's limit, kW": "1,500"})
    fill(page, {"A battery": True, "Power, kW": 75, "Demand charge per kW": 17})
    fill(page, {"A battery": False, "Use a rate file from OpenEI": True})
    assert page.get_by_text("This is a draft").count() == 0

    page.get_by_role("link", name="Keys").click()
    sees(page, "Keys in use")
    site.put(name="Renamed meanwhile")
    page.get_by_role("link", name="Settings").click()
    sees(page, "This is a draft")
    page.reload()
    fill(page, {"A battery": True, "Type it in from a bill": True})
    page.get_by_text("Ratchet and minimum demand").click()
    fill(page, {ratchet: True, by_month: True})
    assert shown(page, "Power, kW", "Demand charge per kW", "Mar, %") == ["75", "17", "80"]
    assert shown(page, "Name", "Connection's limit, kW") == ["Renamed meanwhile", "1,500"]

    press(page, "Discard the draft")
    page.get_by_text("This is a draft").wait_for(state="detached")
    assert shown(page, "Demand charge per kW") == ["10"]
    fill(page, {"Name": "Saved"})
    press(page, "Save site")
    page.get_by_text("The settings are saved").wait_for()
    page.get_by_role("link", name="Settings").click()
    assert shown(page, "Name") == ["Saved"]
    assert page.get_by_text("This is a draft").count() == 0


def test_a_reload_asks_for_each_file_again_and_signing_out_forgets_all(page, server):
    sign_in(page, server, "/try")
    load = export(40, 120, header="time,value")
    choose_file(page, "Meter export", "load.csv", load)
    page.get_by_text("If the file is read wrongly").click()
    page.get_by_text("Market prices and weather").click()
    choose_file(page, "Price file", "prices.csv", "")
    fill(page, {"Unit": "kW", "Demand charge per kW": 10, "Energy price per kWh": 0.1})
    fill(page, {"Capacity, kW": 50, "Running cost per kWh": 0.3})
    page.reload()
    sees(page, "Choose “load.csv” again")
    choose_file(page, "Meter export", "load.csv", load)
    press(page, "Work out the saving")
    assert error_beside(page, "Price file") == "Choose the file again."
    press(page, "Leave out the price file")
    press(page, "Work out the saving")

    page.get_by_role("link", name="Make this a site").click()
    fill(page, {"Name": "From a draft"})
    page.reload()
    sees(page, "Choose “load.csv” again")
    assert shown(page, "Short id", "Capacity, kW") == ["from-a-draft", "50"]
    press(page, "Sign out")
    fill(page, {"Key": ADMIN})
    page.keyboard.press("Enter")
    assert shown(page, "Name", "Capacity, kW") == ["", ""]
    assert page.evaluate("Object.keys(sessionStorage)") == ["key"]
