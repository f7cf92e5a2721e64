"""Create the table of claims to devices that another account has registered."""

import sqlalchemy as sa
from alembic import op

revision = "registry_0003"
down_revision = "registry_0002"


def upgrade() -> None:
    op.create_table(
        "device_claims",
        sa.Column("fcc_id", sa.Text, primary_key=True),
        sa.Column("serial", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, primary_key=True, index=True),
        sa.Column("request", sa.LargeBinary, nullable=False),
        sa.Column("claimed_at", sa.DateTime, nullable=False),
    )
