"""Keep the centres of population."""

import sqlalchemy as sa
from alembic import op

revision = "ingestion_0016"
down_revision = "ingestion_0015"


def upgrade() -> None:
    op.create_table(
        "population",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("centres", sa.LargeBinary, nullable=False),
    )
