"""Trying a file, from an empty service to a report and a site."""

from datetime import datetime, timedelta

import pytest

from tests.dispatch.test_history import export
from tests.rig.server import Server, wait_until
from tests.web.rig import (
    choose_file,
    cut_off,
    error_beside,
    fill,
    group,
    jargon,
    press,
    sees,
    sign_in,
)

pytestmark = pytest.mark.slow
GENERATOR = {"Capacity, kW": 50, "Running cost per kWh": 0.3}
FILE_NAME = "Acme's auto works 2025-11-01.csv"  # none of which may be put in other words
FLAT_RATE = {"Demand charge per kW": 10, "Energy price per kWh": 0.1}


def utility_export(days, minutes=60):
    """From 1 November 2025, with title rows: 100 kW, but 150 kW from 17:00 to 18:00 on weekdays."""
    lines = ["Name,ACME WORKS", "Account Number,1234", "", "TYPE,DATE,START TIME,USAGE,UNITS"]
    for step in range(days * 24 * 60 // minutes):
        start = datetime(2025, 11, 1) + timedelta(minutes=step * minutes)
        kw = 150 if start.weekday() < 5 and start.hour == 17 else 100
        lines.append(f"Electric usage,{start:%Y-%m-%d,%H:%M},{kw * minutes / 60},kWh")
    return "\n".join(lines)


def figure(page, label):
    return page.locator(".tile", has_text=label).locator("strong").inner_text().replace("\xa0", " ")


def test_an_empty_service_leads_from_an_export_and_a_typed_rate_to_a_report_and_a_site(
    page, tmp_path
):
    with Server("--database", f"sqlite:///{tmp_path}/db") as server:
        page.goto(server.url)
        page.get_by_role("main").get_by_role("link", name="Try a file").click()
        choose_file(page, "Meter export", FILE_NAME, utility_export(days=92))
        fill(page, {"Site's name": "Acme works", **FLAT_RATE, **GENERATOR})
        press(page, "Add a time-of-use price")
        evening = {"From": "16:00", "Until": "21:00"}
        fill(group(page, "Energy price 1"), {"Price per kWh": 0.2, **evening})
        press(page, "Add a time-of-use charge")
        fill(group(page, "Demand charge 1"), {"Price per kW": 5, **evening})
        fill(page, {"Cost to install": 30000})
        page.get_by_label("Dec: 00:00 to 16:00 $10.00, 16:00 to 21:00 $15.00").wait_for()
        press(page, "Work out the saving")

        # Each month, 50 kW less of both demand charges. That takes 50 kWh on each weekday, at 0.1
        # above the grid's price: 23 days in December and 22 in January. November is for learning.
        two_months = 2 * 50 * (10 + 5) - (23 + 22) * 50 * 0.1
        saving = figure(page, "Saving a year")
        assert float(saving.split()[0].replace(",", "")) == pytest.approx(6 * two_months, rel=0.03)
        assert figure(page, "Simple payback").startswith(("3.9", "4"))
        sees(page, FILE_NAME)
        page.locator(".barlayer").first.wait_for()
        page.set_viewport_size({"width": 390, "height": 800})
        for detail in page.locator("summary").filter(visible=True).all():
            detail.click()
        assert cut_off(page) == jargon(page) == []

        with page.expect_download() as download:
            press(page, "Download the report")
        download.value.save_as(tmp_path / "report.html")
        report = page.context.new_page()
        report.set_viewport_size({"width": 390, "height": 800})
        report.goto((tmp_path / "report.html").as_uri())
        report.locator(".barlayer").first.wait_for()
        for words in ("Acme works", saving, "5.00 USD per kW, on weekdays from 16:00 to 21:00"):
            sees(report, words)
        assert cut_off(report) == jargon(report) == []
        report.close()
        assert server.http.get("/v1/sites").json()["items"] == []

        page.get_by_role("link", name="Make this a site").click()
        press(page, "Save site")
        sees(page, "Imported 2,208 intervals")
        site = server.http.get("/v1/sites/acme-works").json()
        assert (site["interval_minutes"], site["max_demand_kw"]) == (60, 300)
        assert site["tariff"]["energy_prices"][0]["from_hour"] == 16
        cycle = server.http.get("/v1/sites/acme-works/cycles/2025-12-01").json()
        assert cycle["cost"]["demand"] == 150 * (10 + 5)


def test_faults_are_shown_beside_their_fields_and_more_policies_only_if_asked(page, server, site):
    sign_in(page, server, f"{site.path}/try")
    choose_file(page, "Meter export", "a.csv", export(40, 120, header="time,value"))
    fill(page, {"Running cost per kWh": 0})
    press(page, "Work out the saving")
    assert error_beside(page, "Running cost per kWh") == "Must be more than 0."
    fill(page, {"Running cost per kWh": 0.3})
    press(page, "Work out the saving")
    assert "Set “Unit”" in error_beside(page, "Unit")
    fill(page, {"Unit": "kW"})

    def savings_by_policy():
        press(page, "Work out the saving")
        page.get_by_text("The whole file").filter(visible=True).last.click()
        rows = page.locator("tr:has([data-title=Policy]):has([data-title=Saving])").all()
        cells = "[data-title=Policy], [data-title=Saving]"
        return dict(row.locator(cells).all_inner_texts() for row in rows)

    assert list(savings_by_policy()) == ["Grid only", "BED", "Optimal"]
    press(page, "Change the inputs")
    page.get_by_text("Policies and limits").click()
    fill(page, {"Automatic": True})
    found = savings_by_policy()
    assert (round(float(found["BED"])), float(found["Automatic"])) == (496, 0)
    assert site.get("")["version"] == 1
    assert site.ledger() == []

    page.go_back()
    assert page.get_by_label("Unit", exact=True).first.input_value() == "kW"
    choose_file(page, "Meter export", "b.csv", export(40, 120, header="time,value"))
    assert page.get_by_label("Unit", exact=True).first.input_value() == "As the file says"
    press(page, "Work out the saving")
    assert "Set “Unit”" in error_beside(page, "Unit")


def test_sizes_are_compared_at_a_files_prices_and_the_best_becomes_a_site_with_the_files(
    page, server
):
    sign_in(page, server, "/try")
    choose_file(page, "Meter export", "a.csv", utility_export(days=61))
    page.get_by_text("Market prices and weather").click()
    hours = [datetime(2025, 11, 1) + timedelta(hours=hour) for hour in range(61 * 24)]
    prices = "\n".join(["time,price per MWh", *(f"{hour},100" for hour in hours)])
    choose_file(page, "Price file", "prices.csv", prices)
    weather = "\n".join(["time,temperature °C", *(f"{hour},{hour.hour}" for hour in hours)])
    choose_file(page, "Weather file", "weather.csv", weather)
    fill(page, {"Demand charge per kW": 10, "Which size is best?": True})
    fill(page, {"Running cost per kWh": 0.3, "Sizes, kW": "25 50", "Cost to install, per kW": 600})
    press(page, "Work out the saving")
    # A kW saves 10 a month less 23 kWh at 0.2, so 65 a year, and costs 600.
    for size in ("25 kW", "50 kW"):
        assert "9." in page.get_by_role("row", name=size).first.inner_text().split("\t")[-1]
    assert jargon(page) == []

    recommended = figure(page, "Quickest to pay back")
    page.get_by_role("link", name="Make this a site").click()
    fill(page, {"Name": "Sized"})
    assert f"{page.get_by_label('Capacity, kW').input_value()} kW" == recommended
    press(page, "Save site")
    sees(page, "Stored the temperatures")
    cycle = server.http.get("/v1/sites/sized/cycles/2025-12-01").json()
    assert cycle["cost"]["energy"] == pytest.approx((31 * 24 * 100 + 23 * 50) * 0.1)
    assert server.http.get("/v1/sites/sized/weather").json()["since"].startswith("2025-11-01T00")


@pytest.mark.parametrize("way_out", ["Cancel", "Fleet"])
def test_cancelling_or_leaving_stops_the_work_and_keeps_what_was_typed(page, server, way_out):
    def is_busy():
        return server.http.post("/v1/backtests", json={}).status_code == 429

    sign_in(page, server, "/try")
    choose_file(page, "Meter export", "a.csv", utility_export(days=365, minutes=15))
    fill(page, FLAT_RATE | GENERATOR | {"Which size is best?": True})
    press(page, "Work out the saving")
    page.locator("progress[value]").wait_for()
    assert is_busy()
    workers = set(server.worker_processes())
    page.get_by_text(way_out, exact=True).click()
    wait_until(lambda: not is_busy())
    assert workers - set(server.worker_processes()), "its process was ended, and did not finish"
    page.get_by_role("link", name="Try a file").first.click()
    assert page.get_by_label("Capacity, kW").input_value() == "50"
    assert page.get_by_label("Meter export").input_value().endswith("a.csv")


def test_a_refusal_over_the_sites_zone_points_to_where_that_is_set(page, server, site):
    hours = [datetime(2026, 3, 6) + timedelta(hours=n) for n in range(26 * 24)]
    skipped = datetime(2026, 3, 8, 2)  # in New York. Paris skips an hour three weeks later.
    text = "time,kW\n" + "\n".join(f"{at},{100 + at.hour}" for at in hours if at != skipped)
    sign_in(page, server, "/try")
    choose_file(page, "Meter export", "a.csv", text)
    fill(page, {**FLAT_RATE, **GENERATOR, "Time zone": "Paris (Europe)"})
    press(page, "Work out the saving")
    assert "clock changes on 8 Mar 2026" in error_beside(page, "Time zone")

    site.put(timezone="Europe/Paris", interval_minutes=60)
    page.goto(f"{server.url}/#{site.path.removeprefix('/v1')}/upload")
    sees(page, "Replace an earlier import")
    choose_file(page, "Meter export", "a.csv", text)
    press(page, "Preview the import")
    sees(page, "correct the site's time zone. That is on the Settings tab.")
