"""Note which accounts are suspended."""

import sqlalchemy as sa
from alembic import op

revision = "notification_0009"
down_revision = "notification_0008"


def upgrade() -> None:
    op.create_table(
        "account_states",
        sa.Column("account", sa.Text, primary_key=True),
        sa.Column("revision", sa.Integer, nullable=False),
        sa.Column("is_suspended", sa.Boolean, nullable=False),
    )
