import io
import zipfile
from contextlib import suppress
from datetime import date, datetime, time, timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from peakshave.errors import RefusedError
from peakshave.files import MAX_ROWS, LoadOptions, PriceOptions
from tests.files.samples import epoch, load, prices, refusal, workbook
from tests.files.test_layouts import LAYOUTS

TEXT = "Zähler Süd\r\nZeit;Größe [kW]\r\n15.01.2025 13:00;40,5\r\n15.01.2025 13:15;60\r\n"
ROWS = [["Time", "kW"], [datetime(2025, 1, 15, 13), 40.5], [datetime(2025, 1, 15, 13, 15), 60]]


def zipped(**members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def channel(point, number, values, uom=72, flow=1, power=0):
    here = f"/UsagePoint/{point}/MeterReading/{number}"
    readings = "".join(
        f"<e:IntervalReading><e:timePeriod><e:duration>900</e:duration>"
        f"<e:start>{1736964000 + 900 * i}</e:start></e:timePeriod>"
        f"<e:value>{value}</e:value></e:IntervalReading>"
        for i, value in enumerate(values)
    )
    return f"""
    <entry><link rel="self" href="{here}/IntervalBlock/1"/>
      <content><e:IntervalBlock>{readings}</e:IntervalBlock></content></entry>
    <entry><link rel="self" href="/UsagePoint/{point}"/><content><e:UsagePoint/></content></entry>
    <entry><link rel="self" href="{here}"/><link rel="related" href="/ReadingType/{number}"/>
      <content><e:MeterReading/></content></entry>
    <entry><link rel="self" href="/ReadingType/{number}"/><content><e:ReadingType>
      <e:flowDirection>{flow}</e:flowDirection><e:uom>{uom}</e:uom>
      <e:powerOfTenMultiplier>{power}</e:powerOfTenMultiplier></e:ReadingType></content></entry>"""


def feed(*channels):
    return f'<?xml version="1.0"?><feed xmlns:e="http://naesb.org/espi">{"".join(channels)}</feed>'


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
def test_the_encoding_is_detected(encoding):
    result = load(TEXT.encode(encoding))
    assert result.understood.columns["load"] == ["Größe [kW]"]
    assert result.demand_kw.tolist() == [40.5, 60]


def test_a_wrong_encoding_is_refused():
    for encoding in ("ascii", "nonsense", "zip"):
        assert refusal(load, TEXT, encoding=encoding).code == "bad_encoding"


def test_a_zipped_file_is_unpacked():
    assert load(zipped(usage=TEXT)).demand_kw.tolist() == [40.5, 60]


def test_a_workbook_is_read_from_its_only_sheet_of_readings():
    result = load(workbook(Cover=[["Site", "Mill"]], Data=ROWS))
    assert result.starts[0] == epoch("2025-01-15T13:00-05:00")
    assert result.demand_kw.tolist() == [40.5, 60]


def test_several_sheets_of_readings_need_a_choice():
    file = workbook(North=ROWS, South=[*ROWS, [datetime(2025, 1, 15, 13, 30), 7]])
    assert "--sheet" in refusal(load, file).detail
    assert load(file, sheet="south").demand_kw.tolist() == [40.5, 60, 7]


def test_a_workbook_may_end_its_day_at_24_00():
    day = date(2025, 1, 15)
    rows = [["Date", "Time", "kW"], [day, time(23, 45), 1], [day, timedelta(days=1), 2]]
    assert load(workbook(Data=rows)).starts[-1] == epoch("2025-01-15T23:45-05:00")


def test_green_button_is_scaled_and_netted_and_its_gas_is_ignored():
    imports, gas = channel("a", 1, [10, 17], power=3), channel("g", 3, [9, 9], uom=169)
    result = load(feed(imports, channel("a", 2, [0, 2000], flow=19), gas))
    assert result.starts[0] == 1736964000
    assert result.demand_kw.tolist() == [40, 60]


def test_green_button_with_several_meters_needs_a_choice():
    file = feed(channel("a", 1, [1000, 1000]), channel("b", 2, [500, 250]))
    assert "'a', 'b'" in refusal(load, file).detail
    assert load(file, meter="b").demand_kw.tolist() == [2, 1]


def test_xml_entities_are_never_expanded():
    bomb = '<!DOCTYPE a [<!ENTITY b "bb"><!ENTITY c "&b;&b;">]><a>&c;</a>'
    assert refusal(load, bomb).code == "damaged_file"
    with zipfile.ZipFile(io.BytesIO(workbook(Data=ROWS))) as book:
        members = {name: book.read(name) for name in book.namelist()}
    sheet = members["xl/worksheets/sheet1.xml"].replace(b"40.5", b"&c;")
    members["xl/worksheets/sheet1.xml"] = b'<!DOCTYPE a [<!ENTITY c "1">]>' + sheet
    assert refusal(load, zipped(**members)).code == "damaged_file"


@pytest.mark.parametrize(
    "make",
    [
        lambda: zipped(bomb=b"0" * 2**24),
        lambda: b"\n" * (MAX_ROWS + 1),
        lambda: b"2025-01-15,1" + b",1" * 3000,
        lambda: b"<a>" * 1000,
    ],
)
def test_an_oversized_file_is_refused(make):
    assert refusal(load, make()).status == 413


def test_the_two_sets_of_options_fit_on_one_command_line():
    assert not set(LoadOptions.model_fields) & set(PriceOptions.model_fields)


SEEDS = [text.encode() for text in LAYOUTS.values()]
SEEDS += [workbook(Data=ROWS), feed(channel("a", 1, [1, 2])).encode()]
SCRAPS = st.sampled_from([b"", b",", b"\n", b'"', b"0", b"99", b"-", b":"]) | st.binary(max_size=4)


@given(st.sampled_from(SEEDS), st.lists(st.tuples(st.floats(0, 1), st.integers(0, 9), SCRAPS)))
def test_a_mangled_file_is_read_soundly_or_refused(file, edits):
    for where, cut, scrap in edits:
        at = int(where * len(file))
        file = file[:at] + scrap + file[at + cut :]
    with suppress(RefusedError):
        prices(file, price_unit="per_mwh")
    with suppress(RefusedError):
        result = load(file)
        assert np.isfinite(result.demand_kw).all()
        assert (np.diff(result.starts) > 0).all()


def bare_feed(reading_type, values):
    readings = "".join(
        f"<IntervalReading><timePeriod><duration>900</duration><start>{1736964000 + 900 * i}"
        f"</start></timePeriod><value>{value}</value></IntervalReading>"
        for i, value in enumerate(values)
    )
    return (
        f"<feed><entry><ReadingType>{reading_type}<uom>72</uom></ReadingType></entry>"
        f"<entry><IntervalBlock>{readings}</IntervalBlock></entry></feed>"
    )


def test_green_button_running_totals_are_differenced():
    feed = bare_feed("<accumulationBehaviour>1</accumulationBehaviour>", [90_000, 100_000, 115_000])
    assert load(feed).demand_kw == pytest.approx([40, 60])


def test_green_button_exports_alone_get_a_note():
    feed = bare_feed("<flowDirection>19</flowDirection>", [1000, 0])
    assert "check that it is the load" in " ".join(load(feed).understood.notes)
