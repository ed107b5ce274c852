"""Numbers as people type them, in a language with a decimal point and one with a comma."""

import pytest

from tests.web.rig import error_beside, fill, press, sees, sign_in

pytestmark = pytest.mark.slow
QUESTION, REFUSED = "Do you mean", "Enter a number"
SEVERAL = "Is that one number or several?"
ANY_LANGUAGE = {
    **dict.fromkeys(["0,12", "0.12", ",12", " 0,120 ", "12e-2"], 0.12),
    **dict.fromkeys(["1500", "1 500", "1\u202f500", "1'500", "1,500.00", "1.500,00"], 1500),
    **dict.fromkeys(["1,500,000", "1.500.000", "15,00,000"], 1_500_000),
    **dict.fromkeys(["1,500", "-19,530", "123,456"], QUESTION),
    **dict.fromkeys(["12 kW", "1,2,3", "1.5.0", "1,50.0", "1 5", "-", "0x10", "1e999"], REFUSED),
    "19,53": 19.53,
    "−0,5": -0.5,
    "1,5000": 1.5,
    "1234,567": 1234.567,
}
LISTS = {
    **dict.fromkeys(["100 250", "100, 250", "100;250", " 100 ; 250,"], (100, 250)),
    **dict.fromkeys(["100,200,300", "1,2,4", "1 000"], SEVERAL),
    "0,5 1,5": (0.5, 1.5),
    "50 1,500": QUESTION,
}
READ = """async ([name, texts]) => {
    const numbers = await import("./static/forms/numbers.js");
    const read = (text) => { try { return numbers[name](text); } catch (e) { return e.message; } };
    return texts.map(read);
}"""


def misread(page, function, expected):
    def is_right(found, wanted):
        if isinstance(wanted, str):
            return str(found).startswith(wanted)
        return found == (list(wanted) if isinstance(wanted, tuple) else wanted)

    found = dict(zip(expected, page.evaluate(READ, [function, list(expected)]), strict=True))
    return {text: one for text, one in found.items() if not is_right(one, expected[text])}


@pytest.mark.parametrize(("language", "has_decimal_comma"), [("en-US", False), ("de-DE", True)])
def test_a_number_is_read_as_it_was_meant_or_asked_about(page, server, site, has_decimal_comma):
    site.put(generator={"cost_per_kwh": 1.125}, battery={"power_kw": 9, "capacity_kwh": 12.375})
    expected = site.get("")
    sign_in(page, server, f"{site.path}/settings")
    charge = page.get_by_label("Demand charge per kW")
    charge.click(click_count=3)
    page.keyboard.type("19,53")
    scrolled = page.evaluate("scrollY")
    page.mouse.wheel(0, 300)
    page.wait_for_function("(before) => scrollY > before", arg=scrolled)
    assert charge.input_value() == "19,53"

    numbers = ANY_LANGUAGE | {"1.500": QUESTION if has_decimal_comma else 1.5}
    assert misread(page, "readNumber", numbers) == {}
    lists = LISTS | {"2,5": (2.5,) if has_decimal_comma else SEVERAL}
    assert misread(page, "readNumbers", lists) == {}

    faults = {
        "Connection's limit, kW": ("1,500", "Do you mean 1500 or 1.5? Type one of those."),
        "Billing cycle starts on day": ("1,5", "Enter a whole number."),
        "Round-trip efficiency, %": ("100,5", "Must be at most 100."),
        "Capacity, kW": ("-1", "Must be at least 0."),
    }
    fill(page, {label: typed for label, (typed, _) in faults.items()})
    press(page, "Save site")
    assert [error_beside(page, label) for label in faults] == [why for _, why in faults.values()]
    fill(page, dict(zip(faults, ["1500", "1", "87,5", "50"], strict=True)))
    fill(page, {"Energy price per kWh": "-0,12"})
    press(page, "Save site")
    sees(page, "The settings are saved")
    expected["max_import_kw"] = 1500
    expected["tariff"] |= {"demand_charge_per_kw": 19.53, "energy_price_per_kwh": -0.12}
    expected["battery"]["round_trip_efficiency"] = 0.875
    stored = site.get("")
    for part in ("max_import_kw", "billing", "tariff", "generator", "battery"):
        assert stored[part] == expected[part]
