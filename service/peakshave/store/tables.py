"""The schema. Instants are UTC epoch seconds. Change it only together with a migration."""

from typing import Any

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    Double,
    ForeignKey,
    Integer,
    LargeBinary,
    MetaData,
    String,
    Table,
    Text,
    false,
)

SCHEMA_VERSION = "0004"
metadata = MetaData()


def _required(name: str, kind: Any) -> Column[Any]:
    return Column(name, kind, nullable=False)


def _site_id(**options: Any) -> Column[str]:
    return Column("site_id", String(64), ForeignKey("sites.site_id", ondelete="CASCADE"), **options)


sites = Table(
    "sites",
    metadata,
    Column("site_id", String(64), primary_key=True),
    _required("name", Text),
    _required("version", Integer),
    _required("settings", Text),  # a copy of the latest version, so one locked row has it all
    Column("sigma_hat", Text),
    Column("sigma_hat_until", BigInteger),  # null until a reading ties it to a cycle
    Column("sigma_hat_sent", BigInteger),  # by the server's clock, until a reading has used it
    # The rest is derived from the ledger.
    Column("cache", Text),  # null means rebuild
    Column("decided", BigInteger),  # the interval of the latest decision
    Column("silent_from", BigInteger),
    Column("shaving", Boolean),
    Column("warned", Boolean),
    Column("watch", Text),  # JSON: a machine.alarms.Watch
)

settings = Table(
    "settings",
    metadata,
    _site_id(primary_key=True),
    Column("version", Integer, primary_key=True),
    _required("settings", Text),
)

cycles = Table(
    "cycles",
    metadata,
    _site_id(primary_key=True),
    Column("start", BigInteger, primary_key=True),
    _required("until", BigInteger),
    _required("version", Integer),  # of the settings that give its charges
    Column("draw", Double),
    Column("floor_ratio", Double),
)

readings = Table(
    "readings",
    metadata,
    _site_id(primary_key=True),
    Column("start", BigInteger, primary_key=True),
    # The best knowledge of what happened: a billing.ledger.Entry.
    _required("demand_kw", Double),
    Column("price_per_kwh", Double),
    _required("generator_kw", Double),
    _required("grid_kw", Double),
    _required("capacity_kw", Double),
    _required("fuel_per_kwh", Double),
    _required("start_cost", Double),
    _required("export_price_per_kwh", Double),
    _required("utility_peak_kw", Double),
    Column("measured_kw", Double),
    Column("run_minutes", Double),
    Column("starts", Double),
    Column("outage", Boolean, nullable=False, server_default=false()),
    Column("battery_kw", Double, nullable=False, server_default="0"),
    Column("battery_available_kw", Double, nullable=False, server_default="0"),
    Column("wear_per_kwh", Double, nullable=False, server_default="0"),
    Column("battery_soc_percent", Double),
    _required("version", Integer),
    _required("as_decided", Boolean),  # whether that is still what was asked and answered
    _required("had_forecast", Boolean),
    # JSON. What was asked and answered is never rewritten.
    Column("asked", Text),
    Column("answered", Text),
    Column("metered", Text),
    Column("uncorrected", Text),  # what stood before the first correction, so that it can be undone
    sqlite_with_rowid=False,
)

# Derived from the ledger. See store/packed_series.py.
days = Table(
    "days",
    metadata,
    _site_id(primary_key=True),
    Column("start", BigInteger, primary_key=True),
    _required("series", LargeBinary),
)

forecasts = Table(
    "forecasts",
    metadata,
    _site_id(primary_key=True),
    _required("series", LargeBinary),
)

weather = Table(
    "weather",
    metadata,
    _site_id(primary_key=True),
    _required("series", LargeBinary),
    # What was learnt from it, so that no decision repeats the fit. It may be cleared at any time.
    Column("learnt_until", BigInteger),
    Column("learnt", LargeBinary),
)

keys = Table(
    "keys",
    metadata,
    Column("key_id", String(32), primary_key=True),
    _site_id(nullable=False, index=True),
    _required("role", String(16)),
    _required("digest", String(64)),
    Column("name", Text, nullable=False, server_default=""),
    Column("issued", BigInteger),  # null for a key from before dates were kept
)

# As the utility sent them, to check the rate against.
bills = Table(
    "bills",
    metadata,
    _site_id(primary_key=True),
    Column("first_day", String(10), primary_key=True),  # as in 2026-07-01
    _required("bill", Text),  # JSON
)

# Written by the readiness check, since only a write shows that the disk has room.
heartbeat = Table(
    "heartbeat",
    metadata,
    Column("id", Integer, primary_key=True, autoincrement=False),
    _required("beats", BigInteger),
)
