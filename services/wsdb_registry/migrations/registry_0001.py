"""Create the tables of keys, certified FCC IDs, fixed devices and orders."""

import sqlalchemy as sa
from alembic import op

revision = "registry_0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "keys",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("key_hash", sa.Text, nullable=False, unique=True),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("account", sa.Text, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("revoked_at", sa.DateTime),
    )
    op.create_table("certified", sa.Column("fcc_id", sa.Text, primary_key=True))
    op.create_table(
        "devices",
        sa.Column("fcc_id", sa.Text, primary_key=True),
        sa.Column("serial", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, nullable=False, index=True),
        sa.Column("lat", sa.Double, nullable=False),
        sa.Column("lon", sa.Double, nullable=False),
        sa.Column("agl_m", sa.Double, nullable=False),
        sa.Column("haat_m", sa.Double, nullable=False),
        sa.Column("owner_name", sa.Text, nullable=False),
        sa.Column("contact", sa.JSON, nullable=False),
        sa.Column("owner_digest", sa.LargeBinary, nullable=False),
        sa.Column("flags", sa.JSON, nullable=False),
        sa.Column("is_flagged", sa.Boolean, nullable=False),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("registered_at", sa.DateTime, nullable=False),
        sa.Column("last_seen_at", sa.DateTime),
    )
    op.create_table(
        "shared_devices",
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("row", sa.JSON, nullable=False),
    )
    op.create_table(
        "orders",
        sa.Column("fcc_id", sa.Text, primary_key=True),
        sa.Column("serial", sa.Text, primary_key=True),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("ordered_at", sa.DateTime, nullable=False),
    )
