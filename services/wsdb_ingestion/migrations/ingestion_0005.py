"""Record where each registration lies, how much it stores, and the warnings that it was given."""

import json
from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "ingestion_0005"
down_revision = "ingestion_0004"


def upgrade() -> None:
    op.add_column(
        "registrations", sa.Column("warnings", sa.JSON, nullable=False, server_default="[]")
    )
    footprints = op.create_table(
        "footprints",
        sa.Column("registration_id", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, nullable=False, index=True),
        sa.Column("site_count", sa.Integer, nullable=False),
        sa.Column("size_bytes", sa.Integer, nullable=False),
        *(sa.Column(edge, sa.Double) for edge in ("south", "west", "north", "east")),
        sa.Column("expires_at", sa.DateTime),
    )
    registered = sa.text("SELECT id, account, details, expires_at FROM registrations").columns(
        details=sa.JSON, expires_at=sa.DateTime
    )
    op.bulk_insert(footprints, [_footprint(row) for row in op.get_bind().execute(registered)])


def _footprint(row: sa.Row[Any]) -> dict[str, object]:
    details = row.details
    sites = details.get("points") or [details[n] for n in ("receiver", "site") if n in details]
    lats, lons = [each["lat"] for each in sites], [each["lon"] for each in sites]
    return {
        "registration_id": row.id,
        "account": row.account,
        "site_count": max(1, len(sites)),
        "size_bytes": len(json.dumps(details)),
        "south": min(lats, default=None),
        "west": min(lons, default=None),
        "north": max(lats, default=None),
        "east": max(lons, default=None),
        "expires_at": row.expires_at,
    }
