"""The manual's requests and offline commands are run as printed."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from peakshave.bridge.config.reader import read_config
from peakshave.bridge.points import INPUTS, POINTS
from tests.rig import require
from tests.rig.server import Server, clean_environment

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
RUNNABLE = re.compile(r"(\.venv/bin/)?(curl|peakshave (backtest|size|backup) )")


@pytest.mark.slow
def test_the_examples_run_and_answer_as_shown(tmp_path):
    require(shutil.which("curl"), "curl is not installed")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    options = {
        "cwd": tmp_path,
        "env": clean_environment(PATH=path),
        "capture_output": True,
        "text": True,
    }
    text, ran, printed = "\n".join(page.read_text("utf-8") for page in PAGES), 0, ""
    with Server("--database", f"sqlite:///{tmp_path}/peakshave.db") as server:
        text = text.replace("localhost:8000", server.url.removeprefix("http://"))
        for language, block in re.findall(r"^```(\w+)\n(.*?)^```", text, re.MULTILINE | re.DOTALL):
            if language == "json":
                assert json.dumps(json.loads(block), separators=(",", ":")) in printed
            elif language == "python" or (language == "sh" and RUNNABLE.match(block)):
                script = block.replace(".venv/bin/", "").replace(
                    "curl ", "curl -sSf --noproxy '*' "
                )
                command = (
                    [sys.executable, "-c", block] if language == "python" else ["sh", "-ec", script]
                )
                result = subprocess.run(command, **options)
                assert result.returncode == 0, block + result.stderr
                ran, printed = ran + 1, result.stdout
    assert ran >= 10


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        file = page.parent / target if target else page
        assert file.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", file.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], anchor


def test_the_bridges_list_of_points_is_the_table_that_it_serves():
    rows = ["| point | address | the EMS | meaning |", "| --- | --- | --- | --- |"]
    for point in POINTS.values():
        access = "writes" if point.name in INPUTS else "reads"
        rows.append(f"| `{point.name}` | {point.address} | {access} | {point.meaning} |")
    assert "\n".join(rows) in (ROOT / "docs/bridge.md").read_text("utf-8"), "\n".join(rows)


def test_the_bridges_configurations_are_valid(tmp_path):
    """A block that is only part of a file is given a service and a source of inputs."""
    text = "\n".join(page.read_text("utf-8") for page in PAGES)
    blocks = re.findall(r"^```toml\n(.*?)^```", text, re.MULTILINE | re.DOTALL)
    assert blocks
    for block in blocks:
        if "[service]" not in block:
            block += '[service]\nurl = "http://127.0.0.1:8000"\nsite = "plant-7"\n[modbus_server]'
        (tmp_path / "bridge.toml").write_text(block, "utf-8")
        assert read_config(tmp_path / "bridge.toml").service.site == "plant-7"
