"""Keep each station's channel and contour, and what each claim last knew of them."""

import sqlalchemy as sa
from alembic import op

revision = "notification_0007"
down_revision = "notification_0006"


def upgrade() -> None:
    op.add_column("stations", sa.Column("contour", sa.JSON))
    op.add_column("claims", sa.Column("known_contours", sa.JSON))
