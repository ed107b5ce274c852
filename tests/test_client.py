import json
import os
import ssl
from contextlib import contextmanager
from datetime import datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import httpx
import pytest

from peakshave.client import Client, ProblemError, UnavailableError
from tests.rig.closed_loop import Link
from tests.rig.server import certificates
from tests.rig.sites import JULY

START = datetime.fromisoformat(JULY)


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


def test_a_key_that_ends_in_a_newline_is_trimmed(link):
    with Client("http://localhost", "plant", "secret\r\n", transport=link) as client:
        client.decide(40, START)
    assert link.requests[0].headers["Authorization"] == "Bearer secret"


@pytest.mark.parametrize("key", ["sec\nret", "secrét"])
def test_a_key_that_no_header_can_carry_is_refused_without_being_shown(key):
    with pytest.raises(ValueError, match="one line") as refused:
        Client("http://localhost", "plant", key)
    assert "sec" not in str(refused.value)


@pytest.mark.parametrize("value", [float("nan"), float("inf")])
def test_a_figure_that_is_no_number_is_a_problem_and_is_not_sent(client, link, value):
    for field, call in (
        ("demand_kw", lambda: client.decide(value, START)),
        ("grid_kw", lambda: client.report(START, grid_kw=value)),
        ("series", lambda: client.forecast({START: value})),
    ):
        with pytest.raises(ProblemError, match=f"invalid_field: {field}"):
            call()
    assert link.requests == []


class Answering(BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200)
        self.end_headers()
        self.wfile.write(json.dumps({"server": self.server.server_port}).encode())

    def log_message(self, *_):
        pass


@contextmanager
def listening(tls=None):
    """Yields the port of a server that answers with that port."""
    with HTTPServer(("127.0.0.1", 0), Answering) as server:
        if tls:
            server.socket = tls.wrap_socket(server.socket, server_side=True)
        Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server.server_port
        server.shutdown()


@pytest.mark.parametrize("variable", ["http_proxy", "ALL_PROXY"])
@pytest.mark.parametrize("host", ["127.0.0.1", "localhost"])
def test_the_key_for_this_machine_goes_to_no_proxy(monkeypatch, variable, host):
    for name in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(name)
    with listening() as proxy, listening() as service:
        monkeypatch.setenv(variable, f"http://127.0.0.1:{proxy}")
        with Client(f"http://{host}:{service}", "plant", "a key") as client:
            assert client.cycle() == {"server": service}


def test_a_companys_own_authority_can_be_named(tmp_path):
    authority, *own = certificates(tmp_path)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(*own)
    with listening(tls) as port:
        url = f"https://127.0.0.1:{port}"
        with Client(url, "plant", ca_file=authority) as client:
            assert client.cycle() == {"server": port}
        with Client(url, "plant", retries=0) as client, pytest.raises(UnavailableError):
            client.cycle()
