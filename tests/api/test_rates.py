from tests.rig.plant import refusal

WEEKDAYS = ["mon", "tue", "wed", "thu", "fri"]


def laid_out(http, **tariff):
    response = http.post("/v1/rates/layout", json={"tariff": tariff})
    assert response.status_code == 200, response.text
    return response.json()


def day(layout, month):
    return [tuple(stretch.values()) for stretch in layout["months"][month - 1]]


def test_a_tariff_is_laid_out_by_month_and_hour_with_like_days_together(app_client):
    summer = {"months": [7], "days": WEEKDAYS}
    weekdays, others = laid_out(
        app_client,
        demand_charge_per_kw=10,
        demand_charges=[
            {"name": "noon", "per_kw": 5, "when": [summer | {"from_hour": 11, "to_hour": 13}]}
        ],
        energy_prices=[
            summer | {"from_hour": 12, "to_hour": 17.5, "price_per_kwh": 0.3},
            summer | {"from_hour": 8, "to_hour": 20, "price_per_kwh": 0.2},
        ],
    )["layouts"]
    assert (weekdays["days"], others["days"]) == (WEEKDAYS, ["sat", "sun", "holiday"])
    assert day(weekdays, 7) == [
        (0, 8, None, 10),
        (8, 11, 0.2, 10),
        (11, 12, 0.2, 15),
        (12, 13, 0.3, 15),
        (13, 17.5, 0.3, 10),
        (17.5, 20, 0.2, 10),
        (20, 24, None, 10),
    ]
    assert day(weekdays, 6) == day(others, 7) == [(0, 24, None, 10)]


def test_an_openei_rate_is_laid_out_as_the_charges_that_it_is_translated_into(app_client):
    rate = {
        "flatdemandstructure": [[{"rate": 9}]],
        "energyratestructure": [[{"rate": 0.1}], [{"rate": 0.2, "adj": 0.01}]],
        "energyweekdayschedule": [[0] * 16 + [1] * 5 + [0] * 3] * 12,
        "energyweekendschedule": [[0] * 24] * 12,
        "demandreactivepowercharge": 1,
    }
    found = laid_out(app_client, urdb=rate)
    assert day(found["layouts"][0], 1) == [(0, 16, 0.1, 9), (16, 21, 0.21, 9), (21, 24, 0.1, 9)]
    assert found["left_out"] == ["a reactive power charge (demandreactivepowercharge)"]
    assert laid_out(app_client, **found["charges"])["layouts"] == found["layouts"]


def test_a_faulty_tariff_is_refused_by_the_path_that_it_has_in_a_site(app_client):
    tariff = {"demand_charges": [{"name": "a", "per_kw": 1, "when": [{"to_hour": 0}]}]}
    response = app_client.post("/v1/rates/layout", json={"tariff": tariff})
    assert refusal(response, 422, "invalid_field").startswith("tariff.demand_charges.0.when.0: ")


def test_a_rate_alone_draws_the_doubts_that_it_draws_in_a_site(plant):
    slips = {"demand_charge_per_kw": 2000, "energy_price_per_kwh": 12}
    doubts = laid_out(plant.http, **slips)["doubts"]
    assert [doubt["values"]["price"] for doubt in doubts] == [12, 2000]
    assert plant.put(tariff=slips, policy={"name": "auto"}).get("")["notices"] == doubts
