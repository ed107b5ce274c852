"""Real bills, typed or read from a file, for a live site and in a trial."""

import numpy as np
import pytest

from tests.dispatch.test_weather import import_load
from tests.rig.sites import load
from tests.rig.sites import site as settings
from tests.web.rig import choose_file, cut_off, error_beside, fill, jargon, press, sees, sign_in
from tests.web.test_trial import FLAT_RATE, GENERATOR, utility_export

pytestmark = pytest.mark.slow


def test_a_cycle_multiplies_out_and_its_real_bill_names_a_missing_tax(page, server, site):
    demand_kw = np.r_[123.4567, np.full(30 * 96 - 1, 100)]
    import_load(site, load(settings(), demand_kw, start="2026-06-01T00:00:00-04:00"))
    page.set_viewport_size({"width": 390, "height": 800})
    sign_in(page, server, site.path)
    charges = page.get_by_role("region", name="The utility's charges")
    for figure in ("123.4567\xa0kW", "$1,234.57", "72,005.8642\xa0kWh", "$7,200.59", "$8,435.15"):
        sees(charges, figure)
    assert charges.locator("tr").last.locator("td").filter(visible=True).count() == 2

    page.get_by_role("link", name="Check against real bills").click()
    sees(page, "has not been checked")
    choose_file(page, "File of bills", "bills.csv", "month,kWh\n2026-06-01,5")
    assert "needs two dates" in error_beside(page, "File of bills")
    press(page, "Type a bill")
    fill(page, {"First day": "2026-06-01", "Last day": "2026-06-30", "Total": "9278,67"})
    press(page, "Save and check")
    sees(page, "a tax of 10.00%")
    sees(page, "-843.52 (-9.09%)")
    assert (jargon(page), cut_off(page)) == ([], [])

    press(page, "Edit")
    fill(page.get_by_role("dialog"), {"Total": 8435})
    press(page.get_by_role("dialog"), "Save")
    sees(page, "It agrees")
    press(page, "Remove")
    press(page.get_by_role("dialog"), "Remove")
    sees(page, "has not been checked")


def test_a_trial_is_checked_against_a_file_of_bills_which_its_site_keeps(page, server):
    sign_in(page, server, "/try")
    choose_file(page, "Meter export", "load.csv", utility_export(days=62))
    fill(page, {"Site's name": "Billed works", **FLAT_RATE, **GENERATOR})
    page.get_by_text("Real bills", exact=True).click()
    bills = "From;To;kWh;kW\n01.11.2025;30.11.2025;292000;600\n01.12.2025;31.12.2025;302200;600"
    choose_file(page, "File of bills", "bills.csv", bills)
    page.get_by_role("group", name="Bill 2").wait_for()
    press(page, "Work out the saving")
    sees(page, "The bills show 4 times the load")
    sees(page, "Checked against 2 real bills. It does not agree.")
    assert jargon(page) == []
    page.get_by_role("link", name="Make this a site").click()
    press(page, "Save site")
    sees(page, "The site has been added.")
    assert server.http.get("/v1/sites/billed-works/bills").json()["checked"] == 2
    server.http.delete("/v1/sites/billed-works")
