import pickle
from datetime import datetime

from peakshave.files import PriceOptions
from peakshave.notices import notice
from peakshave.settings.policy import called
from peakshave.text import AUDIENCES, at_field, cause_in, say, worded


def test_what_a_message_quotes_stays_as_the_user_wrote_it():
    cell = "'demand_kw' {at} '2026-07-01 14:00'"
    text = say("the file's {cell} is above {max_demand_kw}, under ", cell=cell) + called("auto")
    assert text == f"the file's {cell} is above max_demand_kw, under auto"
    assert worded(text, "page") == (
        f"the file's {cell} is above the highest believable load, under “Automatic”"
    )


def test_each_audience_is_told_how_it_can_set_an_option_even_from_another_process():
    text = "It is unclear. " + PriceOptions().advice("Set {stamps} to {end}.")
    text = pickle.loads(pickle.dumps(text))
    assert {audience: worded(text, audience) for audience in AUDIENCES} == {
        "program": "It is unclear. Set --price-stamps (price_stamps= over HTTP) to end.",
        "terminal": "It is unclear. Set --price-stamps to end.",
        "report": "It is unclear. ",
        "page": "It is unclear. Set “Times mark” to “The interval's end”.",
    }
    assert text.fields == ("price_stamps",)


def test_a_cause_knows_the_fields_that_it_is_about():
    text = at_field("tariff", at_field("tiers", say("{above_kw} must rise")))
    assert text == "tariff: tiers: above_kw must rise"
    assert text.fields == ("tariff.tiers.above_kw", "tariff.tiers", "tariff")
    assert worded(cause_in(text), "page") == "the start must rise"


def test_a_notice_is_a_code_and_values():
    at = datetime.fromisoformat("2026-07-01T14:00-04:00")
    frozen = notice("frozen_reading", "{kw:g} kW since {at}", kw=120, at=at)
    assert frozen.values == {"kw": 120, "at": "2026-07-01T14:00:00-04:00"}
    assert str(frozen) == "frozen_reading: 120 kW since 2026-07-01T14:00:00-04:00"
    assert (frozen.level, frozen.plain) == ("fault", "120 kW since 1 Jul 2026, 14:00")
