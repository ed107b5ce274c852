"""Sites, their settings, cycles, ledger, forecasts and keys."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None


def required(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names]


def optional(kind: Any, *names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind) for name in names]


def site_id(**options: Any) -> sa.Column[str]:
    site = sa.ForeignKey("sites.site_id", ondelete="CASCADE")
    return sa.Column("site_id", sa.String(64), site, **options)


def upgrade() -> None:
    op.create_table(
        "sites",
        sa.Column("site_id", sa.String(64), primary_key=True),
        *required(sa.Text, "name"),
        *required(sa.Integer, "version"),
        *optional(sa.BigInteger, "sigma_hat_until", "sigma_hat_sent", "decided", "silent_from"),
        *optional(sa.Boolean, "shaving", "warned"),
        *required(sa.Text, "settings"),
        *optional(sa.Text, "sigma_hat", "cache"),
    )
    op.create_table(
        "settings",
        site_id(primary_key=True),
        sa.Column("version", sa.Integer, primary_key=True),
        *required(sa.Text, "settings"),
    )
    op.create_table(
        "cycles",
        site_id(primary_key=True),
        sa.Column("start", sa.BigInteger, primary_key=True),
        *required(sa.BigInteger, "until"),
        *required(sa.Integer, "version"),
        *optional(sa.Double, "draw", "floor_ratio"),
    )
    op.create_table(
        "readings",
        site_id(primary_key=True),
        sa.Column("start", sa.BigInteger, primary_key=True),
        *required(sa.Double, "demand_kw"),
        *optional(sa.Double, "price_per_kwh"),
        *required(sa.Double, "generator_kw", "grid_kw", "capacity_kw", "fuel_per_kwh"),
        *required(sa.Double, "start_cost", "export_price_per_kwh", "utility_peak_kw"),
        *optional(sa.Double, "measured_kw"),
        *required(sa.Integer, "version"),
        *required(sa.Boolean, "as_decided", "had_forecast"),
        *optional(sa.Text, "asked", "answered", "metered"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "days",
        site_id(primary_key=True),
        sa.Column("start", sa.BigInteger, primary_key=True),
        *required(sa.LargeBinary, "series"),
    )
    op.create_table("forecasts", site_id(primary_key=True), *required(sa.LargeBinary, "series"))
    op.create_table(
        "keys",
        sa.Column("key_id", sa.String(32), primary_key=True),
        site_id(nullable=False, index=True),
        *required(sa.String(16), "role"),
        *required(sa.String(64), "digest"),
    )
    heartbeat = op.create_table(
        "heartbeat",
        sa.Column("id", sa.Integer, primary_key=True, autoincrement=False),
        *required(sa.BigInteger, "beats"),
    )
    op.bulk_insert(heartbeat, [{"id": 1, "beats": 0}])
