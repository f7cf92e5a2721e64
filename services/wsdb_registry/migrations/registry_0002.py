"""Create the tables of geo-fences and high-site plans."""

import sqlalchemy as sa
from alembic import op

revision = "registry_0002"
down_revision = "registry_0001"


def upgrade() -> None:
    op.create_table(
        "fences",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, nullable=False, index=True),
        sa.Column("name", sa.Text, nullable=False),
        sa.Column("geometry", sa.LargeBinary, nullable=False),
        sa.Column("created_at", sa.DateTime, nullable=False),
    )
    op.create_table(
        "plans",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, nullable=False),
        sa.Column("fcc_id", sa.Text, nullable=False),
        sa.Column("serial", sa.Text, nullable=False),
        sa.Column("is_automatic", sa.Boolean, nullable=False),
        sa.Column("round", sa.Integer),
        sa.Column("withdrawn_at", sa.DateTime),
    )
    op.create_index("plans_by_device", "plans", ["account", "fcc_id", "serial"])
    op.create_table(
        "plan_revisions",
        sa.Column("plan_id", sa.Text, primary_key=True),
        sa.Column("revision", sa.Integer, primary_key=True),
        sa.Column("filed_at", sa.DateTime, nullable=False),
        sa.Column("terms", sa.LargeBinary, nullable=False),
        sa.Column("contact", sa.JSON, nullable=False),
        sa.Column("assessment", sa.LargeBinary),
        sa.Column("operate_from", sa.DateTime),
    )
    op.create_table(
        "notices",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("plan_id", sa.Text, nullable=False, index=True),
        sa.Column("round", sa.Integer, nullable=False),
        sa.Column("callsign", sa.Text, nullable=False),
        sa.Column("channel", sa.Integer, nullable=False),
        sa.Column("state", sa.Text, nullable=False),
        sa.Column("given_at", sa.DateTime),
        sa.Column("given_to", sa.Text),
        sa.Column("method", sa.Text),
    )
    op.create_table(
        "inquiries",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("plan_id", sa.Text, nullable=False, index=True),
        sa.Column("callsign", sa.Text, nullable=False),
        sa.Column("question", sa.Text, nullable=False),
        sa.Column("asked_at", sa.DateTime, nullable=False),
        sa.Column("answer", sa.Text),
        sa.Column("answered_at", sa.DateTime),
    )
