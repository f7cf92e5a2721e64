"""List the stations in force, and note which of them each claim means."""

import sqlalchemy as sa
from alembic import op

revision = "notification_0003"
down_revision = "notification_0002"


def upgrade() -> None:
    op.create_table(
        "stations",
        sa.Column("entity_id", sa.Text, primary_key=True),
        sa.Column("callsign", sa.Text, nullable=False),
        sa.Column("base", sa.Text, nullable=False, index=True),
        sa.Column("country", sa.Text, nullable=False),
        sa.Column("facility_id", sa.Text, index=True),
    )
    for name in ("station", "facility_id", "warning"):
        op.add_column("subscriptions", sa.Column(name, sa.Text))
    op.add_column(
        "subscriptions",
        sa.Column("is_match_due", sa.Boolean, nullable=False, server_default=sa.true()),
    )
