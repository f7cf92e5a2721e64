"""Add the members of accounts, and the sessions of people who have signed in."""

import sqlalchemy as sa
from alembic import op

revision = "registry_0013"
down_revision = "registry_0012"


def upgrade() -> None:
    op.create_table(
        "members",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, nullable=False, index=True),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("email", sa.Text, nullable=False, index=True),
        sa.Column("invited_by", sa.Text, nullable=False),
        sa.Column("invited_at", sa.DateTime, nullable=False),
        sa.Column("lapses_at", sa.DateTime),
        sa.Column("issuer", sa.Text),
        sa.Column("subject", sa.Text, index=True),
        sa.Column("signed_in_at", sa.DateTime),
    )
    op.create_table(
        "sessions",
        sa.Column("token_hash", sa.Text, primary_key=True),
        sa.Column("issuer", sa.Text, nullable=False),
        sa.Column("subject", sa.Text, nullable=False, index=True),
        sa.Column("verified_email", sa.Text),
        sa.Column("member_id", sa.Text, index=True),
        sa.Column("expires_at", sa.DateTime, nullable=False),
    )
