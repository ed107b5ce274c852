"""The battery's part in each interval, and each site's outdoor temperatures."""

import sqlalchemy as sa
from alembic import op

revision = "0003"
down_revision = "0002"


def upgrade() -> None:
    for name in ("battery_kw", "battery_available_kw", "wear_per_kwh"):
        op.add_column("readings", sa.Column(name, sa.Double, nullable=False, server_default="0"))
    op.add_column("readings", sa.Column("battery_soc_percent", sa.Double))
    site = sa.ForeignKey("sites.site_id", ondelete="CASCADE")
    op.create_table(
        "weather",
        sa.Column("site_id", sa.String(64), site, primary_key=True),
        sa.Column("series", sa.LargeBinary, nullable=False),
        sa.Column("learnt_until", sa.BigInteger),
        sa.Column("learnt", sa.LargeBinary),
    )
