"""Keep the reason for which a claim to a station was rejected."""

import sqlalchemy as sa
from alembic import op

revision = "notification_0005"
down_revision = "notification_0004"


def upgrade() -> None:
    op.add_column("subscriptions", sa.Column("rejection", sa.Text))
