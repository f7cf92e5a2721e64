"""The history's tables."""

from pathlib import Path

import sqlalchemy as sa

from wsdb_runtime.storage.store import UtcDateTime

MIGRATIONS = Path(__file__).parent / "migrations"

metadata = sa.MetaData()

# A copy of what the fleet's lists show of the registry's fixed devices.
registrations = sa.Table(
    "registrations",
    metadata,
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

# The outcome of each device's last poll. A poll that changes nothing seldom rewrites it, so the
# exact time is that of the device's current grant, which has the same key.
last_polls = sa.Table(
    "last_polls",
    metadata,
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, nullable=False, index=True),
    sa.Column("fcc_id", sa.Text, nullable=False),
    sa.Column("serial", sa.Text, nullable=False),
    sa.Column("search_text", sa.Text, nullable=False),
    sa.Column("polled_at_s", sa.BigInteger, nullable=False),
    sa.Column("told_at_s", sa.BigInteger, nullable=False),  # the registry, of this device
    sa.Column("is_fixed", sa.Boolean, nullable=False),
    sa.Column("device_class", sa.Text, nullable=False),
    sa.Column("withheld", sa.Text, nullable=False),  # a fleet.states.Withheld
    sa.Column("lat", sa.Double, nullable=False),
    sa.Column("lon", sa.Double, nullable=False),
    sa.Column("agl_m", sa.Double, nullable=False),
    sa.Index("last_polls_by_device", "fcc_id", "serial"),
    sqlite_with_rowid=False,
)

# Each device's last poll that ended in a PAWS error. It stays after a later poll is answered.
last_refusals = sa.Table(
    "last_refusals",
    metadata,
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, nullable=False, index=True),
    sa.Column("fcc_id", sa.Text, nullable=False),
    sa.Column("serial", sa.Text, nullable=False),
    sa.Column("search_text", sa.Text, nullable=False),
    sa.Column("refused_at_us", sa.BigInteger, nullable=False),
    sa.Column("code", sa.Integer, nullable=False),
    sa.Column("cause", sa.Text, nullable=False),
    sa.Column("message", sa.Text, nullable=False),
    sa.Column("device_class", sa.Text),  # this and the place are null if the poll lacked either
    sa.Column("lat", sa.Double),
    sa.Column("lon", sa.Double),
)

airtime_overruns = sa.Table(
    "airtime_overruns",
    metadata,
    sa.Column("fcc_id", sa.Text, primary_key=True),
    sa.Column("serial", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, primary_key=True),  # `*` if an administrator reported it
    sa.Column("until", UtcDateTime, nullable=False, index=True),
)

# The last grant of each device. The device is somewhere within the circle.
current_grants = sa.Table(
    "current_grants",
    metadata,
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("cell", sa.BigInteger, nullable=False),
    sa.Column("lat", sa.Double, nullable=False),
    sa.Column("lon", sa.Double, nullable=False),
    sa.Column("radius_km", sa.Double, nullable=False),
    sa.Column("data_version", sa.BigInteger, nullable=False),
    sa.Column("granted_at_s", sa.BigInteger, nullable=False),
    sa.Column("event_id", sa.Text, nullable=False),
    sa.Column("message", sa.LargeBinary, nullable=False),
    sa.Column("device", sa.BigInteger, nullable=False, index=True),  # a hash of FCC ID and serial
    sa.Column("intervals", sa.LargeBinary, nullable=False),  # its part of the history
    sa.Column("microsecond", sa.Integer),  # within `granted_at_s`
    sa.Index("current_grants_by_cell", "cell", "key"),
)

# Where each protected entity can limit a device, and the data version that last changed it.
protected_areas = sa.Table(
    "protected_areas",
    metadata,
    sa.Column("entity_id", sa.Text, primary_key=True),
    sa.Column("circles", sa.LargeBinary, nullable=False),
    sa.Column("is_nationwide", sa.Boolean, nullable=False),
    sa.Column("data_version", sa.BigInteger, index=True),  # null until its version arrives
    sa.Column("searched_at", UtcDateTime, index=True),  # null until its grants have been found
)

# Each is a GrantInterval that has ended. SQLite stores them by cell, so a look-up reads few pages.
past_grants = sa.Table(
    "past_grants",
    metadata,
    sa.Column("cell", sa.BigInteger, primary_key=True),
    sa.Column("to_s", sa.BigInteger, primary_key=True),
    sa.Column("device", sa.BigInteger, primary_key=True),
    sa.Column("checksum", sa.Integer, primary_key=True),  # tells apart those that end together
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
    sa.Column("question", sa.LargeBinary),
    sa.Index("past_grants_by_device", "device", "to_s"),
    sqlite_with_rowid=False,
)

granted_fences = sa.Table(
    "granted_fences",
    metadata,
    sa.Column("id", sa.BigInteger, primary_key=True, autoincrement=False),  # a hash of its geometry
    sa.Column("needed_until_s", sa.BigInteger, nullable=False),
    sa.Column("geometry", sa.LargeBinary, nullable=False),
)

# How far each replica's log of grants has been read.
grant_logs = sa.Table(
    "grant_logs",
    metadata,
    sa.Column("replica", sa.Text, primary_key=True),
    sa.Column("started_at_s", sa.BigInteger, nullable=False),
    sa.Column("next_number", sa.BigInteger, nullable=False),
    sa.Column("whole_until_s", sa.BigInteger, nullable=False),
    sa.Column("has_ended", sa.Boolean, nullable=False),
)

# Each is a jump in the numbers of a replica's log.
lost_grants = sa.Table(
    "lost_grants",
    metadata,
    sa.Column("replica", sa.Text, primary_key=True),
    sa.Column("first_number", sa.BigInteger, primary_key=True),
    sa.Column("next_number", sa.BigInteger, nullable=False),
    sa.Column("from_s", sa.BigInteger, nullable=False),
    sa.Column("to_s", sa.BigInteger, nullable=False),
)

# Each is a channel, or some power, that a new data version took from a grant.
grant_losses = sa.Table(
    "grant_losses",
    metadata,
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
    sa.Column("entity_ids", sa.Text),  # what caused it, as a JSON list
    sa.Index("grant_losses_by_device", "fcc_id", "serial"),
)

spectrum_uses = sa.Table(
    "spectrum_uses",
    metadata,
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("from_s", sa.BigInteger, primary_key=True),
    sa.Column("to_s", sa.BigInteger),  # null until the device reports something else
    sa.Column("last_report_s", sa.BigInteger, nullable=False),
    sa.Column("powers_dbm", sa.JSON, nullable=False),
)

# TV stations and bookings. `entity` holds only their channels, zones and times.
protected_sites = sa.Table(
    "protected_sites",
    metadata,
    sa.Column("entity_id", sa.Text, primary_key=True),
    sa.Column("name", sa.Text, nullable=False, index=True),
    sa.Column("facility_id", sa.Text, index=True),
    sa.Column("is_station", sa.Boolean, nullable=False),
    sa.Column("south", sa.Double, nullable=False),
    sa.Column("north", sa.Double, nullable=False),
    sa.Column("entity", sa.LargeBinary, nullable=False),
    sa.Column("removed_at_s", sa.BigInteger),
)

station_claims = sa.Table(
    "station_claims",
    metadata,
    sa.Column("account", sa.Text, primary_key=True),
    sa.Column("callsign", sa.Text, primary_key=True),
    sa.Column("facility_id", sa.Text, primary_key=True),  # empty for a foreign station
)

booking_holders = sa.Table(
    "booking_holders",
    metadata,
    sa.Column("entity_id", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, nullable=False, index=True),
)

interference_reports = sa.Table(
    "interference_reports",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, nullable=False, index=True),
    sa.Column("callsign", sa.Text, nullable=False),
    sa.Column("channel", sa.Integer, nullable=False),
    sa.Column("lat", sa.Double, nullable=False),
    sa.Column("lon", sa.Double, nullable=False),
    sa.Column("radius_km", sa.Double, nullable=False),
    sa.Column("start", UtcDateTime, nullable=False),
    sa.Column("end", UtcDateTime, nullable=False),
    sa.Column("filed_at", UtcDateTime, nullable=False),
    sa.Column("closed_at", UtcDateTime),
    sa.Column("contact", sa.JSON, nullable=False),
    sa.Column("findings", sa.JSON, nullable=False),
)

reported_devices = sa.Table(
    "reported_devices",
    metadata,
    sa.Column("report_id", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, primary_key=True, index=True),
    sa.Column("fcc_id", sa.Text, primary_key=True, index=True),
    sa.Column("serial", sa.Text, primary_key=True),
    sa.Column("email", sa.Text),
)

report_steps = sa.Table(
    "report_steps",
    metadata,
    sa.Column("report_id", sa.Text, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("at", UtcDateTime, nullable=False),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("account", sa.Text, nullable=False),
    sa.Column("role", sa.Text, nullable=False),
    sa.Column("text", sa.Text, nullable=False),
    sa.Column("fcc_id", sa.Text),
    sa.Column("serial", sa.Text),
    sa.Column("operators", sa.JSON),
    sa.Column("told", sa.JSON, nullable=False),
    sa.Column("event_id", sa.Text),  # of the order's event, so that a repeat adds no step
)
