import subprocess
import sys
import zipfile
from pathlib import Path

import pytest

from tests.rig.plant import Plant
from tests.rig.server import Server

ROOT = Path(__file__).parents[1]


@pytest.mark.slow
def test_the_wheel_serves_by_itself_outside_the_checkout(tmp_path):
    build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
    subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
    with zipfile.ZipFile(next(tmp_path.glob("*.whl"))) as wheel:
        wheel.extractall(tmp_path / "site")
    assert (tmp_path / "site/peakshave/backtest/report/report.html").is_file()
    # From there the checkout's migrations are out of reach.
    with Server(
        "--database", f"sqlite:///{tmp_path}/db", PYTHONPATH=str(tmp_path / "site")
    ) as server:
        assert Plant(server.http).put().split(120) == (50, 70)
        assert server.http.get("/static/app.js").is_success
