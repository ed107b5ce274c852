import pytest

from peakshave.errors import RefusedError
from peakshave.files.bills import read_bills

JULY = {"first_day": "2026-07-01", "last_day": "2026-07-31", "kwh": 52340, "total": 6120.55}
AUGUST = {"first_day": "2026-08-01", "last_day": "2026-08-31", "kwh": 48000, "peak_kw": 201.5}


@pytest.mark.parametrize(
    "text",
    [
        "first_day,last_day,kwh,peak_kw,total\n"
        "2026-08-01,2026-08-31,48000,201.5,\n2026-07-01,2026-07-31,52340,,6120.55",
        "Account 12\n\nFrom,To,Total kWh,Demand (kW),$/kWh,Demand charge,Amount due\n"
        '7/1/2026,7/31/2026,"52,340",,0.1,900,"$6,120.55"\n8/1/2026,8/31/2026,"48,000",201.5,0.1,900,\n'
        'Sum,,"100,340",,,,',
        "Von;Bis;Verbrauch kW h;Leistung kW;Betrag\r\n"
        "01.07.2026;31.07.2026;52.340;;6.120,55 €\r\n01.08.2026;31.08.2026;48.000;201,5;n/a",
    ],
)
def test_a_table_of_bills_is_read_however_it_was_saved(text):
    bills = read_bills(text.encode())
    assert [one.model_dump(mode="json", exclude_none=True) for one in bills] == [JULY, AUGUST]


def test_dates_are_read_in_the_order_that_makes_each_bill_a_month():
    (bill,) = read_bills(b"start,end,kWh\n01/02/2026,01/03/2026,5")
    assert (bill.first_day.month, bill.last_day.month) == (2, 3)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("from,to,kWh", "No row has a date and a number. Head the columns"),
        ("month,kWh\n2026-07-01,5", "needs two dates"),
        ("from,to,MWh\n2026-07-01,2026-07-31,5", "needs two dates and a figure"),
        ("from,to,Day kWh,Night kWh\n2026-07-01,2026-07-31,5,6", "'Day kWh' .3., 'Night kWh'"),
        ("from,to,kWh,Usage kWh\n2026-07-01,2026-07-31,5,6", "seem to hold the same thing"),
        ("from,to,kWh\n2026-07-01,2026-07-31,5 MWh", "not in the unit of its heading"),
        ("from,to,kWh\n2026-07-01,2026-07-31,5\n2026-08-01,soon,5", "Line 3 has 'soon'"),
        ("from,to,kWh\n2026-07-31,2026-07-01,5", "Line 2: last_day: must be 1 to 100 days"),
        ("from,to,kWh\n2026-07-01,2026-07-31,5\n2026-07-15,2026-08-15,5", "overlap"),
        ("from,to,kWh\n01/01/2026,02/02/2026,5\n02/03/2026,03/04/2026,5", "day or the month"),
        ('from,to,kWh\n2026-07-01,2026-07-31,"1,234"', "decimals or thousands"),
    ],
)
def test_what_is_unclear_is_refused_by_name(text, cause):
    with pytest.raises(RefusedError, match=cause):
        read_bills(text.encode())


@pytest.mark.parametrize(
    "heading",
    ["Total MWh", "Tax amount", "Total excl. VAT", "Peak kWh", "kWh x1000", "Contract kW"],
)
def test_a_heading_that_may_mean_another_figure_is_refused_or_yields_to_a_plain_one(heading):
    with pytest.raises(RefusedError, match="may not be the whole bill's figure"):
        read_bills(f"from,to,{heading}\n2026-07-01,2026-07-31,9".encode())
    text = f"from,to,{heading},kWh,Max kW,Total incl. VAT (GBP)\n2026-07-01,2026-07-31,9,1,2,3"
    (bill,) = read_bills(text.encode())
    assert (bill.kwh, bill.peak_kw, bill.total) == (1, 2, 3)
