"""What a user does and sees in the browser."""

import re

ADMIN = "an admin key for tests"
MARKUP = '<img src=x onerror="document.title=1">=1+1'
# A field's name, a flag, a route, a key of OpenEI's, or a value that went missing.
JARGON = re.compile(
    r"\b(?!psk_)[a-z]+_[a-z_]+|--[a-z]+|/v1/|\bHTTP\b|\burdb\b|\b(?:demand|lookback)[a-z]{5,}"
    r"|`|\bundefined\b|\bnull\b|\bNaN\b|\[object"
)
QUOTED = re.compile(r"(?<!\w)'(?:[^']|'(?=\w))*'")


def sign_in(page, server, path="", key=ADMIN):
    page.goto(f"{server.url}/#{path.removeprefix('/v1')}")
    page.get_by_label("Key").wait_for()
    page.keyboard.type(key)
    page.keyboard.press("Enter")


def sees(page, text):
    page.get_by_text(text).filter(visible=True).first.wait_for()


def press(within, name):
    within.get_by_role("button", name=name, exact=True).click()


def group(within, name):
    return within.get_by_role("group", name=name, exact=True)


def fill(within, values):
    """Sets each control by its label. A bool ticks a box, and an option goes by its text."""
    for label, value in values.items():
        control = within.get_by_label(label, exact=True).filter(visible=True).first
        if isinstance(value, bool):
            control.set_checked(value)
        elif control.evaluate("(element) => element.tagName") == "SELECT":
            control.select_option(label=value)
        else:
            control.fill(str(value))


def choose_file(page, label, name, text):
    file = {"name": name, "mimeType": "application/octet-stream", "buffer": text.encode()}
    page.get_by_label(label, exact=True).set_input_files(file)


def error_beside(page, label):
    """The error that a screen reader gives with the control, once the control is marked invalid."""
    control = page.get_by_label(label, exact=True).and_(page.locator("[aria-invalid]"))
    return page.locator(f"#{control.get_attribute('aria-describedby').split()[0]}").inner_text()


def jargon(page):
    """What a person should not have to read. Quoted text is their own, such as a heading."""
    return JARGON.findall(QUOTED.sub("", page.locator("main").inner_text()))


def cut_off(page):
    """The text of whatever is too wide for its box, or for the window."""
    return page.evaluate("""() => [...document.querySelectorAll("html, main *")]
        .filter((element) => !element.closest(".chart, .js-plotly-plot, input, select, .unseen"))
        .filter((element) => element.clientWidth && element.scrollWidth > element.clientWidth + 1)
        .map((element) => element.innerText.slice(0, 60))""")
