import json
import re
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.rig import require
from tests.rig.plant import Plant
from tests.rig.postgres import find_programs
from tests.rig.server import Server

ROOT = Path(__file__).parents[2]
COMMITTED = ROOT / "openapi" / "openapi.json"


def test_the_committed_spec_is_the_one_served(app_client):
    assert app_client.get("/openapi.json").json() == json.loads(COMMITTED.read_text("utf-8")), (
        "run `make openapi`"
    )


def test_every_field_and_parameter_is_described(app_client):
    spec = app_client.get("/openapi.json").json()
    for model, schema in spec["components"]["schemas"].items():
        for name, field in schema.get("properties", {}).items():
            assert field.get("description"), f"{model}.{name}"
    for operations in spec["paths"].values():
        for operation in operations.values():
            assert operation["description"]
            assert all(one.get("description") for one in operation.get("parameters", []))


def test_the_docs_page_loads_nothing_from_outside(app_client):
    links = re.findall(r'(?:src|href)="([^"]+)"', app_client.get("/docs").text)
    assert links
    assert all(link.startswith("/") and app_client.get(link).is_success for link in links)


@pytest.mark.slow
@pytest.mark.parametrize("database_kind", ["postgresql" if find_programs() else "sqlite"])
def test_schemathesis_finds_no_server_error_and_no_breach_of_the_contract(url, tmp_path):
    """On PostgreSQL if it is there, as that is the stricter about text and large numbers."""
    require(find_spec("schemathesis"), "Schemathesis comes with `make lint`")
    key = "a key for this test"
    with Server("--database", url, "--log-level", "error", PEAKSHAVE_ADMIN_KEY=key) as server:
        server.http.headers["Authorization"] = f"Bearer {key}"
        Plant(server.http, "plant-7").put(policy={"name": "auto"}).decide(40)
        command = [Path(sys.executable).with_name("schemathesis"), "--config-file"]
        command += [Path(__file__).with_name("schemathesis.toml"), "run", COMMITTED]
        command += ["--url", server.url, "--header", f"Authorization: Bearer {key}"]
        result = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=900)
        assert result.returncode == 0, result.stdout[-8000:] + server.log()[-4000:]
