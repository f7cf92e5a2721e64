"""Create the tables of import jobs and of their uploaded files."""

import sqlalchemy as sa
from alembic import op

revision = "ingestion_0010"
down_revision = "ingestion_0009"


def upgrade() -> None:
    op.create_table(
        "import_jobs",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("files", sa.JSON, nullable=False),
        sa.Column("source", sa.Text),
        sa.Column("restored_version", sa.Integer),
        sa.Column("created_at", sa.DateTime, nullable=False),
        sa.Column("actor", sa.Text, nullable=False),
        sa.Column("claim", sa.Text),
        sa.Column("claimed_until", sa.DateTime),
        sa.Column("failure", sa.Text),
        sa.Column("data_version", sa.Integer),
        sa.Column("effect_digest", sa.LargeBinary),
        sa.Column("preview", sa.JSON),
        sa.Column("report", sa.Text),
    )
    op.create_table(
        "upload_parts",
        sa.Column("job_id", sa.Text, primary_key=True),
        sa.Column("file_number", sa.Integer, primary_key=True),
        sa.Column("part_number", sa.Integer, primary_key=True),
        sa.Column("content", sa.LargeBinary, nullable=False),
    )
