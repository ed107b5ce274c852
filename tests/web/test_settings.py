"""Setting a site up by form."""

import json
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from peakshave.files.options import LoadOptions, PriceOptions, WeatherOptions
from peakshave.settings.site import Site
from tests.dispatch.test_history import export
from tests.web.rig import (
    MARKUP,
    choose_file,
    error_beside,
    fill,
    group,
    jargon,
    press,
    sees,
    sign_in,
)

pytestmark = pytest.mark.slow
WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]
GENERATOR = {"Capacity, kW": 80, "Running cost per kWh": 0.3}
RATE = {
    "name": "General service",
    "flatdemandstructure": [[{"rate": 9}]],
    "energyratestructure": [[{"rate": 0.1}], [{"rate": 0.2}]],
    "energyweekdayschedule": [[0] * 16 + [1] * 5 + [0] * 3] * 12,
    "energyweekendschedule": [[0] * 24] * 12,
    "demandreactivepowercharge": 1,
}
EVERYTHING = {
    "max_import_kw": 900,
    "billing": {"start_day": 12, "read_dates": ["2026-01-10", "2026-02-11"]},
    "tariff": {
        "demand_charges": [
            {
                "name": "night",
                "per_kw": 1 / 3,
                "when": [
                    {"days": ["sun", "fri"], "from_hour": 22.5, "to_hour": 6},
                    {"months": [9, 2]},
                ],
                "tiers": [{"above_kw": 100, "per_kw": 2}],
                "ratchet": {"fraction": [0.07] * 11 + [2 / 3], "lookback_months": 3},
            }
        ],
        "energy_prices": [
            {
                "price_per_kwh": 0.11,
                "tiers": [{"above_kwh": 0, "above_kwh_per_kw": 200, "price_per_kwh": 0.07}],
            }
        ],
        "ratchet": {"fraction": 0.123456789012345678, "months": [7]},
        "past_peaks": [{"month": "2025-07", "peak_kw": 90, "charge": "night"}],
        "holidays": ["2026-12-25", "2026-01-01"],
        "minimum_charge_per_day": 3,
        "export_price_per_kwh": -0.01,
    },
    "generator": {"allow_surplus": True, "max_hours_per_year": 0, "start_seconds": 90},
    "battery": {"capacity_kwh": 100, "power_kw": 50, "round_trip_efficiency": 0.857142857142857142},
    "policy": {
        "name": "auto",
        "seed": 2**53 - 1,
        "price_floor_per_kwh": 0,
        "built_in_forecast": True,
    },
}


def start_a_site(page, server, name):
    sign_in(page, server, "/new")
    fill(page, {"Name": name, "Highest believable load, kW": 900})


def save(page):
    press(page, "Save site")
    sees(page, "No readings yet")


def test_a_whole_rate_and_a_battery_are_typed_into_fields(page, server):
    start_a_site(page, server, "Café Nº 7")
    fill(page, {"Demand charge per kW": 12, "Energy price per kWh": 0.1, "Currency": "EUR"})
    press(page, "Add a tiered price")
    tiered = {"Price per kWh": 0.09, "Above": 200, "Counted in": "kWh per kW billed"}
    fill(group(page, "Energy price 1"), tiered | {"Tier's price per kWh": 0.06})
    press(page, "Add a time-of-use price")
    fill(group(page, "Energy price 2"), {"Price per kWh": 0.2, "From": "08:30", "Sat": True})
    press(page, "Move up: Energy price 2")
    press(page, "Add a time-of-use charge")
    fill(group(page, "Demand charge 1"), {"Price per kW": 7, "Until": "21:00", "Jan": False})
    press(group(group(page, "Demand charge 1"), "Days"), "All or none")
    page.get_by_text("Ratchet and minimum demand").click()
    fill(page, {"The charge on all hours has a ratchet": True, "Share of the earlier peak, %": 57})
    page.get_by_text("Holidays and meter-read dates").click()
    press(page, "Add a holiday")
    page.keyboard.type("12252026")
    fill(page, {"A generator": False, "A battery": True, "Power, kW": 50, "Capacity, kWh": 100})
    page.get_by_label("Feb: 00:00 to 12:00 €12.00, 12:00 to 21:00 €19.00, 21:00").wait_for()
    page.get_by_label("Jan: 00:00 to 08:30 €0.09, 08:30 to 18:00 €0.20, 18:00").wait_for()
    save(page)

    stored = server.http.get("/v1/sites/cafe-n-7").json()
    charge_hours = {"months": range(2, 13), "from_hour": 12, "to_hour": 21}
    expected = Site(
        name="Café Nº 7",
        timezone="Asia/Tokyo",
        interval_minutes=15,
        max_demand_kw=900,
        tariff={
            "currency": "EUR",
            "demand_charge_per_kw": 12,
            "energy_price_per_kwh": 0.1,
            "energy_prices": [
                {"days": [*WEEKDAYS, "sat"], "from_hour": 8.5, "to_hour": 18, "price_per_kwh": 0.2},
                {
                    "price_per_kwh": 0.09,
                    "tiers": [{"above_kwh_per_kw": 200, "price_per_kwh": 0.06}],
                },
            ],
            "demand_charges": [{"name": "Peak hours", "per_kw": 7, "when": [charge_hours]}],
            "ratchet": {"fraction": 0.57},
            "holidays": ["2026-12-25"],
        },
        battery={"power_kw": 50, "capacity_kwh": 100},
    ).model_dump(mode="json")
    assert {name: stored[name] for name in expected} == expected
    assert "curl" not in page.content()


def test_an_edit_changes_nothing_else_and_keeps_what_another_saved_meanwhile(page, server, site):
    site.put(**EVERYTHING)
    sign_in(page, server, f"{site.path}/settings")
    fill(page, {"Name": "Renamed"})
    for there_and_back in (
        {"A battery": False, "A generator": False, "Use a rate file from OpenEI": True},
        {"A battery": True, "A generator": True, "Type it in from a bill": True},
    ):
        fill(page, there_and_back)
    meanwhile = site.get("")
    meanwhile["generator"]["start_cost"] = 15
    server.http.put(site.path, json=meanwhile).raise_for_status()
    save(page)
    assert site.get("") == meanwhile | {"name": "Renamed", "version": meanwhile["version"] + 2}


def test_each_error_is_beside_its_field_in_plain_words(page, server, site):
    start_a_site(page, server, "Errors")
    press(page, "Save site")
    assert error_beside(page, "Capacity, kW") == "“Capacity, kW” is needed."
    sees(page, "Check “Capacity, kW” and “Running cost per kWh”.")
    assert page.locator(":focus").get_attribute("aria-invalid")
    fill(page, GENERATOR | {"Short id": site.path.rpartition("/")[2], "Demand charge per kW": 9})
    press(page, "Save site")
    assert error_beside(page, "Short id") == "There is already a site with this id."

    page.get_by_text("The engine's limits").click()
    fill(page, {"Short id": "errors", "Minimum load, kW": 90, "Connection's limit, kW": 0})
    fill(page, {"Demand charge per kW": ""})
    page.get_by_text("The engine's limits").click()
    press(page, "Save site")
    assert [
        error_beside(page, label)
        for label in ("Connection's limit, kW", "Demand charge per kW", "Minimum load, kW")
    ] == [
        "Must be more than 0.",
        "Give a demand charge, or 0 if the rate has none.",
        "The minimum load is above the capacity, so it could never run.",
    ]
    assert page.get_by_label("Minimum load, kW").is_visible()

    press(page, "Add a time-of-use charge")
    fill(page, {"Price per kW": 5, "Until": "12:00", "Connection's limit, kW": ""})
    press(page, "Save site")
    assert error_beside(page, "From").startswith("The start and end are the same")
    fill(page, {"Until": "13:00", "A generator": False})
    press(page, "Save site")
    sees(page, "Choose a generator, a battery or both.")
    assert jargon(page) == []
    assert server.http.get("/v1/sites/errors").status_code == 404


def test_an_openei_rate_is_pictured_kept_through_an_edit_and_opened_for_editing(page, server):
    start_a_site(page, server, "Rated")
    fill(page, GENERATOR | {"Demand charge per kW": 99, "Use a rate file from OpenEI": True})
    assert "openei.org" in page.get_by_role("link", name="Rate Database").get_attribute("href")
    for text, why in (("a,b", "not a rate file"), ('{"name": "x"}', "holds no prices")):
        choose_file(page, "Rate file", "wrong.json", text)
        sees(page, why)
    choose_file(page, "Rate file", "rate.json", json.dumps([RATE]))
    page.get_by_label("Jul: 00:00 to 16:00 $0.10, 16:00 to 21:00 $0.20").wait_for()
    sees(page, "a reactive power charge.")
    save(page)
    sees(page, "reactive power")
    assert jargon(page) == []

    before = server.http.get("/v1/sites/rated").json()
    assert before["tariff"]["urdb"] == {"items": [RATE]}
    page.get_by_role("link", name="Settings").click()
    fill(page, {"Name": "Renamed"})
    save(page)
    assert server.http.get("/v1/sites/rated").json() == before | {"name": "Renamed", "version": 2}

    page.get_by_role("link", name="Settings").click()
    press(page, "Edit this rate by hand")
    fill(page, {"Price per kW": 11})
    save(page)
    tariff = server.http.get("/v1/sites/rated").json()["tariff"]
    assert (tariff["urdb"], tariff["demand_charges"][0]["per_kw"]) == (None, 11)
    assert [price["price_per_kwh"] for price in tariff["energy_prices"]] == [0.1, 0.2, 0.1, 0.1]


def test_one_key_is_issued_and_outlasts_the_old_one_and_the_site_deleted(page, server, site):
    def status_with(key):
        return server.http.get(site.path, headers={"Authorization": f"Bearer {key}"}).status_code

    old = server.http.post(f"{site.path}/keys", json={"role": "viewer"}).json()["key"]
    sign_in(page, server, f"{site.path}/keys")
    fill(page, {"Name": MARKUP})
    page.get_by_role("button", name="Issue a key").hover()
    for click_count in (1, 2):  # a double click, and a service that answers in between
        page.mouse.down(click_count=click_count)
        page.mouse.up(click_count=click_count)
        page.locator("form[aria-busy=false]").wait_for()
    key = page.get_by_label("New key").input_value()
    assert len(site.get("keys")["items"]) == 2
    issued = datetime.fromisoformat(site.get("keys")["items"][1]["issued"])
    sees(page.get_by_role("row", name=MARKUP), f"{issued.day} {issued:%b %Y}")
    press(page, f"Revoke {old[:12]}…")
    press(page, "Revoke the key")
    page.get_by_role("dialog").wait_for(state="detached")
    page.locator("div:focus").get_by_role("table").wait_for()
    assert page.get_by_label("New key").is_visible()
    assert (status_with(old), status_with(key)) == (401, 200)
    press(page, f"Revoke {key[:12]}…")
    press(page, "Revoke the key")
    sees(page, "None yet")
    assert page.get_by_label("New key").count() == 0

    site_id = site.path.rpartition("/")[2]
    page.get_by_role("link", name="Settings").click()
    press(page, "Delete this site")
    page.keyboard.type("yes\n")
    assert error_beside(page, f"Type {site_id} to confirm") == "That is not the site's id."
    assert server.http.get(site.path).status_code == 200
    fill(page, {f"Type {site_id} to confirm": site_id})
    press(page, "Delete for good")
    sees(page, "has been deleted")
    assert server.http.get(site.path).status_code == 404


def test_an_import_is_previewed_first_and_a_wrong_one_replaced(page, server, site):
    site.http.post(f"{site.path}/history", content=export(100, 200))
    sign_in(page, server, f"{site.path}/upload")
    choose_file(page, "Meter export", "right.csv", export(10, 20, header="time,value"))
    fill(page, {"Replace an earlier import": True})
    press(page, "Preview the import")
    assert "Set “Unit”" in error_beside(page, "Unit")
    fill(page, {"Unit": "kWh"})
    press(page, "Preview the import")
    assert "80 kW" in page.locator(".tile", has_text="Peak").inner_text()
    assert jargon(page) == []
    assert site.cycle()["peak_kw"] == 800
    press(page, "Import as history")
    sees(page, "2 were replaced")
    assert site.cycle()["peak_kw"] == 80


def test_the_forms_offer_every_option_that_a_file_can_need(page, server):
    sign_in(page, server, "/try")
    folds = {"file": LoadOptions, "price file": PriceOptions, "weather file": WeatherOptions}
    for name, model in folds.items():
        fold = page.locator(f"details:has(> summary:text-is('If the {name} is read wrongly'))")
        fold.wait_for(state="attached")
        labels = fold.locator("label").all_text_contents()
        assert labels == [field.title for field in model.model_fields.values()]
        assert all(labels)


def test_the_keyboard_keeps_its_place_as_the_form_changes(page, server):
    def after(*keys):
        for key in keys:
            page.keyboard.press(key)
        return page.locator(":focus").aria_snapshot()

    sign_in(page, server, "/new")
    page.get_by_label("Type it in from a bill").focus()
    assert after("ArrowDown") == '- radio "Use a rate file from OpenEI" [checked]'
    assert after("ArrowUp") == '- radio "Type it in from a bill" [checked]'
    assert after(*["Tab"] * 5, "Enter") == '- textbox "Price per kWh" [required]'
    assert after("Tab", "Tab", "Tab", "Space") == '- checkbox "Mon"'
    page.get_by_role("button", name="Remove: Energy price 1").focus()
    assert after("Enter") == '- button "Add a time-of-use price"'


def test_two_edits_of_one_list_are_a_conflict_even_if_the_other_lands_during_the_save(
    page, server, site
):
    def put_prices(day, night):
        hours = [{"to_hour": 12, "price_per_kwh": day}, {"from_hour": 12, "price_per_kwh": night}]
        site.put(tariff={"energy_prices": hours})

    def prices():
        return [price["price_per_kwh"] for price in site.get("")["tariff"]["energy_prices"]]

    def let_another_save_first(route):
        if route.request.method == "PUT":
            put_prices(0.1, 0.25)
        route.continue_()

    put_prices(0.1, 0.2)
    sign_in(page, server, f"{site.path}/settings")
    fill(group(page, "Energy price 1"), {"Price per kWh": 0.15})
    page.route(f"**{site.path}?*", let_another_save_first)
    press(page, "Save site")
    sees(page, "energy prices 2, price per kWh: from 0.2 to 0.25")
    page.unroute_all()
    assert jargon(page) == []
    page.reload()
    press(page, "Save site")
    sees(page, "Nothing is saved yet")
    assert prices() == [0.1, 0.25]
    fill(group(page, "Energy price 2"), {"Price per kWh": 0.25})
    save(page)
    assert prices() == [0.15, 0.25]

    page.get_by_role("link", name="Settings").click()
    fill(group(page, "Energy price 1"), {"Price per kWh": 0.16})
    put_prices(0.15, 0.28)
    press(page, "Save site")
    fill(page, {"Undo their changes": True})
    save(page)
    assert prices() == [0.16, 0.25]


def test_a_row_that_another_added_is_a_conflict_until_the_form_has_it_too(page, server, site):
    afternoons = {"days": WEEKDAYS, "from_hour": 12, "to_hour": 18, "price_per_kwh": 0.2}
    sign_in(page, server, f"{site.path}/settings")
    press(page, "Add a time-of-use price")
    fill(page, {"Price per kWh": 0.15, "From": "08:00"})
    site.put(tariff={"energy_prices": [afternoons]})
    press(page, "Save site")
    sees(page, "energy prices 1, price per kWh: from nothing to 0.2")
    press(page, "Add a time-of-use price")
    fill(group(page, "Energy price 2"), {"Price per kWh": 0.2})
    press(page, "Move up: Energy price 2")
    save(page)
    assert [price["from_hour"] for price in site.get("")["tariff"]["energy_prices"]] == [12, 8]


def test_a_slip_is_warned_of_as_it_is_typed_and_once_on_the_sites_page(page, server, site):
    site.decide(40)
    sign_in(page, server, f"{site.path}/settings")
    fill(page, {"Demand charge per kW": 2000})
    slip = "A demand charge of 2,000 USD per kW is far above"
    sees(page, slip)
    assert jargon(page) == []
    press(page, "Save site")
    sees(page, "The new billing dates or charges apply from")
    assert page.get_by_text(slip).count() == 1


def test_zones_have_todays_names_and_include_fixed_offsets(browser, server):
    with browser.new_context(timezone_id="Asia/Calcutta") as context:
        page = context.new_page()
        start_a_site(page, server, "Zoned")
        assert page.get_by_label("Time zone").input_value() == "Kolkata (Asia)"
        fill(page, {"Time zone": "Kyiv (Europe)"})
        fill(page, GENERATOR | {"Time zone": "UTC−5, all year", "Demand charge per kW": 9})
        save(page)
    zone = ZoneInfo(server.http.get("/v1/sites/zoned").json()["timezone"])
    assert datetime(2026, 7, 1, tzinfo=zone).isoformat().endswith("-05:00")
