"""Correcting the ledger and its history in the browser, and what a refresh must keep."""

import re
from datetime import UTC, datetime, timedelta

import pytest

from peakshave.client import Client
from peakshave.simulated_plant import SimulatedPlant
from tests.dispatch.test_history import export, upload
from tests.rig.closed_loop import ClosedLoop
from tests.rig.plant import Plant
from tests.rig.server import Server
from tests.rig.sites import JULY, mill
from tests.web.rig import choose_file, cut_off, fill, jargon, press, sees, sign_in

pytestmark = pytest.mark.slow
HOLD_70 = {"name": "fixed-limit", "limit_kw": 70}
DASH = "\N{EN DASH}"


def save(page, button="Save"):
    press(page.get_by_role("dialog"), button)
    page.get_by_role("dialog").wait_for(state="detached")


def loads(site):
    return [(row["timestamp"], row["demand_kw"]) for row in site.ledger()]


def run_the_controller(server):
    """From midnight: a run in mid-window, an outage at 01:30, and a failed start at 02:30."""
    site = Plant(server.http).put(**mill({"start_seconds": 60, "start_cost": 5}))
    engine = SimulatedPlant(300, 60, 30)
    with Client(server.url, "plant") as client:
        loop = ClosedLoop(client, engine, datetime.fromisoformat(JULY))
        for minutes, load_kw in [(33, 600), (27, 950), (30, 500)]:
            loop.hold(load_kw, minutes)
        loop.hold(250, 15, grid_kw=0, generator_kw=250)
        loop.hold(500, 45)
        loop.hold(900, 30, grid_kw=900, generator_kw=0)
        loop.hold(500, 1)
    return site


@pytest.mark.both_databases
def test_a_controllers_alarms_starts_minutes_and_outage_survive_corrections(page, url):
    def engine_record():
        rows = [(row["generator_minutes"], row["outage"]) for row in site.ledger()]
        return rows, site.cycle()["generator_starts"], site.get("status")["alarms"]

    with Server("--database", url) as server:
        site = run_the_controller(server)
        ledger, cost, record = site.ledger(), site.cycle()["cost"], engine_record()
        started, outage = ledger[2], ledger[6]
        assert (started["metered"]["generator_starts"], outage["outage"]) == (1, True)
        assert 0 < started["generator_minutes"] < 15
        assert [alarm.partition(":")[0] for alarm in record[2]] == ["generator_not_following"]

        page.set_viewport_size({"width": 390, "height": 800})
        page.goto(f"{server.url}/#/sites/plant")
        press(page, "Edit 00:30")
        save(page)
        assert site.ledger() == ledger

        for count, time in enumerate(["00:30", "01:30", "02:30", "02:45"], 1):
            press(page, f"Edit {time}")
            fill(page, {"Load, kW": 260 if time == "01:30" else 650})
            save(page)
            page.get_by_text("Corrected").nth(count - 1).wait_for()
        assert engine_record() == record
        assert site.ledger()[2]["grid_kw"] == pytest.approx(650 - started["generator_kw"])
        cycle = site.cycle()
        for label, money in (("Saved", cycle["savings"]), ("Bill", cycle["cost"]["total"])):
            assert (
                f"${money:,.0f}"
                in page.locator(".tile", has_text=re.compile(f"^{label}")).first.inner_text()
            )
        total = page.get_by_role("row", name="Total").first.inner_text()
        assert f"${cycle['cost']['total']:,.0f}" in total
        assert cut_off(page) == jargon(page) == []

        undo_buttons = page.get_by_role("button", name="Undo the correction")
        for left in (3, 2, 1, 0):
            undo_buttons.first.click()
            save(page, "Undo")
            undo_buttons.nth(left).wait_for(state="detached")
        assert (site.ledger(), site.cycle()["cost"], engine_record()) == (ledger, cost, record)


def test_a_gap_at_an_unlikely_time_is_questioned_and_can_be_removed(page, server, site):
    site.decide(120, "2026-07-10T14:00")
    before = loads(site)
    sign_in(page, server, site.path)
    press(page, "Fill a gap")
    for time, doubt in (
        ("07-10T14:15", "after the site's latest"),
        ("08-10T13:00", "outside this"),
    ):
        fill(page, {"Interval, site time": f"2026-{time}", "Load, kW": 900})
        press(page, "Save")
        sees(page, doubt)
        assert (loads(site), page.get_by_label("Yes, that is").is_checked()) == (before, False)
        page.get_by_label("Yes, that is").check()
    save(page)
    page.get_by_role("button", name="Remove the reading of 10 Aug 2026, 13:00").click()
    save(page, "Remove")
    page.get_by_role("button", name="Edit 14:00").wait_for()
    assert (loads(site), len(site.get("cycles")["items"])) == (before, 1)


def test_a_gap_in_the_repeated_hour_can_be_filled(page, server, site):
    for time in ("01:00-04:00", "01:45-04:00", "01:15-05:00"):
        site.decide(50, f"2025-11-02T{time}")
    sign_in(page, server, site.path)
    for changes in (
        {"Load, kW": 51},
        {"Interval, site time": "2025-11-02T01:00", "Load, kW": 52},
        {
            "Interval, site time": "2025-11-02T01:30",
            "That time came twice": "The second (UTC-05:00)",
            "Load, kW": 53,
        },
    ):
        press(page, "Fill a gap")
        fill(page, changes)
        if changes["Load, kW"] == 53:  # which is after the latest reading
            press(page, "Save")
            page.get_by_label("Yes, that is").check()
        save(page)
        page.get_by_role("cell", name=f"{changes['Load, kW']} kW").first.wait_for()
    assert [(time[11:], kw) for time, kw in loads(site) if kw != 50] == [
        ("01:15:00-04:00", 51),
        ("01:00:00-05:00", 52),
        ("01:30:00-05:00", 53),
    ]


def test_an_import_stores_what_is_shown_and_can_be_replaced_repriced_and_removed(
    page, server, site
):
    upload(site, export(900, 900, header="time,kW", day="2026-05-01"))
    sign_in(page, server, f"{site.path}/upload")
    sees(page, "2 intervals, from 1 May 2026")
    waiting = []
    page.route(re.compile("preview=true"), lambda route: waiting.append(route), times=1)
    choose_file(page, "Meter export", "june.csv", export(10, 20, header="time,x", day="2026-06-01"))
    page.get_by_text("If the file is read wrongly").click()
    unit = page.locator("[data-path='load.options.unit'] select")
    unit.select_option(label="kWh")
    fill(page, {"Replace an earlier import": True})
    with page.expect_event("requestfailed"):
        press(page, "Preview the import")
        sees(page, "Reading the file")
        unit.select_option(label="kW")
    assert page.get_by_text(re.compile("Reading the file|Import as history")).count() == 0
    press(page, "Preview the import")
    sees(page, "It would remove 2 imported intervals")
    press(page, "Import as history")
    sees(page, "Imported 2 intervals")
    assert [kw for _, kw in loads(site)] == [10, 20]

    site.put(tariff={"demand_charge_per_kw": 30})
    page.get_by_role("link", name="Import history").click()
    press(page, "Reprice under today's settings")
    save(page, "Reprice")
    sees(page, "now apply to 1 imported cycle")
    assert site.cycle()["cost"]["demand"] == 20 * 30
    page.get_by_role("link", name="Import history").click()
    press(page, "Remove imported history")
    save(page, "Remove")
    sees(page, "No readings yet")


def test_the_fleet_marks_setpoints_and_its_totals_follow_a_correction(page, tmp_path):
    def cells(site_id):
        row = page.get_by_role("row", name=site_id)
        titles = "Generator", "Grid"
        return [row.locator(f"[data-title={title}]").inner_text().split("\n") for title in titles]

    with Server("--database", f"sqlite:///{tmp_path}/db") as server:
        now = datetime.now(UTC)
        well, dead, gone = (
            Plant(server.http, name).put(policy=HOLD_70, interval_minutes=60)
            for name in ("well", "dead", "gone")
        )
        gone.decide(120, (now - timedelta(days=40)).isoformat())
        for plant in (well, dead):
            plant.decide(120, now.isoformat())
        dead.meter(now.isoformat(), grid_kw=120, generator_kw=0)
        page.goto(server.url)
        total = page.locator(".tile", has_text="Saved this cycle")
        total.get_by_text("$490").wait_for()
        assert "as of" in total.inner_text()
        assert cells("well") == [[DASH, "set to 50 kW"], [DASH, "limit 70 kW"]]
        assert cells("dead") == [["0 kW", "set to 50 kW"], ["120 kW", "limit 70 kW"]]
        assert cells("gone") == [[DASH], [DASH]]

        well.meter(now.isoformat(), demand_kw=100, generator_kw=30, live=False)
        page.get_by_role("link", name="All sites").click()
        total.get_by_text("$294").wait_for()  # 30 kW at 10, less an hour's fuel at 0.2
        assert cells("well")[1] == ["70 kW", "limit 70 kW"]


def test_a_refresh_keeps_the_zoom_the_scroll_and_open_sections(page, server, site):
    upload(site, export(*range(40), header="time,kW"))
    page.clock.install()
    sign_in(page, server, site.path)
    page.get_by_text("About these figures").click()
    page.locator(".legend").wait_for()
    page.get_by_label("Bill by part").get_by_role("columnheader", name="Best possible").wait_for()
    page.get_by_label("Cycles").wait_for()
    place = """() => [
        document.querySelector(".chart").layout?.xaxis.range,
        document.querySelector(".chart").data?.[0].visible,
        document.querySelector("[aria-label=Readings]").scrollTop,
        document.querySelector("details").open,
        scrollY,
    ]"""
    zoom = ["2026-07-01 02:00", "2026-07-01 05:00"]
    page.evaluate(
        """async (zoom) => {
            await Plotly.relayout(document.querySelector(".chart"), { "xaxis.range": zoom });
            await Plotly.restyle(document.querySelector(".chart"), { visible: "legendonly" }, [0]);
            document.querySelector("[aria-label=Readings]").scrollTop = 200;
            scrollTo(0, 700);
        }""",
        zoom,
    )
    site.meter("2026-07-01T09:45", demand_kw=77)
    page.clock.fast_forward("01:05")
    sees(page, "77 kW")
    page.wait_for_function("() => document.querySelector('.chart').layout?.xaxis.range[0][11] == 0")
    page.locator(".legend").wait_for()
    assert page.evaluate(place) == [zoom, "legendonly", 200, True, 700]


def test_an_earlier_cycle_shows_no_battery_of_today_and_a_viewer_is_offered_no_trial(
    page, server, site
):
    site.put(policy=HOLD_70).decide(60, "2026-05-01T00:00")
    site.put(policy=HOLD_70, battery={"capacity_kwh": 200, "power_kw": 40})
    site.decide(100, "2026-06-01T00:00")
    site.decide(100, datetime.now(UTC).isoformat(), battery_soc_percent=80)
    key = server.http.post(f"{site.path}/keys", json={"role": "viewer"}).json()["key"]
    sign_in(page, server, site.path, key)
    sees(page, "80% charged")
    assert page.get_by_role("link", name="Try a file").count() == 0
    page.get_by_role("link", name="1 Jun 2026").click()
    sees(page, "These figures are of an earlier cycle")
    assert re.findall("charged|[Ss]et to|Delivered", page.inner_text("main")) == ["Delivered"]
    page.get_by_role("link", name="1 May 2026").click()
    sees(page, "Bill for 1 May 2026")
    assert page.get_by_text(re.compile("^Battery")).count() == 0


def test_a_limit_now_that_differs_from_the_plans_is_explained(page, server, site):
    now = datetime.now(UTC).isoformat()
    site.put(policy=HOLD_70, interval_minutes=60).decide(120, now)
    sign_in(page, server, site.path)
    sees(page, "Grid limit, now and ahead")
    page.get_by_role("link", name="Try a file").wait_for()
    assert page.get_by_text("“Now” has").count() == 0
    site.put(policy=HOLD_70 | {"limit_kw": 90}, interval_minutes=60)
    page.reload()
    sees(page, "“Now” has a limit of 70 kW")
