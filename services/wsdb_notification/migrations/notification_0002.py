"""Remember the trace of the action that led to each delivery."""

import sqlalchemy as sa
from alembic import op

revision = "notification_0002"
down_revision = "notification_0001"


def upgrade() -> None:
    op.add_column("deliveries", sa.Column("traceparent", sa.Text))
