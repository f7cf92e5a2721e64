"""The registry's tables."""

from pathlib import Path

import sqlalchemy as sa

from wsdb_runtime.storage.store import UtcDateTime

MIGRATIONS = Path(__file__).parent / "migrations"

metadata = sa.MetaData()

keys = sa.Table(
    "keys",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("key_hash", sa.Text, nullable=False, unique=True),
    sa.Column("role", sa.Text, nullable=False, index=True),
    sa.Column("account", sa.Text, nullable=False),
    sa.Column("created_at", UtcDateTime, nullable=False),
    sa.Column("revoked_at", UtcDateTime),  # equal to `expires_at` for a key that only expired
    sa.Column("label", sa.Text, nullable=False, server_default=""),
    sa.Column("expires_at", UtcDateTime),
    sa.Column("fcc_id", sa.Text),  # null, like `serial`, unless it is bound to a radio
    sa.Column("serial", sa.Text),
    sa.Column("last_used_at", UtcDateTime),
    sa.Index("keys_by_radio", "account", "fcc_id", "serial"),
    sa.Index("keys_by_expiry", "fcc_id", "revoked_at", "expires_at"),
)

key_requests = sa.Table(
    "key_requests",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("key_hash", sa.Text, nullable=False, unique=True),
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("email", sa.Text, nullable=False),
    sa.Column("purpose", sa.Text, nullable=False),
    sa.Column("network", sa.LargeBinary, nullable=False, index=True),  # for the rate limit
    sa.Column("asked_at", UtcDateTime, nullable=False),
    sa.Column("decided_at", UtcDateTime),
    sa.Column("rejection", sa.Text),  # null unless it was rejected
    sa.Column("account", sa.Text),  # of whoever asked, if they were signed in
)

members = sa.Table(
    "members",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, nullable=False, index=True),
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("email", sa.Text, nullable=False, index=True),
    sa.Column("invited_by", sa.Text, nullable=False),
    sa.Column("invited_at", UtcDateTime, nullable=False),
    sa.Column("lapses_at", UtcDateTime),  # null once it is accepted; the rest are null until then
    sa.Column("issuer", sa.Text),
    sa.Column("subject", sa.Text, index=True),
    sa.Column("signed_in_at", UtcDateTime),
)

sessions = sa.Table(
    "sessions",
    metadata,
    sa.Column("token_hash", sa.Text, primary_key=True),
    sa.Column("issuer", sa.Text, nullable=False),
    sa.Column("subject", sa.Text, nullable=False, index=True),
    sa.Column("verified_email", sa.Text),
    sa.Column("member_id", sa.Text, index=True),  # null while the person is in no account
    sa.Column("expires_at", UtcDateTime, nullable=False),
)

account_states = sa.Table(
    "account_states",
    metadata,
    sa.Column("account", sa.Text, primary_key=True),
    sa.Column("revision", sa.Integer, nullable=False),
    sa.Column("reason", sa.Text),  # null once the account is reinstated
    sa.Column("changed_at", UtcDateTime, nullable=False),
)

certified = sa.Table(
    "certified",
    metadata,
    sa.Column("fcc_id", sa.Text, primary_key=True),
    sa.Column("source", sa.Text, primary_key=True, server_default="imported"),  # or `fetched`
    sa.Column("equipment_classes", sa.JSON, nullable=False, server_default="[]"),
)

# When each source of certified FCC IDs was last read.
certified_checks = sa.Table(
    "certified_checks",
    metadata,
    sa.Column("source", sa.Text, primary_key=True),
    sa.Column("at", UtcDateTime, nullable=False),
)

devices = sa.Table(
    "devices",
    metadata,
    sa.Column("fcc_id", sa.Text, primary_key=True),
    sa.Column("serial", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, nullable=False, index=True),
    sa.Column("lat", sa.Double, nullable=False),
    sa.Column("lon", sa.Double, nullable=False),
    sa.Column("agl_m", sa.Double, nullable=False),
    sa.Column("haat_m", sa.Double, nullable=False),
    sa.Column("owner_name", sa.Text, nullable=False),
    sa.Column("contact", sa.JSON, nullable=False),
    sa.Column("owner_digest", sa.LargeBinary, nullable=False),
    sa.Column("flags", sa.JSON, nullable=False),
    sa.Column("is_flagged", sa.Boolean, nullable=False),
    sa.Column("revision", sa.Integer, nullable=False),
    sa.Column("registered_at", UtcDateTime, nullable=False),
    sa.Column("last_seen_at", UtcDateTime),  # up to SIGHTING_INTERVAL before its last poll
    # These two are unused here. Release 0.2.0 reads them, and runs on during an upgrade.
    sa.Column("device_class", sa.Text, nullable=False, server_default="fixed"),
    sa.Column("withheld", sa.Text, nullable=False, server_default=""),
    sa.Column("search_text", sa.Text, nullable=False, server_default=""),
)

# The last sighting of each device that need not register.
# Two accounts may use one serial number.
unregistered_devices = sa.Table(
    "unregistered_devices",
    metadata,
    sa.Column("fcc_id", sa.Text, primary_key=True),
    sa.Column("serial", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, primary_key=True, index=True),
    sa.Column("last_seen_at", UtcDateTime, nullable=False),
    sa.Column("device_class", sa.Text, nullable=False),
    sa.Column("withheld", sa.Text, nullable=False),
    sa.Column("lat", sa.Double, nullable=False),
    sa.Column("lon", sa.Double, nullable=False),
    sa.Column("search_text", sa.Text, nullable=False),
    sa.Column("flags", sa.JSON, nullable=False, server_default="[]"),
    sa.Column("is_flagged", sa.Boolean, nullable=False, server_default=sa.false()),
    sqlite_with_rowid=False,
)

# Each is a RegistrationRequest that was refused because another account holds the device.
device_claims = sa.Table(
    "device_claims",
    metadata,
    sa.Column("fcc_id", sa.Text, primary_key=True),
    sa.Column("serial", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, primary_key=True, index=True),
    sa.Column("request", sa.LargeBinary, nullable=False),
    sa.Column("claimed_at", UtcDateTime, nullable=False),
)

shared_devices = sa.Table(
    "shared_devices",
    metadata,
    sa.Column("source", sa.Text, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("row", sa.JSON, nullable=False),
)

orders = sa.Table(
    "orders",
    metadata,
    sa.Column("fcc_id", sa.Text, primary_key=True),
    sa.Column("serial", sa.Text, primary_key=True),
    sa.Column("reason", sa.Text, nullable=False),
    sa.Column("ordered_at", UtcDateTime, nullable=False),
)

fences = sa.Table(
    "fences",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, nullable=False, index=True),
    sa.Column("name", sa.Text, nullable=False),
    sa.Column("geometry", sa.LargeBinary, nullable=False),
    sa.Column("created_at", UtcDateTime, nullable=False),
    sa.Column("height_m", sa.Double),
)

plans = sa.Table(
    "plans",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, nullable=False),
    sa.Column("fcc_id", sa.Text, nullable=False),
    sa.Column("serial", sa.Text, nullable=False),
    sa.Column("is_automatic", sa.Boolean, nullable=False),
    sa.Column("round", sa.Integer),
    sa.Column("withdrawn_at", UtcDateTime),
    sa.Index("plans_by_device", "account", "fcc_id", "serial"),
)

plan_revisions = sa.Table(
    "plan_revisions",
    metadata,
    sa.Column("plan_id", sa.Text, primary_key=True),
    sa.Column("revision", sa.Integer, primary_key=True),
    sa.Column("filed_at", UtcDateTime, nullable=False),
    sa.Column("terms", sa.LargeBinary, nullable=False),
    sa.Column("contact", sa.JSON, nullable=False),
    sa.Column("assessment", sa.LargeBinary),
    sa.Column("operate_from", UtcDateTime),
)

notices = sa.Table(
    "notices",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("plan_id", sa.Text, nullable=False, index=True),
    sa.Column("round", sa.Integer, nullable=False),
    sa.Column("callsign", sa.Text, nullable=False),
    sa.Column("channel", sa.Integer, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("given_at", UtcDateTime),
    sa.Column("given_to", sa.Text),
    sa.Column("method", sa.Text),
    # What the notification service last heard. Earlier releases left the standing null.
    sa.Column("announced_standing", sa.Text),
    sa.Column("announced_start", UtcDateTime),
)

inquiries = sa.Table(
    "inquiries",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("plan_id", sa.Text, nullable=False, index=True),
    sa.Column("callsign", sa.Text, nullable=False),
    sa.Column("question", sa.Text, nullable=False),
    sa.Column("asked_at", UtcDateTime, nullable=False),
    sa.Column("answer", sa.Text),
    sa.Column("answered_at", UtcDateTime),
)
