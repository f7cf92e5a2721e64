"""The notification service's tables."""

from pathlib import Path

import sqlalchemy as sa

from wsdb_runtime.storage.store import UtcDateTime

MIGRATIONS = Path(__file__).parent / "migrations"

metadata = sa.MetaData()

addresses = sa.Table(
    "addresses",
    metadata,
    sa.Column("callsign", sa.Text, primary_key=True),
    sa.Column("facility_id", sa.Text, primary_key=True),
    sa.Column("email", sa.Text, primary_key=True),
    sa.Column("licensee", sa.Text, nullable=False),
)

subscriptions = sa.Table(
    "subscriptions",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, nullable=False, index=True),
    sa.Column("device", sa.Text),
    sa.Column("email", sa.Text),
    sa.Column("webhook_url", sa.Text),
    sa.Column("webhook_secret", sa.Text),
    sa.Column("created_at", UtcDateTime, nullable=False),
    sa.Column("wants_digest", sa.Boolean, nullable=False, server_default=sa.true()),
    # These are null unless the last attempt at that address failed.
    sa.Column("email_failure", sa.Text),
    sa.Column("email_failing_since", UtcDateTime),
    sa.Column("webhook_url_failure", sa.Text),
    sa.Column("webhook_url_failing_since", UtcDateTime),
)

# The stations that a subscription names. One that names none is to its account's devices.
claims = sa.Table(
    "claims",
    metadata,
    sa.Column("subscription_id", sa.Text, primary_key=True),
    sa.Column("callsign", sa.Text, primary_key=True),
    sa.Column("position", sa.Integer, nullable=False, server_default="0"),
    sa.Column("is_addition", sa.Boolean, nullable=False, server_default=sa.false()),  # by an edit
    sa.Column("is_approved", sa.Boolean, nullable=False),
    sa.Column("rejection", sa.Text),  # why an administrator rejected it
    # `callsign` is the name that was given. These say which station it was matched to.
    sa.Column("station", sa.Text, index=True),
    sa.Column("facility_id", sa.Text, index=True),
    sa.Column("warning", sa.Text),
    sa.Column("is_match_due", sa.Boolean, nullable=False, server_default=sa.true()),
    sa.Column("known_contours", sa.JSON(none_as_null=True)),  # as at the last whole data version
)

_IS_ITS_CLAIM = claims.c.subscription_id == subscriptions.c.id
HAS_CLAIM = sa.exists().where(_IS_ITS_CLAIM)
CLAIMS = sa.select(subscriptions, claims).where(_IS_ITS_CLAIM)
"""Each claim, with the columns of its subscription."""
APPROVED_CLAIMS = CLAIMS.where(claims.c.is_approved)

account_states = sa.Table(
    "account_states",
    metadata,
    sa.Column("account", sa.Text, primary_key=True),
    sa.Column("revision", sa.Integer, nullable=False),
    sa.Column("is_suspended", sa.Boolean, nullable=False),
)

stations = sa.Table(
    "stations",
    metadata,
    sa.Column("entity_id", sa.Text, primary_key=True),
    sa.Column("callsign", sa.Text, nullable=False),
    sa.Column("base", sa.Text, nullable=False, index=True),
    sa.Column("country", sa.Text, nullable=False),
    sa.Column("facility_id", sa.Text, index=True),
    sa.Column("contour", sa.JSON(none_as_null=True)),  # a stations.Contour
)

notices = sa.Table(
    "notices",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("plan_id", sa.Text, nullable=False),
    sa.Column("account", sa.Text, nullable=False),
    sa.Column("callsign", sa.Text, nullable=False, index=True),
    sa.Column("facility_id", sa.Text, nullable=False),
    sa.Column("installer_email", sa.Text, nullable=False),
    sa.Column("state", sa.Integer, nullable=False),
    sa.Column("is_cancelled", sa.Boolean, nullable=False),
)

inquiries = sa.Table(
    "inquiries",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("notice_id", sa.Text, nullable=False),
    sa.Column("asker", sa.Text, nullable=False),
    sa.Column("question", sa.Text, nullable=False),
    sa.Column("asked_at", UtcDateTime, nullable=False),
    sa.Column("answer", sa.Text),
    sa.Column("answered_at", UtcDateTime),
    sa.Index("inquiries_of_notice", "notice_id", "asker"),
)

messages = sa.Table(
    "messages",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("type", sa.Text, nullable=False),
    sa.Column("created_at", UtcDateTime, nullable=False),
    sa.Column("subject", sa.Text, nullable=False),
    sa.Column("text", sa.Text, nullable=False),
    sa.Column("data", sa.JSON, nullable=False),
)

feed = sa.Table(
    "feed",
    metadata,
    sa.Column("account", sa.Text, primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    sa.Column("message_id", sa.Text, nullable=False, index=True),
)

deliveries = sa.Table(
    "deliveries",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("message_id", sa.Text, nullable=False, index=True),
    sa.Column("account", sa.Text),
    sa.Column("subscription_id", sa.Text),
    sa.Column("method", sa.Text, nullable=False),
    sa.Column("target", sa.Text, nullable=False),
    sa.Column("recipient", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("created_at", UtcDateTime, nullable=False),
    sa.Column("due_at", UtcDateTime, nullable=False),
    sa.Column("traceparent", sa.Text),
    sa.Column("caused_by", sa.Text),
    sa.Index("deliveries_due", "state", "due_at"),
    sa.Index("deliveries_of_account", "account", "state"),
)

attempts = sa.Table(
    "attempts",
    metadata,
    sa.Column("delivery_id", sa.Text, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("at", UtcDateTime, nullable=False),
    sa.Column("outcome", sa.Text, nullable=False),
)
