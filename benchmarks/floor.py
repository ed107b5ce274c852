"""The least that a durable service could do: a bare FastAPI route and one SQLite transaction."""

import sqlite3
import sys

import uvicorn
from fastapi import FastAPI
from pydantic import BaseModel

app = FastAPI()
_, _, port, file = sys.argv
database = sqlite3.connect(file, check_same_thread=False, isolation_level="IMMEDIATE")
database.executescript(
    "PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE readings (time, demand, price)"
)


class Reading(BaseModel):
    timestamp: str
    demand_kw: float
    price_per_kwh: float


@app.get("/readyz")
def ready() -> None: ...


@app.post("/v1/sites/{site_id}/readings", status_code=201)
def post(site_id: str, reading: Reading) -> Reading:
    with database:
        database.execute("INSERT INTO readings VALUES (?, ?, ?)", tuple(dict(reading).values()))
    return reading


uvicorn.run(app, port=int(port), log_level="error")
