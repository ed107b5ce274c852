import json
from base64 import b64encode
from datetime import datetime

import pytest

from tests.cli.test_backtest import DEMAND, SITE, hours
from tests.faults.test_bulk_work import is_running, suspended_worker
from tests.rig.plant import Plant, refusal
from tests.rig.server import Server, wait_until

on_sqlite = pytest.mark.parametrize("url", ["sqlite"], indirect=True)


def file(text, **more):
    return {"base64": b64encode(text.encode()).decode(), **more}


LOAD, PRICES = file(hours("kW", DEMAND), name="load.csv"), file(hours("USD/MWh", [100] * 7))


def last_line(http, path, **body):
    response = http.post(path, json=body)
    assert (response.status_code, response.headers["content-type"]) == (200, "application/x-ndjson")
    *progress, last = map(json.loads, response.text.splitlines())
    shares = [line["progress"]["done"] for line in progress]
    assert shares == sorted(shares)
    return last


@on_sqlite
def test_a_backtest_needs_no_stored_site_and_runs_only_its_policy(http):
    site = {k: v for k, v in SITE.items() if k not in ("max_demand_kw", "interval_minutes")}
    found = last_line(http, "/v1/backtests", site=site, load=LOAD, prices=PRICES, report=True)
    result = found["result"]
    totals = {name: own["total"] for name, own in result["policies"].items()}
    assert totals == {"grid-only": 127, "bed": 134, "optimal": 104}
    assert result["load"] == {"interval_minutes": 60, "peak_kw": 120}
    assert result["sections"][0]["figures"][0] == {
        "label": "Loss over the file",
        "value": "7.00 USD",
        "note": "5.5% of a bill of 127.00 USD",
    }
    assert "Backtest of &lt;b&gt;Plant&lt;/b&gt;" in result["report_html"]
    assert http.get("/v1/sites").json()["items"] == []


@on_sqlite
def test_a_stored_site_is_sized_with_a_payback(plant):
    plant.put(interval_minutes=60, policy={"name": "fixed-limit", "limit_kw": 90})
    load = file(hours("kW", [100] + [50] * 743 + [100] + [50] * 743, datetime(2026, 7, 1)))
    path = f"/v1/sizings?site_id={plant.path.rpartition('/')[2]}"
    found = last_line(plant.http, path, load=load, sizes_kw=[10], capital_cost_per_kw=235.2)
    # August stands for the year: 10 kW at 10 a kW, less 10 kWh at 0.2 more than the grid's.
    (size,) = found["result"]["sizes"]
    assert (size["yearly_saving"], size["payback_years"]) == (12 * 98, 2)
    assert found["result"]["report_html"] is None


@on_sqlite
def test_a_sizing_holds_its_limits_and_recommends_settings_that_a_site_takes(plant):
    policy = {"name": "fixed-limit", "limit_kw": 60}
    site = SITE | {"generator": {"cost_per_kwh": 0.3, "min_load_kw": 30}, "policy": policy}
    asked = {"sizes_kw": [20, 80], "capital_cost_per_kwh": 300}
    found = last_line(plant.http, "/v1/sizings", site=site, load=LOAD, prices=PRICES, **asked)
    result = found["result"]
    assert [size["ruled_out_by"] for size in result["sizes"]] == ["generator.min_load_kw", None]
    assert [one["code"] for one in result["notices"]] == ["size_ruled_out", "unused_setting"]
    stored = plant.http.put(plant.path, json=site | result["recommended"]["settings"]).json()
    assert (stored["generator"]["capacity_kw"], stored["generator"]["min_load_kw"]) == (80, 30)


@on_sqlite
def test_a_warning_about_the_settings_leads_every_kind_of_answer(plant):
    plant.put(interval_minutes=60, generator={"capacity_kw": 50_000})
    site_id = plant.path.rpartition("/")[2]
    results = [plant.http.post(f"{plant.path}/backtest", content=hours("kW", DEMAND)).json()]
    for route, more in (("backtests", {}), ("sizings", {"sizes_kw": [10]})):
        path = f"/v1/{route}?site_id={site_id}"
        results.append(last_line(plant.http, path, load=LOAD, report=True, **more)["result"])
        assert "capacity of 50,000" in results[-1]["sections"][0]["warnings"][0]
        first_section = results[-1]["report_html"].partition("<main>")[2].partition("</section>")[0]
        assert "capacity of 50,000" in first_section
        assert "America/New_York" in first_section
    for result in results:
        assert result["warnings"][0].startswith("check_units: generator.capacity_kw of 50,000")
        assert (result["notices"][0]["code"], result["timezone"]) == (
            "check_units",
            SITE["timezone"],
        )


@on_sqlite
@pytest.mark.parametrize("path", ["/v1/backtests", "/v1/sizings"])
def test_a_weather_file_gives_auto_a_forecast(http, path):
    site, weather = SITE | {"policy": {"name": "auto"}}, file(hours("temperature_c", [20] * 7))
    found = last_line(http, path, site=site, load=LOAD, prices=PRICES, weather=weather)
    said = {section["heading"]: section["sentences"] for section in found["result"]["sections"]}
    assert said["Assumptions"][-1].endswith("and a weather forecast.")
    assert "Weather is not in use" in said["What was read"][-1]


@on_sqlite
@pytest.mark.parametrize(
    ("changes", "words", "role"),
    [
        ({"site": None}, "site: give it", None),
        ({"site": SITE | {"timezone": "Mars"}}, "timezone: ", None),
        ({"load": {"base64": "not base 64!"}}, "load.base64", "load"),
        ({"prices": file("nothing", name="p.csv")}, "p.csv: ", "prices"),
        ({"weather": file("nothing")}, "weather: ", "weather"),
        ({"prices": None}, "have no price", None),
        ({"sigma_hat": "right"}, "sigma_hat", None),
        ({"polices": ["auto"]}, "nearest known one is 'policies'", None),
    ],
)
def test_a_fault_in_the_body_is_the_last_line(http, changes, words, role):
    body = {"site": SITE, "load": LOAD, "prices": PRICES} | changes
    problem = last_line(http, "/v1/backtests", **body)["problem"]
    assert (problem["status"], problem.get("file")) == (422, role)
    assert words in problem["detail"]


@on_sqlite
def test_an_unknown_site_is_refused_before_the_stream(http):
    refusal(http.post("/v1/backtests?site_id=nobody", json={"load": LOAD}), 404, "unknown_site")


@on_sqlite
def test_the_route_for_all_policies_takes_a_sigma_hat(plant):
    query = {"sigma_hat": "wrong", "exact": "true"}
    path, text = f"{plant.put(interval_minutes=60).path}/backtest", hours("kW", DEMAND)
    answer = plant.http.post(path, params=query, content=text).json()
    assert len(answer["policies"]) == 7
    assert sum("chosen to mislead" in line for line in answer["verdicts"]) == 2


@pytest.mark.slow
def test_leaving_ends_the_process_and_frees_the_lane(tmp_path):
    body = {"site": SITE, "load": LOAD, "prices": PRICES}
    with Server("--database", f"sqlite:///{tmp_path}/db") as server:
        Plant(server.http).put()
        with suspended_worker(server) as worker:
            with server.http.stream("POST", "/v1/backtests", json=body) as running:
                lines = running.iter_lines()
                assert all("progress" in json.loads(next(lines)) for _ in range(2))
                refusal(server.http.post("/v1/backtests", json=body), 429, "busy")
            wait_until(lambda: not is_running(worker))
        wait_until(lambda: '"result"' in server.http.post("/v1/backtests", json=body).text)
        assert "Traceback" not in server.log()
