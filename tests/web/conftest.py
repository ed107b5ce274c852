"""The dashboard is tested in real Chromium, in another time zone than its sites."""

import shutil
import uuid
from importlib.util import find_spec

import pytest

from tests.rig import require
from tests.rig.plant import Plant
from tests.rig.server import Server
from tests.web.rig import ADMIN, MARKUP

PROGRAMS = ["chromium-headless-shell", "chromium", "chromium-browser"]  # the quickest first
FLAGS = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-quic",
    "--disable-gpu",
]


@pytest.fixture(scope="session")
def browser():
    program = next(filter(None, map(shutil.which, PROGRAMS)), None)
    require(program and find_spec("playwright"), "needs Chromium, and Playwright from `make lint`")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=program, args=FLAGS)


@pytest.fixture
def language():
    return "en-US"


@pytest.fixture
def page(browser, language):
    errors, addresses = [], []
    with browser.new_context(timezone_id="Asia/Tokyo", locale=language) as context:
        opened = context.new_page()
        opened.on("pageerror", lambda error: errors.append(error))
        opened.on("console", lambda line: "Content Security" in line.text and errors.append(line))
        opened.on("request", lambda request: addresses.append(request.url))
        yield opened
    assert errors == []
    assert all(url.removeprefix("blob:").startswith("http://127.0.0.1:") for url in addresses)


@pytest.fixture(scope="session")
def server(tmp_path_factory):
    url = f"sqlite:///{tmp_path_factory.mktemp('web')}/db"
    with Server("--database", url, PEAKSHAVE_ADMIN_KEY=ADMIN) as running:
        running.http.headers["Authorization"] = f"Bearer {ADMIN}"
        yield running


@pytest.fixture
def site(server):
    return Plant(server.http, uuid.uuid4().hex).put(name=MARKUP)
