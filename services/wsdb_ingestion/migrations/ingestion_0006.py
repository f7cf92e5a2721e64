"""Create the tables of fixed devices' sites, and of the devices that registrations cut off."""

import sqlalchemy as sa
from alembic import op

revision = "ingestion_0006"
down_revision = "ingestion_0005"


def upgrade() -> None:
    op.create_table(
        "device_sites",
        sa.Column("device", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, nullable=False),
        sa.Column("lat", sa.Double, nullable=False),
        sa.Column("lon", sa.Double, nullable=False),
    )
    op.create_index("device_sites_by_place", "device_sites", ["lat", "lon"])
    op.create_table(
        "cut_offs",
        sa.Column("registration_id", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, primary_key=True),
        sa.Column("fcc_id", sa.Text, primary_key=True),
        sa.Column("serial", sa.Text, primary_key=True),
        sa.Column("lost_channels", sa.JSON, nullable=False),
        sa.Column("reduced_channels", sa.JSON, nullable=False),
        sa.Column("has_no_channel_left", sa.Boolean, nullable=False),
        sa.Column("is_foreseen", sa.Boolean, nullable=False),
        sa.Column("data_version", sa.Integer, nullable=False),
        sa.Column("found_at", sa.DateTime, nullable=False),
    )
