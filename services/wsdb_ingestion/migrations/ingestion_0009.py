"""Note that the stations stored so far do not say what they radiate, which advice needs."""

from alembic import op

revision = "ingestion_0009"
down_revision = "ingestion_0008"


def upgrade() -> None:
    op.execute(
        "INSERT INTO upgrades_due SELECT DISTINCT 'record what each station radiates'"
        " FROM entities WHERE kind = 'tv-station'"
    )
