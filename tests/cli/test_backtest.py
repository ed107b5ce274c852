import csv
import errno
import json
import signal
from datetime import datetime, timedelta

import pytest
from typer.testing import CliRunner

from peakshave.backtest.experiments import worst_cases
from peakshave.cli import app
from peakshave.errors import RefusedError
from peakshave.optimum.hindsight import optimum
from tests.rig.sites import settings

DEMAND = [40, 40, 60, 60, 30, 120, 80]
SITE = settings(
    name="<b>Plant</b>",
    interval_minutes=60,
    tariff={"demand_charge_per_kw": 0.7, "energy_price_per_kwh": None},
)
FLAGS = "--timezone UTC --demand-charge-per-kw 0.7 --cost-per-kwh 0.3 --energy-price-per-kwh 0.1"


def hours(header, values, first=datetime(2026, 7, 13), minutes=60):
    rows = (f"{first + timedelta(minutes=minutes * n)},{value}" for n, value in enumerate(values))
    return "\n".join([f"time,{header}", *rows])


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "site.json").write_text(json.dumps(SITE), "utf-16")
    (tmp_path / "load.csv").write_text(hours("kW", DEMAND))
    (tmp_path / "prices.csv").write_text(hours("USD/MWh", [100] * 7))
    return tmp_path


def run(line):
    return CliRunner().invoke(app, line.split(), catch_exceptions=False)


def totals(line):
    return {
        name: own["total"]
        for name, own in json.loads(run(f"{line} --json").stdout)["policies"].items()
    }


def test_the_worked_example_as_json_a_schedule_and_a_page(folder):
    result = run(
        "backtest load.csv --prices prices.csv --site site.json "
        "--json --schedule s.csv --report r.html"
    )
    policies = json.loads(result.stdout)["policies"]
    assert {name: own["total"] for name, own in policies.items()} == {
        "grid-only": 127,
        "bed": 134,
        "optimal": 104,
    }
    (cycle,) = policies["bed"]["cycles"]
    expected = {
        "start": "2026-07-01T00:00:00-04:00",
        "peak_kw": 70,
        "energy": 22,
        "demand": 49,
        "generator": 63,
        "fixed": 0,
    }
    assert (
        cycle.items()
        >= (expected | {"saving": -7, "share": -0.3043, "generator_starts": 2}).items()
    )
    assert "Unit kW, every 60 minutes" in result.stderr

    header, *rows = csv.reader((folder / "s.csv").read_text().splitlines())
    assert ",".join(header) == "timestamp,policy,demand_kw,generator_kw,grid_kw,grid_limit_kw"
    assert [float(row[3]) for row in rows if row[1] == "bed"] == [40, 40, 50, 20, 0, 50, 10]
    assert (len(rows), rows[0][5], rows[-1][1:]) == (
        21,
        "",
        ["optimal", "80.0", "10.0", "70.0", "70.0"],
    )
    page = (folder / "r.html").read_text("utf-8")
    assert "Backtest of &lt;b&gt;Plant&lt;/b&gt;" in page
    assert "<script src" not in page


def test_the_table_says_plainly_when_a_policy_loses_money(folder):
    out = run(f"backtest load.csv {FLAGS} --capacity-kw 50 --policy bed --policy auto").stdout
    assert "bed LOSES MONEY: it costs 7.00 USD more than never starting the generator." in out
    assert "auto saves 0.00 USD" in out
    assert "covers only 0.9% of the cycle from 2026-07-01" in out


def test_flags_override_the_site_file(folder):
    common = "backtest load.csv --site site.json --energy-price-per-kwh 0.1"
    assert totals(f"{common} --ramp-kw-per-hour 15")["bed"] == 135
    assert totals(f"{common} --policy fixed-limit --limit-kw 70")["fixed-limit"] == 104


def test_a_utility_rate_replaces_the_site_files_charges(folder):
    (folder / "rate.json").write_text('{"flatdemandstructure": [[{"rate": 2}]]}')
    found = totals("backtest load.csv --prices prices.csv --site site.json --urdb rate.json")
    assert found["grid-only"] == 43 + 240


def test_a_held_limit_is_set_from_the_interval_before(folder):
    # The limit of 10 holds until 120 has been seen, so capacity leaves 70; then it is 70.
    found = totals(
        f"backtest load.csv {FLAGS} --capacity-kw 50 --policy fixed-limit --limit-kw 10 --held"
    )
    assert found["fixed-limit"] == 140


def test_a_short_hole_in_the_prices_is_bridged_and_a_long_one_refused(folder):
    (folder / "prices.csv").write_text(hours("USD/MWh", [100, 100, 100, "", 100, 100, 100]))
    result = run("backtest load.csv --prices prices.csv --site site.json --json")
    assert "take the price before: 1." in result.stderr
    (folder / "prices.csv").write_text(hours("USD/MWh", [100] * 3))
    with pytest.raises(
        RefusedError, match=r"4 of 7 intervals have no price.*--energy-price-per-kwh"
    ):
        run("backtest load.csv --prices prices.csv --site site.json")


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("load.csv", "timezone: Field required.*set --timezone, --demand-charge-per-kw or --urdb"),
        (f"load.csv {FLAGS} --battery-kw 5", "set --capacity-kw, --battery-kwh$"),
        ("load.csv --site load.csv", "load.csv: is not JSON"),
        ("site.json --site site.json --schedule s.csv", "site.json: "),
        (f"load.csv {FLAGS} --capacity-kw 50 --policy fixed-limit", "--limit-kw"),
        (f"load.csv {FLAGS} --capacity-kw 50 --from 2027-01-01", "no intervals"),
        ("load.csv --site site.json --schedule load.csv", "name another file"),
        ("load.csv --site site.json --report absent/r.html", "no folder"),
        ("load.csv --site site.json --unit MW", "max_demand_kw"),
    ],
)
def test_bad_input_is_refused_by_name_and_nothing_is_written(folder, line, words):
    before = {file: file.read_bytes() for file in folder.iterdir()}
    with pytest.raises(RefusedError, match=words):
        run(f"backtest {line}")
    assert {file: file.read_bytes() for file in folder.iterdir()} == before


def test_size_gives_the_yearly_saving_at_each_capacity(folder):
    sizes = json.loads(run(f"size load.csv {FLAGS} --size-kw 50 --size-kw 10 --json").stdout)[
        "sizes"
    ]
    # The top 10 kW is needed for one hour: 7 saved for 2 of fuel. One cycle stands for twelve.
    assert [(s["capacity_kw"], s["yearly_optimal_saving"]) for s in sizes] == [(10, 60), (50, 276)]
    assert "Per added kW" in run(f"size load.csv {FLAGS}").stdout


@pytest.mark.slow
def test_the_experiments_run_on_prices_from_another_year(folder, monkeypatch):
    monkeypatch.setattr(worst_cases, "DISTRUSTS", (0.9, 1.0))  # each point takes a second
    (folder / "load.csv").write_text(hours("kW", [50, 60, 100, 70] * 12))
    (folder / "prices.csv").write_text(hours("USD/MWh", [20, 30, 40] * 16, datetime(2025, 7, 14)))
    result = run("experiments load.csv --prices prices.csv")
    assert "moved by whole 52-week years" in result.stderr
    # The optimum holds 40 kW; BED first runs below that, and so saves a little less.
    (row,) = (line.split() for line in result.stdout.splitlines() if line.startswith("All "))
    page = (folder / "experiments.html").read_text("utf-8").partition("<main>")[2]
    assert (page.count("<figure>"), page.count('class="total"')) == (12, 1)
    # The two theorems in two figures; our bound in those, and three worst forecasts.
    assert (page.count('"dash": "dash"'), page.count('"dash": "dot"')) == (4, 5)
    assert float(row[-1]) > float(row[1]) > 0


def test_a_rate_may_come_inside_a_list(folder):
    rate = {"flatdemandstructure": [[{"rate": 0, "max": 100}, {"rate": 3}]]}
    (folder / "rate.json").write_text(json.dumps([rate]))
    found = totals("backtest load.csv --prices prices.csv --site site.json --urdb rate.json")
    assert found["grid-only"] == 43 + 20 * 3


def test_prices_that_override_the_tariffs_are_named_in_the_terminal_and_the_report(folder):
    (folder / "priced.csv").write_text(hours("kW,price_per_kwh", [f"{kw},0.03" for kw in DEMAND]))
    result = run(f"backtest priced.csv {FLAGS} --capacity-kw 50 --report r.html")
    page = (folder / "r.html").read_text("utf-8").partition("<main>")[2]
    assert "in 7 of 7 intervals. To bill by the tariff, give --tariff-prices" in result.stdout
    assert "in 7 of 7 intervals.</p>" in page
    assert "HTTP" not in result.output + page
    assert "--tariff-prices" not in run(f"backtest load.csv {FLAGS} --capacity-kw 50").output


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (
            b'{\n "name": "a",\n "timezone": "UTC",\n\n}',
            "not JSON: line 3, column 19: .*comma",
        ),
        (b'{\n "name": "a"\n "timezone": "UTC"}', "not JSON: line 3, column 2"),
        (b'{\n "name": "W\xe4rme"}', "line 2 is not Unicode text"),
    ],
)
def test_a_fault_in_the_site_file_is_named_with_its_line(folder, content, words):
    (folder / "site.json").write_bytes(content)
    with pytest.raises(RefusedError, match=words):
        run("backtest load.csv --site site.json")


def test_a_capacity_in_watts_draws_a_warning_from_the_load_alone(folder):
    for command in ("backtest", "size --size-kw 10"):
        line = f"{command} load.csv {FLAGS} --capacity-kw 50000"
        result = run(line)
        assert "check_units: " in result.stderr
        assert "capacity of 50,000" in result.stdout.partition("Warning: ")[2].splitlines()[0]
        found = json.loads(run(f"{line} --json").stdout)
        assert [one["code"] for one in found["notices"]] == ["check_units"]


def test_ctrl_c_need_not_wait_for_the_solver_to_prove_the_optimum(folder, monkeypatch):
    handlers = []

    def watched(*arguments, **options):
        handlers.append(signal.getsignal(signal.SIGINT))
        return optimum(*arguments, **options)

    monkeypatch.setattr("peakshave.backtest.compare.optimum", watched)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    run(f"backtest load.csv {FLAGS} --capacity-kw 50 --exact")
    handlers.append(signal.signal(signal.SIGINT, before))
    assert handlers == [signal.SIG_DFL, signal.default_int_handler]


def test_files_are_written_even_if_nobody_reads_the_output(folder, monkeypatch):
    def closed_pipe(_):
        raise BrokenPipeError(errno.EPIPE, "Broken pipe")

    monkeypatch.setattr("peakshave.backtest.report.document.show", closed_pipe)
    run("backtest load.csv --site site.json --prices prices.csv --report r.html --schedule s.csv")
    assert {"r.html", "s.csv"} <= {file.name for file in folder.iterdir()}


def test_the_answer_says_whether_real_bills_were_checked_and_how_near_it_came(folder):
    (folder / "load.csv").write_text(hours("kW", [50] * 24 * 31, datetime(2026, 7, 1)))
    line = f"backtest load.csv {FLAGS} --capacity-kw 10"
    assert "has not been checked against a real bill" in run(line).stdout
    # 37,200 kWh at 0.1 and 50 kW at 0.7 come to 3,755, which is 6.125% below 4,000.
    (folder / "bills.csv").write_text("from,to,kWh,total\n2026-07-01,2026-07-31,37200,4000")
    checked = json.loads(run(f"{line} --bills bills.csv --json --report page.html").stdout)
    assert [one["difference"] for one in checked["bill_check"]["bills"][0]["lines"]] == [0, -245]
    assert [one["code"] for one in checked["notices"]] == ["missing_tax"]
    assert "0.00% in kWh, 6.12% in the total" in (folder / "page.html").read_text("utf-8")
