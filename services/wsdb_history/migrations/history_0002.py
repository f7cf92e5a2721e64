"""Keep each device's last refusal, the exact time of its last grant, and what caused each loss."""

import sqlalchemy as sa
from alembic import op

revision = "history_0002"
down_revision = "history_0001"


def upgrade() -> None:
    op.create_table(
        "last_refusals",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, nullable=False, index=True),
        sa.Column("fcc_id", sa.Text, nullable=False),
        sa.Column("serial", sa.Text, nullable=False),
        sa.Column("search_text", sa.Text, nullable=False),
        sa.Column("refused_at_us", sa.BigInteger, nullable=False),
        sa.Column("code", sa.Integer, nullable=False),
        sa.Column("cause", sa.Text, nullable=False),
        sa.Column("message", sa.Text, nullable=False),
        sa.Column("device_class", sa.Text),
        sa.Column("lat", sa.Double),
        sa.Column("lon", sa.Double),
    )
    op.add_column("current_grants", sa.Column("microsecond", sa.Integer))
    op.add_column("grant_losses", sa.Column("entity_ids", sa.Text))
