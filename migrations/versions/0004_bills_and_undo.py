"""The utility's own bills, what a correction replaced, and each key's name and date."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("readings", sa.Column("uncorrected", sa.Text))
    op.add_column("keys", sa.Column("name", sa.Text, nullable=False, server_default=""))
    op.add_column("keys", sa.Column("issued", sa.BigInteger))
    site = sa.ForeignKey("sites.site_id", ondelete="CASCADE")
    op.create_table(
        "bills",
        sa.Column("site_id", sa.String(64), site, primary_key=True),
        sa.Column("first_day", sa.String(10), primary_key=True),
        sa.Column("bill", sa.Text, nullable=False),
    )
