"""Create the tables of protected entities, their history, registrations and corrections."""

import sqlalchemy as sa
from alembic import op

revision = "ingestion_0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "entities",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("since_version", sa.Integer, nullable=False, index=True),
        sa.Column("kind", sa.Text, nullable=False, index=True),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("name", sa.Text, nullable=False, index=True),
        sa.Column("expires_at", sa.DateTime, index=True),
        sa.Column("digest", sa.LargeBinary, nullable=False),
        sa.Column("rows", sa.JSON, nullable=False),
        sa.Column("entity", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "past_entities",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("since_version", sa.Integer, primary_key=True),
        sa.Column("until_version", sa.Integer, nullable=False, index=True),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("source", sa.Text, nullable=False),
        sa.Column("rows", sa.JSON, nullable=False),
        sa.Column("entity", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "versions",
        sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
        sa.Column("made_at", sa.DateTime, nullable=False),
        sa.Column("note", sa.Text, nullable=False),
        sa.Column("is_demo", sa.Boolean, nullable=False),
        sa.Column("stations_checked_at", sa.DateTime),
        sa.Column("checksum", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "registrations",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("subject", sa.Text, nullable=False),
        sa.Column("account", sa.Text, nullable=False, index=True),
        sa.Column("details", sa.JSON, nullable=False),
        sa.Column("flags", sa.JSON, nullable=False),
        sa.Column("is_flagged", sa.Boolean, nullable=False),
        sa.Column("registered_at", sa.DateTime, nullable=False),
        sa.Column("expires_at", sa.DateTime),
    )
    op.create_table(
        "error_reports",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, nullable=False, index=True),
        sa.Column("entity_id", sa.Text, nullable=False),
        sa.Column("disputed", sa.JSON, nullable=False),
        sa.Column("description", sa.Text, nullable=False),
        sa.Column("reported_at", sa.DateTime, nullable=False),
        sa.Column("outcome", sa.Text),
    )
    op.create_table(
        "corrections",
        sa.Column("fingerprint", sa.Text, primary_key=True),
        sa.Column("row", sa.JSON),
    )
    op.create_table(
        "peers",
        sa.Column("url", sa.Text, primary_key=True),
        sa.Column("version", sa.Integer, nullable=False),
        sa.Column("checksum", sa.LargeBinary, nullable=False),
    )
