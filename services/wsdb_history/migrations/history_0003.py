"""Keep with each past grant what its device asked, so that it can be replayed."""

import sqlalchemy as sa
from alembic import op

revision = "history_0003"
down_revision = "history_0002"


def upgrade() -> None:
    op.add_column("past_grants", sa.Column("question", sa.LargeBinary))
