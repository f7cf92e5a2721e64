"""Let an import job be the record of a command."""

import sqlalchemy as sa
from alembic import op

revision = "ingestion_0013"
down_revision = "ingestion_0012"


def upgrade() -> None:
    op.add_column("import_jobs", sa.Column("command", sa.Text))
