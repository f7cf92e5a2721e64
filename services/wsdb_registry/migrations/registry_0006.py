"""Create the tables of the grant history."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "registry_0006"
down_revision = "registry_0005"


def _columns(kind: Any, names: str) -> list[sa.Column[Any]]:
    return [sa.Column(name, kind, nullable=False) for name in names.split()]


def upgrade() -> None:
    op.create_table(
        "past_grants",
        *_columns(sa.BigInteger, "cell to_s device from_s last_poll_s fence_id"),
        *_columns(sa.BigInteger, "data_version last_data_version"),
        *_columns(sa.Double, "lat lon radius_km agl_m"),
        *_columns(sa.Integer, "checksum place withheld_by"),
        *_columns(sa.Boolean, "is_fixed"),
        *_columns(sa.Text, "account fcc_id serial device_class reason"),
        *_columns(sa.LargeBinary, "channel_powers"),
        sa.PrimaryKeyConstraint("cell", "to_s", "device", "checksum"),
        sqlite_with_rowid=False,
    )
    op.create_index("past_grants_by_device", "past_grants", ["device", "to_s"])
    op.create_table(
        "granted_fences",
        sa.Column("id", sa.BigInteger, primary_key=True, autoincrement=False),
        *_columns(sa.BigInteger, "needed_until_s"),
        *_columns(sa.LargeBinary, "geometry"),
    )
    op.create_table(
        "grant_logs",
        sa.Column("replica", sa.Text, primary_key=True),
        *_columns(sa.BigInteger, "started_at_s next_number whole_until_s"),
        *_columns(sa.Boolean, "has_ended"),
    )
    op.create_table(
        "lost_grants",
        *_columns(sa.Text, "replica"),
        *_columns(sa.BigInteger, "first_number next_number from_s to_s"),
        sa.PrimaryKeyConstraint("replica", "first_number"),
    )
    op.create_table(
        "grant_losses",
        *_columns(sa.Text, "key account fcc_id serial reason"),
        *_columns(sa.Integer, "channel"),
        *_columns(sa.BigInteger, "data_version found_at_s"),
        *_columns(sa.Double, "granted_dbm remaining_dbm"),
        sa.Column("regained_at_s", sa.BigInteger),
        sa.PrimaryKeyConstraint("key", "channel", "data_version"),
    )
    op.create_index("grant_losses_by_device", "grant_losses", ["fcc_id", "serial"])
    op.create_table(
        "spectrum_uses",
        *_columns(sa.Text, "key"),
        *_columns(sa.BigInteger, "from_s last_report_s"),
        sa.Column("to_s", sa.BigInteger),
        *_columns(sa.JSON, "powers_dbm"),
        sa.PrimaryKeyConstraint("key", "from_s"),
    )
    op.create_table(
        "protected_sites",
        sa.Column("entity_id", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, nullable=False, index=True),
        sa.Column("facility_id", sa.Text, index=True),
        sa.Column("removed_at_s", sa.BigInteger),
        *_columns(sa.Boolean, "is_station"),
        *_columns(sa.Double, "south north"),
        *_columns(sa.LargeBinary, "entity"),
    )
    op.create_table(
        "station_claims",
        *_columns(sa.Text, "account callsign facility_id"),
        sa.PrimaryKeyConstraint("account", "callsign", "facility_id"),
    )
    op.create_table(
        "booking_holders",
        sa.Column("entity_id", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, nullable=False, index=True),
    )
