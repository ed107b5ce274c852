import pytest

from peakshave.settings.site_warnings import site_warnings
from tests.billing.test_tariff import FLAT, urdb_site

UNADJUSTED = {"flatdemandstructure": [[{"rate": 9}]]}


def warnings_of(rate):
    return list(site_warnings(urdb_site(rate)))


@pytest.mark.parametrize("end", [1_600_000_000, "2020-09-13T23:59:59.000Z", "2020-09-13"])
def test_a_rate_with_an_end_date_is_warned_of(end):
    (warning,) = warnings_of(FLAT | {"endDate": end})
    assert (warning.code, warning.values) == ("rate_ended", {"end": "2020-09-13"})


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"peakkwcapacitymin": 200, "peakkwcapacitymax": 1500}, "least 200 and at most 1,500 kW"),
        ({"peakkwcapacitymin": 0, "maxdemand": 75.0}, "a demand of at most 75 kW"),
    ],
)
def test_a_rates_range_of_demand_is_named(fields, words):
    (warning,) = warnings_of(FLAT | fields)
    assert warning.code == "demand_range"
    assert words in warning.detail


@pytest.mark.parametrize(
    ("rate", "comment", "left_out"),
    [
        (FLAT, "Adjustment = Storm Rider + Fuel Rider", False),
        (FLAT, "The franchise rider varies by town and is not included.", True),
        (UNADJUSTED, "See the Fuel Rider", True),
        (UNADJUSTED, "Summer runs from June", False),
    ],
)
def test_riders_are_warned_of_unless_the_prices_hold_them(rate, comment, left_out):
    found = [warning.values["term"] for warning in warnings_of(rate | {"demandComments": comment})]
    assert found == ["riders that the rate names only in its comments"] * left_out


@pytest.mark.parametrize("junk", ["soon", [1], {"a": 1}, 1e300, True])
def test_a_rate_still_opens_with_terms_that_cannot_be_read(junk):
    names = ("enddate", "peakkwcapacitymin", "maxdemand", "energycomments")
    assert warnings_of(FLAT | dict.fromkeys(names, junk)) == []
