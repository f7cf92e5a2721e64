"""Make the history's tables. `wsdb.history_move` fills them from an earlier registry."""

import sqlalchemy as sa
from alembic import op

revision = "history_0001"
down_revision = None


def upgrade() -> None:
    op.create_table(
        "registrations",
        sa.Column("fcc_id", sa.Text, primary_key=True),
        sa.Column("serial", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, nullable=False, index=True),
        sa.Column("lat", sa.Double, nullable=False),
        sa.Column("lon", sa.Double, nullable=False),
        sa.Column("agl_m", sa.Double, nullable=False),
        sa.Column("haat_m", sa.Double, nullable=False),
        sa.Column("owner_name", sa.Text, nullable=False),
        sa.Column("registered_at_s", sa.BigInteger, nullable=False),
        sa.Column("search_text", sa.Text, nullable=False),
    )
    op.create_table(
        "last_polls",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, nullable=False, index=True),
        sa.Column("fcc_id", sa.Text, nullable=False),
        sa.Column("serial", sa.Text, nullable=False),
        sa.Column("search_text", sa.Text, nullable=False),
        sa.Column("polled_at_s", sa.BigInteger, nullable=False),
        sa.Column("told_at_s", sa.BigInteger, nullable=False),
        sa.Column("is_fixed", sa.Boolean, nullable=False),
        sa.Column("device_class", sa.Text, nullable=False),
        sa.Column("withheld", sa.Text, nullable=False),
        sa.Column("lat", sa.Double, nullable=False),
        sa.Column("lon", sa.Double, nullable=False),
        sa.Column("agl_m", sa.Double, nullable=False),
        sa.Index("last_polls_by_device", "fcc_id", "serial"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "airtime_overruns",
        sa.Column("fcc_id", sa.Text, primary_key=True),
        sa.Column("serial", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, primary_key=True),
        sa.Column("until", sa.DateTime, nullable=False, index=True),
    )
    op.create_table(
        "current_grants",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("cell", sa.BigInteger, nullable=False),
        sa.Column("lat", sa.Double, nullable=False),
        sa.Column("lon", sa.Double, nullable=False),
        sa.Column("radius_km", sa.Double, nullable=False),
        sa.Column("data_version", sa.BigInteger, nullable=False),
        sa.Column("granted_at_s", sa.BigInteger, nullable=False),
        sa.Column("event_id", sa.Text, nullable=False),
        sa.Column("message", sa.LargeBinary, nullable=False),
        sa.Column("device", sa.BigInteger, nullable=False, index=True),
        sa.Column("intervals", sa.LargeBinary, nullable=False),
        sa.Index("current_grants_by_cell", "cell", "key"),
    )
    op.create_table(
        "protected_areas",
        sa.Column("entity_id", sa.Text, primary_key=True),
        sa.Column("circles", sa.LargeBinary, nullable=False),
        sa.Column("is_nationwide", sa.Boolean, nullable=False),
        sa.Column("data_version", sa.BigInteger, index=True),
        sa.Column("searched_at", sa.DateTime, index=True),
    )
    op.create_table(
        "past_grants",
        sa.Column("cell", sa.BigInteger, primary_key=True),
        sa.Column("to_s", sa.BigInteger, primary_key=True),
        sa.Column("device", sa.BigInteger, primary_key=True),
        sa.Column("checksum", sa.Integer, primary_key=True),
        sa.Column("account", sa.Text, nullable=False),
        sa.Column("fcc_id", sa.Text, nullable=False),
        sa.Column("serial", sa.Text, nullable=False),
        sa.Column("place", sa.Integer, nullable=False),
        sa.Column("from_s", sa.BigInteger, nullable=False),
        sa.Column("last_poll_s", sa.BigInteger, nullable=False),
        sa.Column("data_version", sa.BigInteger, nullable=False),
        sa.Column("last_data_version", sa.BigInteger, nullable=False),
        sa.Column("lat", sa.Double, nullable=False),
        sa.Column("lon", sa.Double, nullable=False),
        sa.Column("radius_km", sa.Double, nullable=False),
        sa.Column("fence_id", sa.BigInteger, nullable=False),
        sa.Column("agl_m", sa.Double, nullable=False),
        sa.Column("device_class", sa.Text, nullable=False),
        sa.Column("is_fixed", sa.Boolean, nullable=False),
        sa.Column("channel_powers", sa.LargeBinary, nullable=False),
        sa.Column("withheld_by", sa.Integer, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Index("past_grants_by_device", "device", "to_s"),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "granted_fences",
        sa.Column("id", sa.BigInteger, primary_key=True, autoincrement=False),
        sa.Column("needed_until_s", sa.BigInteger, nullable=False),
        sa.Column("geometry", sa.LargeBinary, nullable=False),
    )
    op.create_table(
        "grant_logs",
        sa.Column("replica", sa.Text, primary_key=True),
        sa.Column("started_at_s", sa.BigInteger, nullable=False),
        sa.Column("next_number", sa.BigInteger, nullable=False),
        sa.Column("whole_until_s", sa.BigInteger, nullable=False),
        sa.Column("has_ended", sa.Boolean, nullable=False),
    )
    op.create_table(
        "lost_grants",
        sa.Column("replica", sa.Text, primary_key=True),
        sa.Column("first_number", sa.BigInteger, primary_key=True),
        sa.Column("next_number", sa.BigInteger, nullable=False),
        sa.Column("from_s", sa.BigInteger, nullable=False),
        sa.Column("to_s", sa.BigInteger, nullable=False),
    )
    op.create_table(
        "grant_losses",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("channel", sa.Integer, primary_key=True),
        sa.Column("data_version", sa.BigInteger, primary_key=True),
        sa.Column("account", sa.Text, nullable=False),
        sa.Column("fcc_id", sa.Text, nullable=False),
        sa.Column("serial", sa.Text, nullable=False),
        sa.Column("found_at_s", sa.BigInteger, nullable=False),
        sa.Column("granted_dbm", sa.Double, nullable=False),
        sa.Column("remaining_dbm", sa.Double, nullable=False),
        sa.Column("reason", sa.Text, nullable=False),
        sa.Column("regained_at_s", sa.BigInteger),
        sa.Index("grant_losses_by_device", "fcc_id", "serial"),
    )
    op.create_table(
        "spectrum_uses",
        sa.Column("key", sa.Text, primary_key=True),
        sa.Column("from_s", sa.BigInteger, primary_key=True),
        sa.Column("to_s", sa.BigInteger),
        sa.Column("last_report_s", sa.BigInteger, nullable=False),
        sa.Column("powers_dbm", sa.JSON, nullable=False),
    )
    op.create_table(
        "protected_sites",
        sa.Column("entity_id", sa.Text, primary_key=True),
        sa.Column("name", sa.Text, nullable=False, index=True),
        sa.Column("facility_id", sa.Text, index=True),
        sa.Column("is_station", sa.Boolean, nullable=False),
        sa.Column("south", sa.Double, nullable=False),
        sa.Column("north", sa.Double, nullable=False),
        sa.Column("entity", sa.LargeBinary, nullable=False),
        sa.Column("removed_at_s", sa.BigInteger),
    )
    op.create_table(
        "station_claims",
        sa.Column("account", sa.Text, primary_key=True),
        sa.Column("callsign", sa.Text, primary_key=True),
        sa.Column("facility_id", sa.Text, primary_key=True),
    )
    op.create_table(
        "booking_holders",
        sa.Column("entity_id", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, nullable=False, index=True),
    )
    op.create_table(
        "interference_reports",
        sa.Column("id", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, nullable=False, index=True),
        sa.Column("callsign", sa.Text, nullable=False),
        sa.Column("channel", sa.Integer, nullable=False),
        sa.Column("lat", sa.Double, nullable=False),
        sa.Column("lon", sa.Double, nullable=False),
        sa.Column("radius_km", sa.Double, nullable=False),
        sa.Column("start", sa.DateTime, nullable=False),
        sa.Column("end", sa.DateTime, nullable=False),
        sa.Column("filed_at", sa.DateTime, nullable=False),
        sa.Column("closed_at", sa.DateTime),
        sa.Column("contact", sa.JSON, nullable=False),
        sa.Column("findings", sa.JSON, nullable=False),
    )
    op.create_table(
        "reported_devices",
        sa.Column("report_id", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, primary_key=True, index=True),
        sa.Column("fcc_id", sa.Text, primary_key=True, index=True),
        sa.Column("serial", sa.Text, primary_key=True),
        sa.Column("email", sa.Text),
    )
    op.create_table(
        "report_steps",
        sa.Column("report_id", sa.Text, primary_key=True),
        sa.Column("number", sa.Integer, primary_key=True),
        sa.Column("at", sa.DateTime, nullable=False),
        sa.Column("kind", sa.Text, nullable=False),
        sa.Column("account", sa.Text, nullable=False),
        sa.Column("role", sa.Text, nullable=False),
        sa.Column("text", sa.Text, nullable=False),
        sa.Column("fcc_id", sa.Text),
        sa.Column("serial", sa.Text),
        sa.Column("operators", sa.JSON),
        sa.Column("told", sa.JSON, nullable=False),
        sa.Column("event_id", sa.Text),
    )
