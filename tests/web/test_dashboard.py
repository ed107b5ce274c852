"""The pages for day to day: the fleet and a site."""

import csv
import re
from datetime import UTC, datetime, timedelta

import pytest

from tests.rig.plant import Plant
from tests.rig.server import COMMAND, Server
from tests.web.rig import MARKUP, cut_off, error_beside, jargon, press, sees, sign_in

pytestmark = pytest.mark.slow
HOLD_70 = {"name": "fixed-limit", "limit_kw": 70}


def test_a_wrong_key_is_refused_and_a_viewer_sees_one_site_and_no_controls(page, server, site):
    site.decide(120)
    sign_in(page, server, key="wrong")
    sees(page, "unknown or has been revoked")
    page.keyboard.type(server.http.post(f"{site.path}/keys", json={"role": "viewer"}).json()["key"])
    page.keyboard.press("Enter")
    sees(page, "Silent")
    assert page.locator("tbody tr").count() == 1
    page.locator("tbody").get_by_role("link", name=MARKUP).click()
    sees(page, "The generator is set to 50 kW because demand is so high")
    sees(page, "Download CSV")
    assert page.get_by_text("Settings").count() == page.get_by_text("Edit").count() == 0
    assert page.title() == f"{MARKUP} · peakshave"
    assert page.locator("main img").count() == len(page.context.cookies()) == 0
    page.goto(f"{page.url}/settings")
    sees(page, "This page needs the admin key.")
    page.get_by_role("button", name="Sign out").click()
    sees(page, "Sign in")


def test_a_site_shows_its_own_time_its_chart_and_its_bill_and_takes_a_correction(
    page, server, site
):
    site.decide(180, "2026-07-01T14:00")
    sign_in(page, server, site.path)
    sees(page, "1 Jul 2026, 14:00")
    page.locator(".legend").wait_for()
    drawn = page.evaluate(
        "document.querySelector('.chart').data.map((t) => [t.name, t.x[0], t.y[0]])"
    )
    assert {name: y for name, _, y in drawn} == {
        "Grid": 130,
        "Generator": 180,
        "Limit": 130,
        "Price": 0.1,
    }
    assert drawn[0][1] == "2026-07-01T14:00:00"
    page.get_by_label("Bill by part").get_by_role("columnheader", name="Best possible").wait_for()
    assert "$1,307\t$1,805\t$1,307" in page.get_by_role("row", name="Total").inner_text()

    page.get_by_role("button", name="Edit 14:00").press("Enter")
    page.get_by_label("Load, kW").fill("65000")
    page.keyboard.press("Enter")
    assert "beyond what the highest believable load (1,000 kW) allows" in error_beside(
        page, "Load, kW"
    )
    page.get_by_label("Load, kW").fill("40")
    page.keyboard.press("Enter")
    page.get_by_role("cell", name="Metered").wait_for()
    page.get_by_role("button", name="Fill a gap").click()
    page.get_by_label("Interval, site time").fill("2026-07-01T14:07")
    page.get_by_label("Load, kW").fill("11")
    page.keyboard.press("Enter")
    sees(page, "The interval from 14:00 is no gap")
    page.keyboard.press("Escape")
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    (row,) = csv.DictReader(download.value.path().read_text().splitlines())
    assert (row["demand_kw"], row["generator_kw"]) == ("40.0", "40.0")


def test_the_fleet_is_paged_and_searched(page, server):
    for number in range(27):
        Plant(server.http, f"shop-{number:02}").put()
    sign_in(page, server)
    page.get_by_label("Search sites").fill("shop")
    page.keyboard.press("Enter")
    sees(page, "shop-24")
    page.get_by_role("link", name="Next page").click()
    sees(page, "shop-26")
    assert page.locator("tbody tr").count() == 2
    page.get_by_role("link", name="Shaving now").click()
    sees(page, "No site matches")


def test_an_empty_fleet_a_missing_site_and_a_lost_service_each_say_so(page, tmp_path):
    with Server("--database", f"sqlite:///{tmp_path}/db") as server:
        page.goto(server.url)
        sees(page, "No sites yet")
        page.goto(f"{server.url}/#/sites/absent")
        sees(page, "There is no site 'absent'.")
    page.get_by_role("button", name="Try again").click()
    sees(page, "The service cannot be reached.")
    assert page.get_by_role("link", name="Go to the fleet").is_visible()


def test_the_demo_is_labelled_synthetic_saves_money_and_fits_a_phone(page):
    page.set_viewport_size({"width": 360, "height": 740})
    with Server(program=[*COMMAND, "demo"]) as demo:
        sites = demo.http.get("/v1/fleet").json()["items"]
        assert [("synthetic" in site["name"], site["savings"] > 0) for site in sites] == [
            (True, True)
        ] * 5
        for path, text in (
            ("", "against the grid alone"),
            ("sites/factory", "permitted hours left"),
            ("sites/campus", "Temperature explains"),
            ("sites/factory/settings", "Energy, per kWh"),
            ("sites/factory/keys", "None yet"),
            ("try", "Work out the saving"),
        ):
            page.goto(f"{demo.url}/#/{path}")
            sees(page, text)
            assert page.evaluate("document.documentElement.scrollWidth") <= 360
            assert cut_off(page) == jargon(page) == []
        page.goto(f"{demo.url}/docs")
        sees(page, "Post Reading")
        demo.process.terminate()
        assert demo.process.wait(30) == 0


def test_a_dead_engine_shows_as_an_alarm_and_not_as_a_saving(page, server, site):
    last = (datetime.now(UTC) - timedelta(minutes=15)).isoformat()
    site.put(policy=HOLD_70).decide(120, last)
    site.meter(last, grid_kw=120, generator_kw=0)
    site.decide(170)
    sign_in(page, server, site.path)
    sees(page, "Engine not following")
    assert "check the engine" in page.get_by_role("alert").inner_text()
    assert "$0" in page.locator(".tile", has_text="Saved so far").inner_text()
    assert page.get_by_text("projected").count() == 0
    assert page.get_by_label("Cycles").locator("[data-title=Saved]").first.inner_text() == "$0"
    sees(page, "This bill takes the equipment that has failed as idle")
    assert jargon(page) == []
    page.goto(f"{server.url}/#/?search={site.path.rpartition('/')[2]}")
    sees(page, "Shaving now")
    assert page.locator("tbody .badge").all_inner_texts() == ["Engine not following"]
    assert "check the engine" in page.get_by_role("alert").first.inner_text()


def test_a_live_site_shows_its_plan_its_year_and_its_permitted_hours(page, server, site):
    site.put(
        policy=HOLD_70, generator={"max_hours_per_year": 10}, timezone="UTC", interval_minutes=60
    )
    now = datetime.now(UTC)
    site.decide(120, now.isoformat())
    sign_in(page, server, site.path)
    sees(page, f"1 h run in {now.year}")
    sees(page, "9 of 10 permitted hours left")
    # 50 kW off the peak at 10 per kW, less an hour of fuel at 0.2 above the grid's price.
    assert "$490" in page.locator(".tile", has_text=f"Saved in {now.year}").inner_text()
    projected = site.get("forecast")["projected_savings"]
    assert f"${abs(projected):,.0f}" in page.locator(".tile", has_text="Saved so far").inner_text()

    for span, days in (("Today", 1), ("Week", 7)):
        press(page, span)
        page.locator(".legend").wait_for()
        chart = page.evaluate("""() => {
            const { data, layout } = document.querySelector(".chart");
            return [data.find((trace) => trace.name == "Planned limit").y, ...layout.xaxis.range];
        }""")
        first, last = map(datetime.fromisoformat, chart[1:])
        assert (set(chart[0]), last - first) == ({70}, timedelta(days=days))
        assert first <= now.replace(tzinfo=None) < last


def test_the_fleet_adds_up_each_currency_by_itself(page, tmp_path):
    with Server("--database", f"sqlite:///{tmp_path}/db") as server:
        for number, currency in enumerate(["USD"] * 5 + ["EUR"] * 2):  # more than one page of them
            plant = Plant(server.http, f"s{number}")
            plant.put(policy=HOLD_70, interval_minutes=60, tariff={"currency": currency})
            plant.decide(120, datetime.now(UTC).isoformat())
        page.goto(server.url)
        sees(page, "against the grid alone")
        for label in ("Saved this cycle", "Saved this year"):
            total = page.locator(".tile", has_text=label).locator("strong")
            assert total.inner_text().split() == ["$2,450", "€980"]


def test_a_batterys_power_charge_wear_and_state_are_shown(page, server, site):
    def battery_card_after(**reading):
        site.decide(100, **reading)
        page.reload()
        return page.locator("section", has_text="Delivered this cycle").inner_text()

    battery = {"capacity_kwh": 200, "power_kw": 40, "cost_per_kwh": 0.5}
    site.put(policy=HOLD_70, battery=battery, generator={"capacity_kw": 0})
    site.clock = datetime.now(UTC) - timedelta(minutes=30)
    sign_in(page, server, site.path)
    shown = battery_card_after(battery_soc_percent=80)
    for words in ("80% charged", "160 kWh", "30 kW", "$3.75"):  # 7.5 kWh of wear at 0.5
        assert words in shown
    sees(page, "The battery is set to supply 30 kW because demand is above the grid limit.")
    assert "enerator" not in page.locator("main").inner_text()

    assert "Limited" in battery_card_after(battery_available_kw=10)
    sees(page, "The battery can give only 10 of its 40 kW.")
    site.meter(site.clock.isoformat(), demand_kw=100, battery_kw=0, battery_failed=True)
    page.reload()
    page.get_by_text("Not following", exact=True).wait_for()
    site.put(battery=battery)
    page.reload()
    page.get_by_text("Left idle", exact=True).wait_for()
    sees(page, "“BED” leaves the battery idle")
    assert jargon(page) == []


def test_a_page_left_open_shows_a_new_alarm_and_keeps_the_keyboards_place(page, server, site):
    site.put(policy=HOLD_70).decide(120, datetime.now(UTC).isoformat())
    page.clock.install()
    sign_in(page, server, site.path)
    page.get_by_role("link", name="Import history").press("Tab")
    started = site.ledger()[0]["timestamp"]
    site.meter(started, grid_kw=120, generator_kw=0)
    page.clock.fast_forward("01:05")
    sees(page, "check the engine")
    assert page.locator(":focus").inner_text() == "Real bills"


def test_a_sites_page_does_not_wait_for_the_optimum(page, server, site):
    site.decide(180, "2026-07-01T14:00")
    waiting = []
    page.route(re.compile(r"/v1/.*/cycles(?!.*optimum=false)"), lambda one: waiting.append(one))
    sign_in(page, server, site.path)
    sees(page, "Download CSV")
    total = page.get_by_role("row", name="Total")
    assert total.inner_text().count("$") == 2
    sees(page, "Generator hours")
    for route in waiting:
        route.continue_()
    total.filter(has_text=re.compile(r"1,805\s*\$1,307")).wait_for()
