"""One site as its controller sees it."""

from datetime import UTC, datetime, timedelta

from tests.rig.sites import JULY, settings


class Plant:
    def __init__(self, http, site_id="plant"):
        self.http, self.path = http, f"/v1/sites/{site_id}"
        self.clock, self.minutes = datetime.fromisoformat(JULY), 15

    def put(self, query="", **changes):
        response = self.http.put(self.path + query, json=settings(**changes))
        assert response.is_success, response.text
        self.minutes = response.json()["interval_minutes"]
        self.warnings = response.json()["warnings"]
        return self

    def send(self, demand_kw, at=None, **more):
        """Posts for the interval after the last one that was answered, or for `at`."""
        body = {"timestamp": at or self.clock.isoformat(), "demand_kw": demand_kw, **more}
        response = self.http.post(f"{self.path}/readings", json=body)
        if response.status_code == 201:
            start = datetime.fromisoformat(response.json()["timestamp"]).astimezone(UTC)
            self.clock = start + timedelta(minutes=self.minutes)
        return response

    def decide(self, *arguments, **more):
        response = self.send(*arguments, **more)
        assert response.status_code == 201, response.text
        return response.json()

    def split(self, *arguments, **more):
        decision = self.decide(*arguments, **more)
        return decision["generator_kw"], decision["grid_kw"]

    def meter(self, at, **values):
        response = self.http.put(f"{self.path}/readings/{at}", json=values)
        assert response.status_code == 200, response.text
        return response.json()

    def get(self, path, **query):
        response = self.http.get(f"{self.path}/{path}".rstrip("/"), params=query)
        assert response.status_code == 200, response.text
        return response.json()

    def cycle(self, which="current"):
        return self.get(f"cycles/{which}")

    def ledger(self):
        return self.get("readings", limit=10_000)["items"]


def refusal(response, status, code):
    """Checks a problem's shape, and returns its detail."""
    assert response.status_code == status, response.text
    assert response.headers["content-type"] == "application/problem+json"
    problem = response.json()
    assert (problem["status"], problem["code"]) == (status, code), problem
    return problem["detail"]
