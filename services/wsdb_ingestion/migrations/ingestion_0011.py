"""Create the table of sources, and let an import job apply what a refresh held back."""

import sqlalchemy as sa
from alembic import op

revision = "ingestion_0011"
down_revision = "ingestion_0010"


def upgrade() -> None:
    op.create_table(
        "sources",
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("kind", sa.Text, primary_key=True),
        sa.Column("read_at", sa.DateTime),
        sa.Column("tried_at", sa.DateTime),
        sa.Column("failure", sa.Text),
        sa.Column("ending", sa.JSON),
        sa.Column("held_since", sa.DateTime),
        sa.Column("held_reason", sa.Text),
        sa.Column("held_records", sa.JSON),
    )
    op.add_column("import_jobs", sa.Column("held_kind", sa.Text))
