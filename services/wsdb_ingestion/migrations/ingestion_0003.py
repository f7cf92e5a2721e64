"""Note that the FCC's contours, where they were imported, may have shrunk some stations'."""

import sqlalchemy as sa
from alembic import op

revision = "ingestion_0003"
down_revision = "ingestion_0002"


def upgrade() -> None:
    op.create_table("upgrades_due", sa.Column("name", sa.Text, primary_key=True))
    op.execute(
        "INSERT INTO upgrades_due SELECT DISTINCT 'protect Class A and low-power stations in full'"
        " FROM entities WHERE kind = 'fcc-contour'"
    )
