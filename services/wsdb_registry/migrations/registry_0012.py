"""Give keys a label, an expiry, a radio and a time of last use, and requests an account."""

import sqlalchemy as sa
from alembic import op

revision = "registry_0012"
down_revision = "registry_0011"


def upgrade() -> None:
    for column in (
        sa.Column("label", sa.Text, nullable=False, server_default=""),
        sa.Column("expires_at", sa.DateTime),
        sa.Column("fcc_id", sa.Text),
        sa.Column("serial", sa.Text),
        sa.Column("last_used_at", sa.DateTime),
    ):
        op.add_column("keys", column)
    op.create_index("ix_keys_role", "keys", ["role"])
    op.create_index("keys_by_radio", "keys", ["account", "fcc_id", "serial"])
    op.create_index("keys_by_expiry", "keys", ["fcc_id", "revoked_at", "expires_at"])
    op.add_column("key_requests", sa.Column("account", sa.Text))
