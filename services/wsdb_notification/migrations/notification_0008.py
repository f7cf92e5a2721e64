"""Let a subscription turn down the weekly digest."""

import sqlalchemy as sa
from alembic import op

revision = "notification_0008"
down_revision = "notification_0007"


def upgrade() -> None:
    column = sa.Column("wants_digest", sa.Boolean, nullable=False, server_default=sa.true())
    op.add_column("subscriptions", column)
