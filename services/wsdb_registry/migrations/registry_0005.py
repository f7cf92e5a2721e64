"""Create the tables of current grants and of the areas that protected entities reach."""

import sqlalchemy as sa
from alembic import op

revision = "registry_0005"
down_revision = "registry_0004"


def upgrade() -> None:
    op.create_table(
        "current_grants",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("cell", sa.BigInteger, nullable=False),
        sa.Column("lat", sa.Double, nullable=False),
        sa.Column("lon", sa.Double, nullable=False),
        sa.Column("radius_km", sa.Double, nullable=False),
        sa.Column("data_version", sa.BigInteger, nullable=False),
        sa.Column("granted_at_s", sa.BigInteger, nullable=False),
        sa.Column("event_id", sa.Text, nullable=False),
        sa.Column("message", sa.LargeBinary, nullable=False),
        sa.Column("device", sa.BigInteger, nullable=False, index=True),
        sa.Column("intervals", sa.LargeBinary, nullable=False),
    )
    op.create_index("current_grants_by_cell", "current_grants", ["cell", "key"])
    op.create_table(
        "protected_areas",
        sa.Column("entity_id", sa.Text, primary_key=True),
        sa.Column("circles", sa.LargeBinary, nullable=False),
        sa.Column("is_nationwide", sa.Boolean, nullable=False),
        sa.Column("data_version", sa.BigInteger, index=True),
        sa.Column("searched_at", sa.DateTime, index=True),
    )
