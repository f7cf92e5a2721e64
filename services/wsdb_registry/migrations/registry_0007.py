"""Create the tables of interference reports."""

import sqlalchemy as sa
from alembic import op

revision = "registry_0007"
down_revision = "registry_0006"


def upgrade() -> None:
    op.create_table(
        "interference_reports",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, nullable=False, index=True),
        sa.Column("callsign", sa.Text, nullable=False),
        sa.Column("channel", sa.Integer, nullable=False),
        *(sa.Column(name, sa.Double, nullable=False) for name in ("lat", "lon", "radius_km")),
        *(sa.Column(name, sa.DateTime, nullable=False) for name in ("start", "end", "filed_at")),
        sa.Column("closed_at", sa.DateTime),
        *(sa.Column(name, sa.JSON, nullable=False) for name in ("contact", "findings")),
    )
    op.create_table(
        "reported_devices",
        sa.Column("report_id", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, primary_key=True, index=True),
        sa.Column("fcc_id", sa.Text, primary_key=True, index=True),
        sa.Column("serial", sa.Text, primary_key=True),
        sa.Column("email", sa.Text),
    )
    op.create_table(
        "report_steps",
        sa.Column("report_id", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("at", sa.DateTime, nullable=False),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("kind", "account", "role", "text")),
        *(sa.Column(name, sa.Text) for name in ("fcc_id", "serial")),
        sa.Column("operators", sa.JSON),
        sa.Column("told", sa.JSON, nullable=False),
    )
