import csv
import shlex

import pytest

from tests.files.samples import epoch, load, prices, refusal

pytestmark = pytest.mark.real_data
BERLIN, PACIFIC = "Europe/Berlin", "America/Los_Angeles"


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


@pytest.mark.parametrize(
    ("name", "zone", "options", "start", "count", "first_kw"),
    [
        ("green_button_espi_hourly.xml", "America/New_York", {}, "2014-06-01T04:00Z", 720, 0.861),
        # 12,672 rows, of which four are zeros in the hour that clocks skip.
        ("lastgang_no_header.csv", BERLIN, {"unit": "kW"}, "2011-12-31T23:00Z", 12668, 19.2),
        ("lastgang_with_header.csv", BERLIN, {}, "2020-12-31T23:00Z", 11964, 146.72),
        ("pge_interval_15min.csv", PACIFIC, {}, "2025-01-15T08:00Z", 33 * 96, 0.75 * 4),
        ("pge_interval_import_export.csv", PACIFIC, {}, "2025-02-17T08:00Z", 12 * 24, 1.39),
        ("uk_half_hourly_wide.csv", "Europe/London", {"meter": "3"}, "2019-11-13T00:00Z", 48, 4.8),
    ],
)
def test_load_exports_read_without_gaps(real_data, name, zone, options, start, count, first_kw):
    file = (real_data / "exports" / name).read_bytes()
    result = load(file, zone, **options)
    assert (result.starts[0], len(result.starts)) == (epoch(start), count)
    assert (result.demand_kw[0], result.understood.gaps) == (pytest.approx(first_kw), 0)
    for option in options:
        assert f"--{option}" in refusal(load, file, zone).detail


@pytest.mark.parametrize(
    ("name", "zone", "hours"),
    [("entsoe_de_lu_2024.csv", None, 5654), ("smard_prices_2024.csv", "Deutschland", 2204)],
)
def test_german_price_exports_match_the_plain_series(real_data, name, zone, hours):
    plain = rows_of(real_data / "prices" / "germany_dam_2024.csv")[:hours]
    result = prices((real_data / "exports" / name).read_bytes(), BERLIN, price_zone=zone)
    found = result.at([epoch(row["timestamp"]) for row in plain], 60)
    assert found == pytest.approx([float(row["price_per_kwh"]) for row in plain])


@pytest.mark.parametrize(("day", "hours"), [("20191103", 25), ("20200308", 23)])
def test_nyiso_days_of_clock_changes_keep_every_hour(real_data, day, hours):
    path = real_data / "exports" / f"nyiso_{day}damlbmp_zone.csv"
    expected = [float(r["LBMP ($/MWHr)"]) / 1000 for r in rows_of(path) if r["Name"] == "N.Y.C."]
    result = prices(path.read_bytes(), price_zone="N.Y.C.")
    assert f"{result.understood.start:%Y%m%d%H}" == f"{day}00"
    assert (
        result.at(result.per_kwh.starts[0] + range(0, hours * 3600, 3600), 60).tolist() == expected
    )


def figures_of(case, folder):
    """Reads a case with its flags, and returns its figures as expected.csv names them."""
    words = shlex.split(case["flags"])
    options = {k[2:].replace("-", "_"): v for k, v in zip(words[::2], words[1::2], strict=True)}
    file, zone = (folder / case["file"]).read_bytes(), case["timezone"]
    minutes = int(case["interval_minutes"])
    if case["kind"].startswith("refuse:"):
        units = (options.get("unit"), "kWh")
        details = [refusal(load, file, zone, minutes, unit=unit).detail for unit in units]
        assert all(case["kind"].removeprefix("refuse:") in detail for detail in details)
        return {}
    priced = case["kind"] == "prices"
    result = (
        load((folder / case["load"]).read_bytes(), zone, minutes)
        if priced
        else load(file, zone, minutes, **options)
    )
    kwh = result.demand_kw * minutes / 60
    figures = {"intervals": len(kwh), "total_kwh": kwh.sum(), "peak_kw": result.demand_kw.max()}
    if priced:
        figures["energy_cost"] = kwh @ prices(file, zone, **options).at(result.starts, minutes)
    return figures


@pytest.mark.parametrize("collection", ["cases", "file_faults"])
def test_every_case_from_the_field_gives_its_figures(real_data, collection):
    folder = real_data / collection
    cases = [case for case in rows_of(folder / "expected.csv") if case["kind"] != "urdb"]
    assert cases
    for case in cases:
        for name, found in figures_of(case, folder).items():
            interpolated = name == "peak_kw" and "cumulative" in case["flags"]
            expected = pytest.approx(float(case[name]), abs=0.005, rel=0.02 if interpolated else 0)
            assert found == expected, (case["file"], name)


@pytest.mark.slow
def test_plain_sites_and_prices_read_exactly_with_no_options(real_data):
    for site in rows_of(real_data / "sites" / "index.csv"):
        path = real_data / "sites" / site["file"]
        result, rows = load(path.read_bytes(), site["timezone"]), rows_of(path)
        assert result.doubts == []
        assert result.interval_minutes == int(site["interval_minutes"])
        assert result.starts.tolist() == [epoch(row["timestamp"]) for row in rows]
        assert result.demand_kw.tolist() == [float(row["demand_kw"]) for row in rows]
        assert result.price_per_kwh.tolist() == [float(row["price_per_kwh"]) for row in rows]
    for path in (real_data / "prices").glob("*.csv"):
        rows = rows_of(path)
        found = prices(path.read_bytes()).at([epoch(row["timestamp"]) for row in rows], 60)
        assert found.tolist() == [float(row["price_per_kwh"]) for row in rows]
