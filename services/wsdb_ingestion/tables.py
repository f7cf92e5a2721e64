"""Ingestion's tables."""

from pathlib import Path

import sqlalchemy as sa

from wsdb_runtime.store import UtcDateTime

MIGRATIONS = Path(__file__).parent / "migrations"

metadata = sa.MetaData()

entities = sa.Table(
    "entities",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("entity", sa.LargeBinary, nullable=False),  # a ProtectedEntity
)

versions = sa.Table(
    "versions",
    metadata,
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("imported_at", UtcDateTime, nullable=False),
    sa.Column("is_demo", sa.Boolean, nullable=False),
    sa.Column("files", sa.JSON, nullable=False),
    sa.Column("counts", sa.JSON, nullable=False),
)
