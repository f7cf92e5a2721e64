"""Create the table of the call signs that each account is approved to book under."""

import sqlalchemy as sa
from alembic import op

revision = "ingestion_0007"
down_revision = "ingestion_0006"


def upgrade() -> None:
    op.create_table(
        "approved_callsigns",
        sa.Column("account", sa.Text, primary_key=True),
        sa.Column("callsign", sa.Text, primary_key=True),
        sa.Column("approved_at", sa.DateTime, nullable=False),
    )
