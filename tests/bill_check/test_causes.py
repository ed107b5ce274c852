"""A rate with one planted mistake, against bills that are added up here with none of our code."""

from datetime import date, datetime, timedelta
from functools import cache
from itertools import pairwise
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from peakshave.backtest.replay import by_cycle
from peakshave.bill_check.comparison import check
from peakshave.billing.cycle import with_tariff_prices
from peakshave.settings.utility_bill import UtilityBill
from tests.rig.sites import load, site

ZONE, DAYS = ZoneInfo("America/New_York"), 140
START = datetime(2026, 3, 28, tzinfo=ZONE)
AFTERNOON = {"days": ["mon", "tue", "wed", "thu", "fri"], "from_hour": 12, "to_hour": 18}
RATE = {
    "demand_charge_per_kw": 9,
    "demand_charges": [{"name": "afternoon", "per_kw": 14, "when": [AFTERNOON]}],
    "energy_prices": [AFTERNOON | {"price_per_kwh": 0.21}],
    "energy_price_per_kwh": 0.09,
    "fixed_charge_per_cycle": 300,
}
TIMES = [datetime.fromtimestamp(START.timestamp() + 900 * n, ZONE) for n in range(96 * DAYS)]
HOURS = np.array([at.hour + at.minute / 60 for at in TIMES])
WORKDAY = np.array([at.weekday() < 5 for at in TIMES])
DATES = np.array([at.date() for at in TIMES])
DICE = np.random.default_rng(0)
LOAD_KW = 200 + 300 * WORKDAY * np.exp(-(((HOURS - 11) / 4) ** 2))
LOAD_KW *= np.repeat(np.linspace(0.8, 1.3, DAYS) + DICE.normal(0, 0.06, DAYS), 96)
LOAD_KW += DICE.normal(0, 20, len(TIMES))


@cache
def real_bills(day=1, window=1, tax=0.0, per_kwh=0.0, per_kw=0.0, fixed=0.0):
    """April to July, rounded as a utility would. `window` counts quarter hours."""
    bills = []
    for month in (4, 5, 6, 7):
        first, following = date(2026, month, day), date(2026, month + 1, day)
        inside = (first <= DATES) & (following > DATES)
        kw, dear = LOAD_KW[inside], (WORKDAY & (HOURS >= 12) & (HOURS < 18))[inside]
        means_kw = kw.reshape(-1, window).mean(axis=1)
        total = (kw / 4) @ (np.where(dear, 0.21, 0.09) + per_kwh) + 300 + fixed
        total += (9 + per_kw) * means_kw.max() + 14 * means_kw[dear[::window]].max()
        figures = {"kwh": round(kw.sum() / 4), "peak_kw": round(means_kw.max())}
        figures["total"] = round(total * (1 + tax), 2)
        bills.append(UtilityBill(first_day=first, last_day=following - timedelta(1), **figures))
    return bills


def checked(bills, load_kw=LOAD_KW, kept=slice(None), rate=None, **changes):
    settings = site(tariff=RATE | (rate or {}), **changes)
    series = with_tariff_prices(settings, load(settings, load_kw, np.nan, START.isoformat()))
    return check(by_cycle(settings, series._make(column[kept] for column in series)), bills)


def named(result):
    return {cause.code: cause.values for cause in result.causes}


def test_the_right_rate_agrees_in_every_line():
    result = checked(real_bills())
    assert (result.agrees, result.checked, result.causes) == (True, 4, [])
    totals = [line for one in result.bills for line in one.lines if line.name == "total"]
    assert [line.difference for line in totals] == pytest.approx([0] * 4, abs=0.006)
    assert result.summary.startswith("Checked against 4 real bills. It agrees.")


HALF_HOURS_KW = LOAD_KW.reshape(-1, 2).mean(axis=1)
DEAR_BY_100 = {"energy_prices": [AFTERNOON | {"price_per_kwh": 21}], "max_price_per_kwh": 30}
MISTAKES = {
    "kWh read as kW": ({}, {"load_kw": LOAD_KW / 4}, "load_unit", {"factor": 4}),
    "one price in cents": ({}, {"rate": DEAR_BY_100}, "price_unit", {"factor": 0.01}),
    "a year's charge": (
        {},
        {"rate": {"demand_charge_per_kw": 108}},
        "price_unit",
        {"factor": 1 / 12},
    ),
    "a zone to the west": ({}, {"timezone": "America/Denver"}, "time_zone", {"span": "2 hours"}),
    "a zone far east": ({}, {"timezone": "Asia/Tokyo"}, "time_zone", {"span": "13 hours"}),
    "too short a window": ({"window": 2}, {}, "demand_window", {"minutes": 30}),
    "too long a window": (
        {},
        {"load_kw": HALF_HOURS_KW, "interval_minutes": 30},
        "demand_window",
        {"minutes": 30},
    ),
    "other dates": ({"day": 12}, {}, "billing_dates", {"first": "2026-04-12"}),
    "no tax": ({"tax": 0.0825}, {}, "missing_tax", {"amount": "a tax of 8.25%"}),
    "no rider": ({"per_kwh": 0.012}, {}, "missing_charge", {"amount": "0.012 USD per kWh"}),
    "no second charge": ({"per_kw": 4}, {}, "missing_charge", {"amount": "4.00 USD per kW"}),
    "no meter's rent": ({"fixed": 450}, {}, "missing_charge", {"amount": "450.00 USD a bill"}),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_planted_mistake_is_named_and_no_other(mistake):
    truth, planted, code, values = MISTAKES[mistake]
    result = checked(real_bills(**truth), **planted)
    assert (result.agrees, list(named(result))) == (False, [code])
    for name, value in values.items():
        expected = value if isinstance(value, str) else pytest.approx(value, rel=1e-3)
        assert named(result)[code][name] == expected


@pytest.mark.parametrize("mistake", [name for name in MISTAKES if not name.startswith("no ")])
def test_one_bill_is_enough_for_any_mistake_but_a_missing_charge(mistake):
    truth, planted, code, _ = MISTAKES[mistake]
    assert list(named(checked(real_bills(**truth)[1:2], **planted))) == [code]


def test_one_bill_cannot_tell_a_tax_from_a_charge_and_says_so():
    (cause,) = checked(real_bills(tax=0.05)[:1]).causes
    assert "a tax of 5.00%, or " in cause.detail
    assert cause.detail.endswith("more bills would tell which")


def test_several_mistakes_are_each_named():
    bills = real_bills(day=12, tax=0.07)
    result = checked(bills, LOAD_KW / 4, timezone="America/Chicago")
    assert list(named(result)) == ["billing_dates", "load_unit", "time_zone", "missing_tax"]


def test_a_bill_may_end_on_the_day_that_the_next_begins():
    bills = [one.changed(last_day=one.last_day + timedelta(1)) for one in real_bills()]
    assert (checked(bills).agrees, checked(bills[:1]).agrees) == (True, True)


def test_a_gap_in_the_load_is_named_and_not_taken_for_a_charge():
    result = checked(real_bills(), kept=np.r_[:2000, 2096 : len(TIMES)])
    assert named(result) == {"missing_intervals": {"missing": "96 intervals"}}


def test_a_bill_with_too_little_load_is_left_unchecked():
    result = checked(real_bills(), kept=slice(96 * 45, None))
    assert [bool(one.lines) for one in result.bills] == [False, False, True, True]
    assert result.summary.endswith("Too little load is on record for 2 others.")


def test_a_difference_with_no_pattern_is_not_given_a_cause():
    bills = real_bills()
    odd = [
        one.changed(total=one.total * k) for one, k in zip(bills, (1.2, 0.9, 0.8, 1.1), strict=True)
    ]
    assert list(named(checked(odd))) == ["unexplained"]


def test_kwh_that_slip_from_one_bill_to_the_next_are_put_down_to_the_time_of_reading():
    april, may = real_bills()[:2]
    slipped = [april.changed(kwh=april.kwh + 3000), may.changed(kwh=may.kwh - 3000)]
    assert list(named(checked(slipped))) == ["read_time"]


@pytest.mark.parametrize("blank", [("kwh", "peak_kw"), ("kwh", "total"), ("peak_kw", "total")])
@pytest.mark.parametrize("factor", [4, 0.25])
def test_any_one_line_shows_a_wrong_unit(blank, factor):
    bills = [one.changed(**dict.fromkeys(blank)) for one in real_bills()]
    found = named(checked(bills, LOAD_KW / factor))
    assert found == {"load_unit": {"factor": pytest.approx(factor, rel=1e-3)}}


def test_a_mistyped_figure_is_not_blamed_on_the_load_or_the_rate():
    april, *others = real_bills()
    assert list(named(checked([april.changed(kwh=april.kwh * 10)]))) == ["unexplained"]
    assert list(named(checked([april.changed(total=0), *others]))) == ["unexplained"]


def test_two_months_on_one_bill_are_not_taken_for_a_tax():
    april, may = real_bills()[:2]
    both = UtilityBill(
        first_day=april.first_day, last_day=may.last_day, total=april.total + may.total
    )
    assert list(named(checked([both]))) == ["billing_dates"]


def test_a_ratchet_counts_the_peak_of_a_month_whose_bill_is_not_given():
    load_kw = np.full(len(TIMES), 100.0)
    load_kw[96 * 45] = 1000  # in May
    flat = {"demand_charges": [], "energy_prices": [], "ratchet": {"fraction": 0.8}}
    april, _, june, _ = real_bills()
    bills = [
        one.changed(kwh=72000, peak_kw=kw, total=(72000 * 0.09 + 9 * kw + 300) * 1.05)
        for one, kw in ((april, 100), (june, 800))
    ]
    found = named(checked(bills, load_kw, rate=flat))
    assert found["missing_tax"]["amount"] == "a tax of 5.00%"
    assert len(found) == 1


def test_a_credit_for_export_that_the_rate_lacks_is_named():
    exports = (date(2026, 5, 20) <= DATES) & (date(2026, 6, 4) >= DATES)
    exported_kwh = (0, 12 * 2400, 4 * 2400)
    bills = [
        UtilityBill(first_day=one.first_day, last_day=one.last_day, total=total - 0.05 * kwh)
        for one, kwh, total in zip(
            real_bills(),
            exported_kwh,
            [days * 2400 * 0.09 + 900 + 300 for days in (30, 19, 26)],
            strict=False,
        )
    ]
    flat = {"demand_charges": [], "energy_prices": []}
    (cause,) = checked(bills, np.where(exports, -100.0, 100.0), rate=flat).causes
    assert "credit 0.05 USD per kWh exported" in cause.detail


def test_of_many_bills_the_twelve_up_to_the_latest_that_differs_are_searched():
    """A charge in the first year, a tax in the second, and nothing wrong in the third."""
    settings = site(interval_minutes=60, timezone="UTC", tariff={"demand_charge_per_kw": 9})
    series = load(settings, np.full(24 * 1096, 100.0), 0.1, "2023-01-01T00:00:00+00:00")
    firsts = [date(2023 + month // 12, month % 12 + 1, 1) for month in range(37)]
    bills = []
    for first, following in pairwise(firsts):
        total = (following - first).days * 2400 * 0.1 + 900
        total = {2023: total + 5000, 2024: total * 1.05, 2025: total}[first.year]
        bills.append(UtilityBill(first_day=first, last_day=following - timedelta(1), total=total))
    result = check(by_cycle(settings, series), bills)
    assert result.checked == 36
    assert [(c.code, c.values["amount"]) for c in result.causes] == [
        ("missing_tax", "a tax of 5.00%")
    ]
