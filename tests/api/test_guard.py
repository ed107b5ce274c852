import logging
import re
from dataclasses import replace

import pytest
from sqlalchemy import select

from peakshave.store import tables
from peakshave.store.database import Database
from tests.rig.plant import Plant, refusal
from tests.rig.sites import JULY

ADMIN = "an admin key for tests"
OPEN_TO_ALL = {"/healthz", "/readyz"}
CONTROLLERS_MAY = {"post_reading", "post_batch", "put_metered", "put_forecast", "delete_forecast"}
CONTROLLERS_MAY |= {"put_weather", "delete_weather", "put_controller", "delete_correction"}
ADMINS_ONLY_READ = {"list_keys"}


def bearer(key):
    return {"Authorization": f"Bearer {key}"}


@pytest.fixture
def keys(plant):
    Plant(plant.http, "other").put()
    app = plant.http.app
    app.state.service = replace(app.state.service, admin_key=ADMIN)
    return {
        role: plant.http.post(
            f"{plant.path}/keys", json={"role": role}, headers=bearer(ADMIN)
        ).json()
        for role in ("viewer", "controller")
    }


def operations(http):
    for path, methods in http.app.openapi()["paths"].items():
        if path not in OPEN_TO_ALL:
            yield from ((method, path, op["operationId"]) for method, op in methods.items())


@pytest.mark.both_databases
def test_every_route_checks_the_key_its_role_and_its_site(http, keys):
    for method, template, name in operations(http):
        own, other = (
            re.sub("{.*?}", "1", template.replace("{site_id}", s)) for s in ("plant", "other")
        )
        for headers in ({}, bearer("wrong"), bearer(keys["viewer"]["key"][:-4] + "0000")):
            response = http.request(method, own, json={}, headers=headers)
            assert (response.status_code, response.headers["WWW-Authenticate"]) == (401, "Bearer")
        for role, key in keys.items():
            reads = method == "get" and name not in ADMINS_ONLY_READ
            may = reads or (role == "controller" and name in CONTROLLERS_MAY)
            status = http.request(method, own, json={}, headers=bearer(key["key"])).status_code
            assert (status != 403) == may, (role, name)
            if own != other:
                assert (
                    http.request(method, other, json={}, headers=bearer(key["key"])).status_code
                    == 403
                )


def test_a_batch_checks_the_key_for_each_reading(http, keys):
    readings = [
        {"site_id": s, "timestamp": JULY, "demand_kw": 4} for s in ("other", "absent", "plant")
    ]
    response = http.post(
        "/v1/readings", json={"readings": readings}, headers=bearer(keys["controller"]["key"])
    )
    assert [result["status"] for result in response.json()["results"]] == [403, 403, 201]


def test_a_sites_key_lists_only_its_own_site(http, keys):
    found = http.get("/v1/sites", headers=bearer(keys["viewer"]["key"])).json()["items"]
    assert [site["site_id"] for site in found] == ["plant"]


@pytest.mark.both_databases
def test_a_key_dies_when_revoked_or_when_its_site_is_deleted(http, keys):
    viewer, controller = keys.values()
    refusal(
        http.delete(f"/v1/sites/other/keys/{viewer['id']}", headers=bearer(ADMIN)),
        404,
        "unknown_key",
    )
    assert (
        http.delete(f"/v1/sites/plant/keys/{viewer['id']}", headers=bearer(ADMIN)).status_code
        == 204
    )
    refusal(http.get("/v1/sites/plant", headers=bearer(viewer["key"])), 401, "unauthorized")
    left = http.get("/v1/sites/plant/keys", headers=bearer(ADMIN)).json()["items"]
    assert [(key["id"], key["role"]) for key in left] == [(controller["id"], "controller")]
    assert controller["key"] not in str(left)
    http.delete("/v1/sites/plant", headers=bearer(ADMIN))
    refusal(http.get("/v1/sites", headers=bearer(controller["key"])), 401, "unauthorized")


@pytest.mark.both_databases
def test_keys_reach_neither_the_database_nor_the_log(http, keys, database, caplog):
    key = keys["viewer"]["key"]
    with caplog.at_level(logging.DEBUG, "peakshave"):
        http.get(f"/v1/sites/plant?key={key}", headers=bearer(key))
        http.delete(f"/v1/sites/plant/keys/{key}", headers=bearer(ADMIN))
    with database.read() as connection:
        stored = connection.execute(select(tables.keys)).all()
    logged = [vars(record) for record in caplog.records if record.name == "peakshave"]
    assert (len(stored), len(logged)) == (2, 2)
    assert key[-32:] not in f"{stored}{logged}"
    assert ADMIN not in str(logged)


def test_health_and_docs_need_no_key_and_any_host_will_do_once_keys_are_on(http, keys):
    for path in ("/healthz", "/readyz", "/docs", "/openapi.json"):
        assert http.get(path, headers={"Host": "plant.example"}).status_code == 200


@pytest.mark.parametrize(
    ("headers", "code"),
    [
        ({"Host": "rebound.example"}, "foreign_host"),
        ({"Host": "localhost.example:8000"}, "foreign_host"),
        ({"Origin": "https://page.example"}, "foreign_origin"),
        ({"Origin": "http://localhost:3000"}, "foreign_origin"),
        ({"Origin": "null"}, "foreign_origin"),
        ({"X-Forwarded-For": "203.0.113.7"}, "foreign_host"),
        ({"X-Forwarded-For": "127.0.0.1, 203.0.113.7:4711, ::1"}, "foreign_host"),
        ({"X-Forwarded-For": "unknown"}, "foreign_host"),
        ({"X-Real-IP": "2001:db8::7"}, "foreign_host"),
        ({"X-Forwarded-Host": "plant.example"}, "foreign_host"),
        ({"Forwarded": 'for=127.0.0.1, proto=http;For="[2001:db8::7]:4711"'}, "foreign_host"),
    ],
)
def test_an_open_service_refuses_other_hosts_and_other_sites_pages(plant, headers, code):
    refusal(
        plant.http.post(f"{plant.path}/readings", json={"demand_kw": 4}, headers=headers), 403, code
    )
    assert plant.ledger() == []


def test_an_open_service_takes_its_own_pages(plant):
    for host in ("localhost:8000", "127.0.0.1", "[::1]:8000"):
        assert plant.http.get(
            plant.path, headers={"Host": host, "Origin": f"http://{host}"}
        ).is_success


def test_an_open_service_takes_what_a_proxy_forwards_from_this_machine(plant):
    headers = {"X-Forwarded-For": "127.0.0.1, ::ffff:127.0.0.1", "Forwarded": 'for="[::1]:4711"'}
    assert plant.http.get(plant.path, headers=headers).is_success


def test_a_sites_key_learns_from_the_metrics_that_the_database_is_down_and_no_more(
    http, keys, tmp_path
):
    down = Database(f"sqlite:///{tmp_path}/absent/test.db")
    http.app.state.service = replace(http.app.state.service, database=down)
    response = http.get("/metrics", headers=bearer(keys["viewer"]["key"]))
    samples = [line for line in response.text.splitlines() if not line.startswith("#")]
    assert (response.status_code, samples) == (200, ["peakshave_database_up 0.0"])
    refusal(http.get("/metrics"), 401, "unauthorized")
    refusal(
        http.get("/v1/sites", headers=bearer(keys["viewer"]["key"])), 503, "database_unavailable"
    )


def test_head_is_answered_like_get(plant):
    for path in ("/healthz", "/readyz", plant.path):
        response = plant.http.head(path)
        assert (response.status_code, response.content) == (200, b"")


@pytest.mark.parametrize(
    ("body", "status", "code"),
    [
        (b" " * (8 * 2**20 + 1), 413, "body_too_large"),
        (b"[" * 100_000, 422, "too_deep"),
        (b'{"a":' * 17 + b"1" + b"}" * 17, 422, "too_deep"),
        (b'{"' + b"[" * 99 + b'\\"": 1}', 422, "unknown_field"),
        (b'{"\\ud800": 1}', 422, "unknown_field"),
        (b'{"demand_kw": 4', 400, "invalid_json"),
        (b'{"demand_kw": "\xff"}', 400, "invalid_json"),
        (b'{"demand_kw": ' + b"9" * 400 + b"}", 422, "invalid_field"),
        (b"[]", 422, "invalid_field"),
        (b"", 422, "invalid_field"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_body_that_is_too_much_or_not_a_reading_is_refused(plant, body, status, code):
    refusal(plant.http.post(f"{plant.path}/readings", content=body), status, code)


def test_a_body_of_unstated_length_is_held_to_the_limit_too(plant):
    chunks = (b" " * 2**20 for _ in range(9))
    refusal(plant.http.post(f"{plant.path}/readings", content=chunks), 413, "body_too_large")


def test_unknown_paths_methods_and_parameters_are_problems_too(plant):
    refusal(plant.http.get("/v2"), 404, "not_found")
    refusal(plant.http.patch(plant.path), 405, "method_not_allowed")
    assert plant.http.patch(plant.path).headers["Allow"] == "PUT, GET, DELETE"
    refusal(plant.http.get("/v1/sites/a%00b"), 422, "invalid_field")
    assert "'from'" in refusal(
        plant.http.get(f"{plant.path}/readings?fromm=1"), 422, "unknown_field"
    )
