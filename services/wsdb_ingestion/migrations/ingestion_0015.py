"""Create the record of which rules and terrain answers rested on."""

import sqlalchemy as sa
from alembic import op

revision = "ingestion_0015"
down_revision = "ingestion_0014"


def upgrade() -> None:
    op.create_table(
        "setups",
        sa.Column("since", sa.DateTime, primary_key=True),
        sa.Column("is_served", sa.Boolean, nullable=False),
        sa.Column("setup", sa.LargeBinary, nullable=False),
    )
