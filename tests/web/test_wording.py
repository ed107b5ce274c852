"""The service's own messages, as the dashboard puts them."""

import pytest

from tests.dispatch.test_history import export
from tests.web.rig import JARGON

pytestmark = pytest.mark.slow


def plain(page, server, messages):
    page.goto(server.url)
    script = """async (messages) => {
        const { plainWords } = await import("/static/words/messages.js");
        return messages.map(plainWords);
    }"""
    return page.evaluate(script, messages)


def test_no_warning_or_refusal_names_a_field_a_route_or_a_key_of_openeis(page, server, site):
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
    messages = [warning.partition(": ")[2] for warning in site.warnings + decision["warnings"]]
    messages += [refusal.json()["detail"] for refusal in refusals]
    assert sum(bool(JARGON.search(message)) for message in messages) > 15
    assert [words for words in plain(page, server, messages) if JARGON.search(words)] == []


def test_what_a_message_quotes_stays_as_the_user_wrote_it(page, server):
    message = "the file's 'demand_kw' at '2026-07-01 14:00' is above max_demand_kw, under auto"
    assert plain(page, server, [message]) == [
        "The file's 'demand_kw' at '2026-07-01 14:00' is above the highest believable load, "
        "under “Automatic”."
    ]
