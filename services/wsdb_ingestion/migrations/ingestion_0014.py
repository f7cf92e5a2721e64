"""Let an error report hold the values that it proposes, and say how it was settled."""

import sqlalchemy as sa
from alembic import op

revision = "ingestion_0014"
down_revision = "ingestion_0013"


def upgrade() -> None:
    op.add_column(
        "error_reports", sa.Column("changes", sa.JSON, nullable=False, server_default="{}")
    )
    op.add_column("error_reports", sa.Column("decision", sa.Text))
