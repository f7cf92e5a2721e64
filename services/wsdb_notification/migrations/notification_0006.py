"""Give claims a table, so that a subscription can make many, and note which addresses fail."""

import sqlalchemy as sa
from alembic import op

revision = "notification_0006"
down_revision = "notification_0005"

MOVED = "callsign, is_approved, rejection, station, facility_id, warning, is_match_due"


def upgrade() -> None:
    op.create_table(
        "claims",
        sa.Column("subscription_id", sa.Text, primary_key=True),
        sa.Column("callsign", sa.Text, primary_key=True),
        sa.Column("position", sa.Integer, nullable=False, server_default="0"),
        sa.Column("is_addition", sa.Boolean, nullable=False, server_default=sa.false()),
        sa.Column("is_approved", sa.Boolean, nullable=False),
        sa.Column("rejection", sa.Text),
        sa.Column("station", sa.Text, index=True),
        sa.Column("facility_id", sa.Text, index=True),
        sa.Column("warning", sa.Text),
        sa.Column("is_match_due", sa.Boolean, nullable=False, server_default=sa.true()),
    )
    op.execute(
        f"INSERT INTO claims (subscription_id, {MOVED})"
        f" SELECT id, {MOVED} FROM subscriptions WHERE callsign IS NOT NULL"
    )
    op.drop_index("ix_subscriptions_callsign", "subscriptions")
    for name in MOVED.split(", "):
        op.drop_column("subscriptions", name)
    for address in ("email", "webhook_url"):
        op.add_column("subscriptions", sa.Column(f"{address}_failure", sa.Text))
        op.add_column("subscriptions", sa.Column(f"{address}_failing_since", sa.DateTime))
