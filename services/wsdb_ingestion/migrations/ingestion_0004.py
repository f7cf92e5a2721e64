"""Create the tables of suspended accounts and of the protections withheld from them."""

import sqlalchemy as sa
from alembic import op

revision = "ingestion_0004"
down_revision = "ingestion_0003"


def upgrade() -> None:
    op.create_table(
        "account_states",
        sa.Column("account", sa.Text, primary_key=True),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("is_suspended", sa.Boolean, nullable=False),
    )
    op.create_table(
        "withheld_entities",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, nullable=False, index=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("rows", sa.JSON, nullable=False),
        sa.Column("entity", sa.LargeBinary, nullable=False),
    )
