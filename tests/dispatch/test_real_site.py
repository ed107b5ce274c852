import json
from datetime import UTC, datetime

import pytest

from peakshave.backtest.compare import compare
from peakshave.billing.cycle import with_tariff_prices
from peakshave.billing.ledger import LoadSeries
from peakshave.files import LoadOptions, read_load
from peakshave.settings.site import Site
from tests.rig.sites import instant

ENGINE = {"capacity_kw": 250, "min_load_kw": 75, "min_run_minutes": 120, "start_cost": 10}


@pytest.mark.slow
@pytest.mark.real_data
def test_the_service_and_the_backtest_agree_on_a_real_site_tariff_and_engine(plant, real_data):
    rate = json.loads((real_data / "tariffs/pge_e19_2019.json").read_text())
    tariff = {"demand_charge_per_kw": None, "energy_price_per_kwh": None, "urdb": rate}
    plant.put(
        timezone="UTC",
        interval_minutes=60,
        tariff=tariff,
        generator=ENGINE,
        policy={"name": "auto"},
    )
    site = Site(
        **{name: value for name, value in plant.get("").items() if name in Site.model_fields}
    )
    read = read_load((real_data / "sites/cambridge_b21.csv").read_bytes(), "UTC", 60, LoadOptions())
    load = LoadSeries(read.starts, read.demand_kw, read.demand_kw * float("nan"))
    load = load.between(instant("2018-04-01T00:00:00Z"), instant("2018-06-01T00:00:00Z"))

    readings = [
        {
            "site_id": "plant",
            "timestamp": datetime.fromtimestamp(start, UTC).isoformat(),
            "demand_kw": kw,
        }
        for start, kw in zip(load.starts.tolist(), load.demand_kw.tolist(), strict=True)
    ]
    results = plant.http.post("/v1/readings", json={"readings": readings}).json()["results"]
    backtest = compare(site, with_tariff_prices(site, load), ["auto"])
    outputs = backtest.results["auto"].ledger["generator_kw"].tolist()
    assert [result["decision"]["generator_kw"] for result in results] == outputs
    cycles = plant.get("cycles")["items"]
    assert [c["cost"]["total"] for c in cycles] == [
        c.total for c in backtest.figures()["auto"].cycles
    ]
    assert [len(cycle["demand_charges"]) for cycle in cycles] == [2, 3]
    assert cycles[1]["savings"] > 0
