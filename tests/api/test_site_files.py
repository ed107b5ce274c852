"""Price and weather files for a stored site."""

from base64 import b64encode

from tests.rig.plant import refusal


def hourly(heading, *values, day="2026-06-30"):
    rows = (f"{day} {hour:02}:00,{value}" for hour, value in enumerate(values) if value is not None)
    return "\n".join([f"time,{heading}", *rows])


def send(plant, route, text, **options):
    body = {"name": "mine.csv", "base64": b64encode(text.encode()).decode(), "options": options}
    return plant.http.post(f"{plant.path}/{route}", json=body)


def test_a_price_file_prices_imported_intervals_and_no_live_one(plant):
    plant.put(interval_minutes=60, tariff={"energy_price_per_kwh": None})
    prices = hourly("price", 10, 20, None, 40, 50)
    detail = refusal(send(plant, "price-file", prices, price_unit="per_mwh"), 422, "no_load")
    assert "covers none" in detail
    plant.http.post(f"{plant.path}/history", content=hourly("kW", 1, 2, 3, 4)).raise_for_status()
    plant.decide(5, "2026-06-30T04:00", price_per_kwh=0.2)
    assert send(plant, "price-file", prices, price_unit="per_mwh").json() == {"priced": 4}
    found = [(row["demand_kw"], row["price_per_kwh"]) for row in plant.ledger()]
    assert found == [(1, 0.01), (2, 0.02), (3, 0.02), (4, 0.04), (5, 0.2)]


def test_a_weather_file_is_stored_unless_it_is_unclear_or_far_ahead(plant):
    unclear = send(plant, "weather-file", hourly("temperature", 68, 70, 72))
    assert unclear.json()["detail"].startswith("mine.csv: ")
    ahead = hourly("temperature °C", 20, 21, 22, day="2062-06-30")
    refusal(send(plant, "weather-file", ahead), 422, "future_timestamp")
    refusal(plant.http.get(f"{plant.path}/weather"), 404, "no_weather")
    send(plant, "weather-file", hourly("temperature", 68, 70, 72), weather_unit="fahrenheit")
    stored = plant.get("weather")
    assert (stored["since"][:16], stored["until"][:16]) == ("2026-06-30T00:00", "2026-06-30T02:00")
