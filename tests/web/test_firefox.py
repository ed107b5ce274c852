"""Number fields and the printed report, in a stock Firefox whose language has a decimal comma."""

import re
import shutil
import subprocess
from base64 import b64decode, b64encode
from importlib.util import find_spec
from json import dumps, loads
from unicodedata import normalize

import pytest

from tests.rig import require
from tests.rig.server import free_port, wait_until
from tests.rig.sites import settings
from tests.web.rig import ADMIN
from tests.web.test_trial import utility_export

pytestmark = pytest.mark.slow
PREFERENCES = {
    "intl.accept_languages": "fr-FR",
    # No name is looked up and no proxy is asked, so none of Firefox's own services is reached.
    "network.dns.disabled": True,
    "network.trr.mode": 5,
    "network.proxy.type": 0,
    "network.captive-portal-service.enabled": False,
    "network.connectivity-service.enabled": False,
}
ENTER = "\ue007"
A4_CM = {"width": 21.0, "height": 29.7}
POINTS_PER_CM = 72 / 2.54
WORD = re.compile(r'<word xMin="(.+?)" yMin=".+?" xMax="(.+?)" yMax=".+?">(.*?)</word>')
PASSAGES = """return [...document.querySelectorAll("h1, h2, p, dt, dd, th, td, figcaption, text")]
    .filter((element) => element.closest("main")).map((element) => element.textContent)"""


@pytest.fixture
def firefox(tmp_path_factory):
    """Playwright drives only its own build of Firefox, so Mozilla's Marionette drives this one."""
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    present = program and shutil.which("pdftotext") and find_spec("marionette_driver")
    require(present, "needs Firefox, Poppler's pdftotext, and marionette-driver from `make lint`")
    from marionette_driver.marionette import Marionette

    profile, port = tmp_path_factory.mktemp("firefox"), free_port()
    preferences = (PREFERENCES | {"marionette.port": port}).items()
    lines = (f"user_pref({dumps(name)}, {dumps(value)});\n" for name, value in preferences)
    (profile / "user.js").write_text("".join(lines))
    command = [program, "--headless", "--marionette", "--no-remote", "--profile", profile]
    with subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL) as process:
        try:
            wait_until((profile / "MarionetteActivePort").exists)
            driver = Marionette("127.0.0.1", port)
            driver.start_session()
            driver.timeout.implicit = 60
            yield driver
            driver.delete_session()
        finally:
            process.terminate()


def type_into(firefox, label, text):
    control = firefox.find_element("xpath", f'//*[@id = //label[. = "{label}"]/@for]')
    control.clear()
    control.send_keys(text)
    return control


def check_number_fields(firefox, server, site):
    site.put(generator={"cost_per_kwh": 1.125})
    firefox.navigate(f"{server.url}/#{site.path.removeprefix('/v1')}/settings")
    type_into(firefox, "Key", ADMIN + ENTER)
    charge = type_into(firefox, "Demand charge per kW", "19,53")
    scrolled = firefox.execute_script("return window.scrollY")
    firefox.actions.sequence("wheel", "wheel").scroll(0, 0, 0, 200, origin=charge).perform()
    wait_until(lambda: firefox.execute_script("return window.scrollY") > scrolled)
    type_into(firefox, "Energy price per kWh", "0.12")
    type_into(firefox, "Connection's limit, kW", "1.500" + ENTER)
    assert firefox.find_element("class name", "error").text.startswith("Do you mean 1500 or 1.5?")
    type_into(firefox, "Connection's limit, kW", "1 500" + ENTER)
    firefox.find_element("xpath", '//p[. = "The settings are saved."]')
    stored = site.get("")
    assert (stored["max_import_kw"], stored["generator"]["cost_per_kwh"]) == (1500, 1.125)
    assert stored["tariff"]["demand_charge_per_kw"] == 19.53
    assert stored["tariff"]["energy_price_per_kwh"] == 0.12


def report_of_a_trial(server):
    load = {"base64": b64encode(utility_export(days=92).encode()).decode()}
    site = settings(name="Acme works", timezone="UTC", interval_minutes=60, policy={"name": "auto"})
    asked = {"site": site, "load": load, "report": True, "capital_cost": 30000}
    last_line = loads(server.http.post("/v1/backtests", json=asked).content.splitlines()[-1])
    assert "result" in last_line, last_line
    return last_line["result"]["report_html"]


def text_of(pdf, *flags):
    command = ["pdftotext", *flags, pdf, "-"]
    return subprocess.run(command, capture_output=True, check=True, text=True).stdout


def squeezed(text):
    """Without white space, and with ligatures as their letters."""
    return "".join(normalize("NFKC", text).split())


def check_printed_report(firefox, server, folder):
    report, pdf = folder / "report.html", folder / "report.pdf"
    report.write_text(report_of_a_trial(server), "utf-8")
    firefox.navigate(report.as_uri())
    firefox.find_element("class name", "barlayer")
    passages = firefox.execute_script(PASSAGES)
    # The driver has no method for this command. Shrinking to fit would hide what is too wide.
    options = {"page": A4_CM, "shrinkToFit": False, "background": True}
    pdf.write_bytes(b64decode(firefox._send_message("WebDriver:Print", options, key="value")))

    printed = squeezed(text_of(pdf, "-raw"))
    assert squeezed("Acme works") in printed
    assert squeezed("Saving a year") in printed
    assert [passage for passage in passages if squeezed(passage) not in printed] == []
    left, right = POINTS_PER_CM, (A4_CM["width"] - 1) * POINTS_PER_CM
    words = WORD.findall(text_of(pdf, "-bbox"))
    assert len(words) > 200
    assert [word for start, end, word in words if float(start) < left or float(end) > right] == []


# One test, so that Firefox starts once however the tests are shared out.
@pytest.mark.filterwarnings("ignore:'telnetlib' is deprecated")  # the driver imports it
def test_firefox_reads_numbers_as_meant_and_prints_the_whole_report(
    firefox, server, site, tmp_path
):
    check_number_fields(firefox, server, site)
    check_printed_report(firefox, server, tmp_path)
