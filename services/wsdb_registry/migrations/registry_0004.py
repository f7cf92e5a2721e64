"""Create the table of accounts that are, or have been, suspended."""

import sqlalchemy as sa
from alembic import op

revision = "registry_0004"
down_revision = "registry_0003"


def upgrade() -> None:
    op.create_table(
        "account_states",
        sa.Column("account", sa.Text, primary_key=True),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("reason", sa.Text),
        sa.Column("changed_at", sa.DateTime, nullable=False),
    )
