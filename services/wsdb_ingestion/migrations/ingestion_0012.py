"""Create the table in which a very large change waits to be put in force, a step at a time."""

import sqlalchemy as sa
from alembic import op

revision = "ingestion_0012"
down_revision = "ingestion_0011"


def upgrade() -> None:
    op.create_table(
        "staged_steps",
        sa.Column("change_id", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
