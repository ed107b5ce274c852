"""The service's own messages, as the dashboard puts them."""

from tests.dispatch.test_history import export
from tests.web.rig import JARGON


def test_no_warning_or_refusal_names_a_field_a_route_or_a_key_of_openeis(server, site):
    rate = {
        "flatdemandstructure": [[{"rate": 9, "max": "x"}, {"rate": 8}]],
        "energyratestructure": [[{"rate": 0.1, "sell": 0.05}]],
        "energyweekdayschedule": [[0] * 24] * 12,
        "energyweekendschedule": [[0] * 24] * 12,
        "demandreactivepowercharge": 1,
        "dgrules": "Net Metering",
        "usenetmetering": True,
        "annualmincharge": 5,
        "flatdemandunit": "kVA",
        "demandwindow": 30,
        "lookbackpercent": 0.5,
        "demandratchetpercentage": [0.5] * 12,
    }
    site.decide(120)
    site.put(
        max_import_kw=10,
        billing={"read_dates": ["2026-08-05"]},
        tariff={"urdb": rate, "demand_charge_per_kw": None},
        generator={"cost_per_kwh": 30, "capacity_kw": 50_000},
        battery={"capacity_kwh": 1, "power_kw": 50_000, "cost_per_kwh": 30},
        policy={"name": "lambda-bed", "limit_kw": 5},
    )
    decision = site.decide(
        120, "2026-07-01T01:00", generator_available_kw=0, battery_available_kw=1
    )
    refusals = [
        server.http.get(f"{site.path}/cycles/2020-01-01"),
        server.http.get("/v1/sites/absent"),
        server.http.get("/v1/fleet", headers={"Authorization": "Bearer wrong"}),
        server.http.post(f"{site.path}/history", content=export(1, 2, header="time,value")),
        server.http.post(f"{site.path}/history", content=export(9000, 9000)),
    ]
    stored, status = (server.http.get(site.path + part).json() for part in ("", "/status"))
    notices = stored["notices"] + status["notices"]
    assert sorted(f"{one['code']}: {one['detail']}" for one in notices) == sorted(
        stored["warnings"] + decision["warnings"]
    )
    problems = [refusal.json() for refusal in refusals]
    assert sum(bool(JARGON.search(one["detail"])) for one in notices + problems) > 15
    plain = [one["plain"] for one in notices]
    plain += [finding["whole"] for one in problems for finding in one["findings"]]
    assert [words for words in plain if JARGON.search(words)] == []
