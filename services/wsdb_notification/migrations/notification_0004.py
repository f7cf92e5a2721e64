"""Remember whose action caused each delivery, and index deliveries by their account."""

import sqlalchemy as sa
from alembic import op

revision = "notification_0004"
down_revision = "notification_0003"


def upgrade() -> None:
    op.add_column("deliveries", sa.Column("caused_by", sa.Text))
    op.create_index("deliveries_of_account", "deliveries", ["account", "state"])
    op.create_index("inquiries_of_notice", "inquiries", ["notice_id", "asker"])
