"""Keep each certified FCC ID's source and classes, and flags on devices that need not register."""

import sqlalchemy as sa
from alembic import op

revision = "registry_0010"
down_revision = "registry_0009"


def upgrade() -> None:
    # SQLite cannot change a primary key, so the table is made again.
    fcc_ids = op.get_bind().scalars(sa.text("SELECT fcc_id FROM certified")).all()
    op.drop_table("certified")
    certified = op.create_table(
        "certified",
        sa.Column("fcc_id", sa.Text, primary_key=True),
        sa.Column("source", sa.Text, primary_key=True, server_default="imported"),
        sa.Column("equipment_classes", sa.JSON, nullable=False, server_default="[]"),
    )
    op.bulk_insert(certified, [{"fcc_id": each} for each in fcc_ids])
    op.create_table(
        "certified_checks",
        sa.Column("source", sa.Text, primary_key=True),
        sa.Column("at", sa.DateTime, nullable=False),
    )
    for column in (
        sa.Column("flags", sa.JSON, nullable=False, server_default="[]"),
        sa.Column("is_flagged", sa.Boolean, nullable=False, server_default=sa.false()),
    ):
        op.add_column("unregistered_devices", column)
