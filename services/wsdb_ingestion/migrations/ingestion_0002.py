"""Remember what each station's contour was worked out from."""

import sqlalchemy as sa
from alembic import op

revision = "ingestion_0002"
down_revision = "ingestion_0001"


def upgrade() -> None:
    op.create_table(
        "recipes",
        sa.Column("recipe", sa.LargeBinary, primary_key=True),
        sa.Column("entity_digest", sa.LargeBinary, nullable=False),
    )
