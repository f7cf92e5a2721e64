"""Create the table of which account reports for each transmitter."""

import sqlalchemy as sa
from alembic import op

revision = "dutycycle_0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "transmitters",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, nullable=False),
    )
