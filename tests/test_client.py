import json
from datetime import datetime, timedelta

import httpx
import pytest

from examples.controller import Controller
from peakshave.client import Client, ProblemError, UnavailableError
from tests.rig.sites import JULY

START = datetime.fromisoformat(JULY)


class Link(httpx.BaseTransport):
    """The network between a client and the API. `faults` befall the next requests, in order."""

    def __init__(self, http):
        self.http, self.faults, self.requests = http, [], []

    def handle_request(self, request):
        self.requests.append(request)
        fault = self.faults.pop(0) if self.faults else None
        if isinstance(fault, httpx.Response):
            return fault
        if fault == "down":
            raise httpx.ConnectError("refused")
        answer = self.http.request(request.method, request.url.path, content=request.read())
        if fault == "reply lost":
            raise httpx.ReadTimeout("timed out")
        return httpx.Response(answer.status_code, content=answer.content)


@pytest.fixture
def pauses(monkeypatch):
    taken = []
    monkeypatch.setattr("peakshave.client.time.sleep", taken.append)
    return taken


@pytest.fixture
def link(plant, pauses):
    return Link(plant.http)


@pytest.fixture
def client(link):
    with Client("http://localhost/", "plant", "secret", transport=link) as opened:
        yield opened


def test_a_lost_reply_is_asked_for_again_and_decides_once(client, link, plant):
    link.faults = ["reply lost", "down"]
    assert client.decide(120, START).generator_kw == 50
    assert len(plant.ledger()) == client.cycle()["intervals"] == 1
    assert link.requests[0].headers["Authorization"] == "Bearer secret"


def test_a_reading_without_a_time_gets_one_that_every_retry_repeats(client, link):
    link.faults = ["down"] * 3
    with pytest.raises(UnavailableError, match="ConnectError"):
        client.decide(120)
    (timestamp,) = {json.loads(request.content)["timestamp"] for request in link.requests}
    assert datetime.fromisoformat(timestamp).tzinfo


def test_it_waits_as_long_as_it_is_asked_and_sees_through_a_proxys_page(client, link, pauses):
    link.faults = [
        httpx.Response(503, headers={"Retry-After": "2"}),
        httpx.Response(200, text="<p>"),
    ]
    assert client.decide(40, START).generator_kw == 40
    assert 2 < pauses[1] < 3


def test_a_refusal_is_not_retried_and_carries_the_standing_decision(client, link):
    first = client.decide(120, START)
    with pytest.raises(ProblemError) as refused:
        client.decide(121, START)
    assert (refused.value.status, refused.value.code) == (409, "already_decided")
    assert (refused.value.decision, len(link.requests)) == (first, 2)


def test_a_forecast_is_sent_as_a_series(client, plant):
    client.forecast({START: 40})
    assert plant.get("forecast")["series"][0]["demand_kw"] == 40


class Site:
    load_kw = output_kw = 0.0

    def grid_kw(self):
        return self.load_kw - self.output_kw

    def generator_kw(self):
        return self.output_kw

    def set_generator(self, kw):
        self.output_kw = kw


def test_the_example_controller_holds_the_limit_through_an_outage_and_catches_up(
    client, link, plant
):
    plant.put(policy={"name": "fixed-limit", "limit_kw": 100})
    site, outputs = Site(), []
    controller = Controller(client, site, 15)
    for number, site.load_kw in enumerate([90, 90, 120, 120, 120, 120, 120, 130, 95, 95]):
        link.faults = ["down"] * 3 if number == 6 else []
        controller.tick(START + timedelta(minutes=5 * number))
        outputs.append(site.output_kw)
    assert outputs == [0, 0, 20, 20, 20, 20, 20, 30, 0, 0]
    rows = plant.ledger()
    assert [row["demand_kw"] for row in rows] == pytest.approx([100, 120, 115, 95])
    assert [row["decision"] is None for row in rows] == [False, False, True, False]


def test_the_example_controller_restarted_in_mid_interval_takes_the_standing_decision(client):
    client.decide(120, START)
    site = Site()
    site.load_kw = 100
    Controller(client, site, 15).tick(START + timedelta(minutes=7))
    assert site.output_kw == 30
