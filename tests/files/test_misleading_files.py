"""Files that look like a plain load and are not, or that hide a plain one."""

import io
import zipfile

import pytest

from tests.files.samples import (
    epoch,
    load,
    notes,
    prices,
    quarter_hours,
    refusal,
    steady,
    workbook,
)
from tests.files.test_formats import bare_feed, nem12_channel

AUCKLAND = "Pacific/Auckland"


@pytest.mark.parametrize("blank", ["", "-"])
@pytest.mark.parametrize("minutes", [None, 15, 60])
def test_hourly_energy_among_quarter_hours_covers_its_hour(blank, minutes):
    hourly = [40, 48, 44, 60, 52, 36]
    rows = [f"{kwh if n == 0 else blank},{kwh / 4}" for kwh in hourly for n in range(4)]
    file = steady("2025-01-15", 15, rows, "time,Hour kWh,Quarter kWh")
    result = load(file, minutes=minutes, column="Hour")
    assert result.demand_kw.tolist() == [
        kw for kw in hourly for _ in range(4 if minutes == 15 else 1)
    ]
    assert "a value only every 60 minutes" in notes(result)


def test_scattered_blanks_are_gaps_and_no_longer_step():
    kwh = [10, "", 11, 12, "", 13, "", 14, "", 15, "", 16]
    result = load(steady("2025-01-15", 15, kwh, "time,kWh"))
    assert result.demand_kw.tolist() == [40, 44, 48, 52, 56, 60, 64]


def test_exports_alone_are_a_negative_load_where_the_format_says_so():
    file = nem12_channel("B1", 3)
    assert load(file).demand_kw.tolist() == [-6] * 48
    assert "Only exports are read" in notes(load(file))
    assert load(file, columns="B1").demand_kw.tolist() == [6] * 48
    assert load(bare_feed("<flowDirection>19</flowDirection>", [1000, 0])).demand_kw[0] < 0


def test_a_nem12_file_of_reactive_energy_is_named():
    detail = refusal(load, nem12_channel("Q1", 3, unit="kVArh")).detail
    assert detail.startswith("The file holds only reactive energy: 'Q1 in kVArh'")


GAS = [(1.0, 11.2), (2.5, 28.0), (0.4, 4.48), (3.0, 33.6)]


@pytest.mark.parametrize(
    "file",
    [
        quarter_hours("time,Amount,Unit", *(f"{m3},m³|{kwh},kWh" for m3, kwh in GAS)),
        quarter_hours("time,Volume (m3),Energy (kWh)", *(f"{m3},{kwh}" for m3, kwh in GAS)),
    ],
)
def test_energy_that_follows_a_volume_is_gas(file):
    for unit in (None, "kWh"):
        assert "in m3, so it looks like gas" in refusal(load, file, unit=unit).detail


def test_electricity_beside_gas_or_water_is_read():
    file = quarter_hours("time,Gas (m3),Power (kWh)", "1,10", "4,11", "2,15", "0,12")
    assert load(file).demand_kw.tolist() == [40, 44, 60, 48]
    pump = quarter_hours("time,Pumped (m3),Pump (kWh)", "20,10", "22,11", "30,15")
    assert load(pump, column="3").demand_kw.tolist() == [40, 44, 60]


@pytest.mark.parametrize(
    ("heading", "named"),
    [("Water use", "water"), ("Usage (ml)", "(ml)"), ("Usage in decilitres", "decilitres")],
)
def test_water_is_refused_whatever_unit_is_given(heading, named):
    file = quarter_hours(f"time,{heading}", "10", "15")
    for unit in (None, "kWh"):
        assert f" {named}" in refusal(load, file, unit=unit).detail.partition(heading)[2]


@pytest.mark.parametrize("heading", ["Water heater", "Water (kWh)"])
def test_the_electricity_that_heats_water_is_read(heading):
    file = quarter_hours(f"time,{heading}", "10", "15")
    assert load(file, unit="kWh").demand_kw.tolist() == [40, 60]


@pytest.mark.parametrize(("heading", "level"), [("Point 4", 52_310), ("Register", 18)])
def test_a_register_that_stands_still_is_not_read_as_a_load(heading, level):
    file = steady("2025-01-15", 15, [level] * 6, f"time,{heading}")
    assert "--readings" in refusal(load, file, unit="kWh").detail
    assert load(file, unit="kWh", readings="cumulative").demand_kw.tolist() == [0] * 5
    assert load(file, unit="kWh", readings="interval").demand_kw.tolist() == [4 * level] * 6


def test_a_small_flat_load_is_read_with_a_note():
    result = load(steady("2025-01-15", 15, [25] * 6, "time,kWh"))
    assert result.demand_kw.tolist() == [100] * 6
    assert "'kWh' never changes" in notes(result)


def eiep3(day, periods, *channels):
    records = [
        f"DET,0000012345XY678,{stream},F,{day},{period},{kwh},,,{flow},"
        for stream, kwh, flow in channels
        for period in range(1, periods + 1)
    ]
    return "\n".join(["HDR,ICPHH,11.0,SEND,SEND,RECV,09/10/2025,06:30:00,1,2,202510,E,I", *records])


@pytest.mark.parametrize(
    ("day", "periods", "midnight"),
    [
        ("03/07/2025", 48, "2025-07-03T00:00+12:00"),
        ("06/04/2025", 50, "2025-04-06T00:00+13:00"),
        ("28/09/2025", 46, "2025-09-28T00:00+12:00"),
    ],
)
def test_new_zealands_trading_periods_are_half_hours_from_midnight(day, periods, midnight):
    result = load(eiep3(day, periods, ("A1", 7.5, "X"), ("A2", 2, "I")), AUCKLAND)
    assert result.starts.tolist() == [epoch(midnight) + 1800 * n for n in range(periods)]
    assert result.demand_kw.tolist() == [11] * periods


def test_no_trading_period_is_lost_to_a_title_or_a_mistyped_record():
    file = "Sent by the retailer\n" + eiep3("03/07/2025", 48, ("A1", 7.5, "X"))
    assert load(file.replace("DET", "DET.", 1), AUCKLAND).demand_kw.tolist() == [15] * 48


@pytest.mark.parametrize("dash", ["\xa0-\xa0", " \u2013 ", "-"])
def test_hours_written_as_a_range_start_at_its_first(dash):
    rows = [f"21-01-2025;{hour:02}{dash}{(hour + 1) % 24:02};{hour},5" for hour in range(24)]
    result = prices("\n".join(["Date;Hours;EUR/MWh", *rows]), "Europe/Oslo")
    assert result.at([epoch("2025-01-21T07:00+01:00")], 60).tolist() == [0.0075]


def test_an_mscons_message_is_named():
    file = "UNA:+.? 'UNB+UNOC:3+A:500+B:500+250116:0500+7'UNH+7+MSCONS:D:04B:UN:2.4c'QTY+220:4.5'"
    error = refusal(load, file)
    assert (error.code, "MSCONS" in error.detail) == ("unsupported_format", True)


def archive_of(members):
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return out.getvalue()


def test_a_strict_workbook_and_an_empty_archive_are_named():
    usual = zipfile.ZipFile(io.BytesIO(workbook(Load=[["time", "kW"], ["2025-01-15 13:00", 4]])))
    namespaces = (
        b"http://schemas.openxmlformats.org/spreadsheetml/2006/main",
        b"http://purl.oclc.org/ooxml/spreadsheetml/main",
    )
    strict = archive_of({name: usual.read(name).replace(*namespaces) for name in usual.namelist()})
    assert "Strict Open XML" in refusal(load, strict).detail
    assert "no worksheet or file" in refusal(load, archive_of({"folder/": ""})).detail


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text,
        lambda text: "Export of 2025-02-01,7\n" + text.replace(",\n", ",N/A\n"),
        lambda text: text.replace(",", ";"),
        lambda text: workbook(Load=[line.split(",") for line in text.splitlines()]),
    ],
)
def test_an_export_may_begin_days_before_the_meter_did(save):
    result = load(save(steady("2025-01-13", 15, [""] * 3 * 96 + [40, 60])))
    assert (result.starts[0], result.demand_kw.tolist()) == (epoch("2025-01-16T05:00Z"), [40, 60])


@pytest.mark.parametrize("start", ["Start date,Start time", "Date,Time"])
def test_a_single_day_is_dated_by_its_starts(start):
    rows = [
        f"2025-01-15,{hour}:00,2025-01-{15 + hour // 23},{(hour + 1) % 24}:00,{hour % 5 + 1}"
        for hour in range(24)
    ]
    result = load("\n".join([f"{start},End date,End time,kWh", *rows]))
    assert result.starts.tolist() == [epoch("2025-01-15T05:00Z") + 3600 * n for n in range(24)]


def test_a_net_is_read_among_columns_that_add_up_to_it():
    heading = "time,total_kWh,fwd_kWh,rev_kWh,net_kWh"
    file = quarter_hours(heading, "10,10,0,10", "-2,1,3,-2", "15,15,0,15")
    assert load(file).demand_kw.tolist() == [40, -8, 60]
    unrelated = quarter_hours(heading, "30,10,0,10", "7,1,3,-2", "35,15,0,15")
    assert refusal(load, unrelated).code == "choose_column"


@pytest.mark.parametrize(
    ("heading", "labels"),
    [
        ("Code", ("A", "E")),
        ("Step", ("PT15M", "PT30M")),
        ("Code", ("E1", "E2")),
        ("Season", ("Winter", "Summer")),
        ("Flow,Code", ("Import,K", "Import,L")),
    ],
)
def test_labels_that_cannot_be_directions_get_no_note(heading, labels):
    result = load(quarter_hours(f"time,{heading},kW", f"{labels[0]},40", f"{labels[1]},60"))
    assert result.demand_kw.tolist() == [40, 60]
    assert "labelled" not in notes(result)


def test_channels_that_are_added_get_no_note_on_their_labels():
    assert "labelled" not in notes(load(nem12_channel("E1", 5) + nem12_channel("E2", 1)))


def test_doubtful_labels_in_several_columns_get_one_note():
    result = load(quarter_hours("time,Code,Kind,kW", "P,up,40", "Q,down,60"))
    assert notes(result).count("labelled") == 1
    assert "'P', 'Q' under 'Code' and 'up', 'down' under 'Kind'" in notes(result)


@pytest.mark.parametrize(
    "file",
    [
        quarter_hours("time,kW", "400", "-80", "120"),
        quarter_hours("time,Import kWh,Export kWh", "100,0", "5,15", "25,5"),
    ],
)
def test_imports_and_exports_are_each_given_as_on_a_bill(file):
    assert "130 kWh imported and 20 kWh exported" in notes(load(file))
