import json

import pytest

from tests.backtest.report.test_answer import ENGINE, day, write_load
from tests.cli.test_backtest import run


@pytest.mark.slow
def test_a_year_that_used_all_its_permitted_hours_is_not_scaled_up_past_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    # January's peak is worth shaving in hindsight, but is not above the limit.
    peaks = {day(month, number): 110 for month in range(2, 13) for number in (1, 2)}
    write_load(day(1), day(1, year=2027), {day(1): 100} | peaks)
    line = f"backtest load.csv {ENGINE} --site site.json --limit-kw 100 --json"
    permit = {"max_demand_kw": 200, "generator": {"max_hours_per_year": 22}}
    (tmp_path / "site.json").write_text(json.dumps(permit | {"policy": {"name": "fixed-limit"}}))
    yearly = json.loads(run(line).stdout)["yearly"]
    # Each of eleven months shaves 10 kW for two hours, which saves 100 and costs 4 more in fuel.
    assert (yearly["generator_hours"], yearly["saving"]) == (22, 11 * 96)
