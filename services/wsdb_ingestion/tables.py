"""Ingestion's tables."""

from pathlib import Path

import sqlalchemy as sa

from wsdb_runtime.storage.store import UtcDateTime

MIGRATIONS = Path(__file__).parent / "migrations"

metadata = sa.MetaData()

entities = sa.Table(
    "entities",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("since_version", sa.Integer, nullable=False, index=True),
    sa.Column("kind", sa.Text, nullable=False, index=True),
    sa.Column("source", sa.Text, nullable=False),
    sa.Column("name", sa.Text, nullable=False, index=True),
    sa.Column("expires_at", UtcDateTime, index=True),
    sa.Column("digest", sa.LargeBinary, nullable=False),
    sa.Column("rows", sa.JSON, nullable=False),
    sa.Column("entity", sa.LargeBinary, nullable=False),
    # Null for all but TV stations. `site_grid.py` numbers the cells.
    sa.Column("station_cell", sa.Integer),
    sa.Column("station_channel", sa.Integer),
    sa.Index("stations_by_place", "station_cell", "station_channel"),
)

past_entities = sa.Table(
    "past_entities",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("since_version", sa.Integer, primary_key=True),
    sa.Column("until_version", sa.Integer, nullable=False, index=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("source", sa.Text, nullable=False),
    sa.Column("rows", sa.JSON, nullable=False),
    sa.Column("entity", sa.LargeBinary, nullable=False),
)

versions = sa.Table(
    "versions",
    metadata,
    sa.Column("number", sa.Integer, primary_key=True, autoincrement=False),
    sa.Column("made_at", UtcDateTime, nullable=False),
    sa.Column("note", sa.Text, nullable=False),
    sa.Column("is_demo", sa.Boolean, nullable=False),
    sa.Column("stations_checked_at", UtcDateTime),
    sa.Column("checksum", sa.LargeBinary, nullable=False),
)

# The rules and terrain that answers rested on, each until the next. `setups.py` says whose count.
setups = sa.Table(
    "setups",
    metadata,
    sa.Column("since", UtcDateTime, primary_key=True),
    sa.Column("is_served", sa.Boolean, nullable=False),
    sa.Column("setup", sa.LargeBinary, nullable=False),
)

registrations = sa.Table(
    "registrations",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("subject", sa.Text, nullable=False),
    sa.Column("account", sa.Text, nullable=False, index=True),
    sa.Column("details", sa.JSON, nullable=False),
    sa.Column("flags", sa.JSON, nullable=False),
    sa.Column("is_flagged", sa.Boolean, nullable=False),
    sa.Column("registered_at", UtcDateTime, nullable=False),
    sa.Column("expires_at", UtcDateTime),
    sa.Column("warnings", sa.JSON, nullable=False, server_default="[]"),
)

footprints = sa.Table(
    "footprints",
    metadata,
    sa.Column("registration_id", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, nullable=False, index=True),
    sa.Column("site_count", sa.Integer, nullable=False),
    sa.Column("size_bytes", sa.Integer, nullable=False),
    *(sa.Column(edge, sa.Double) for edge in ("south", "west", "north", "east")),
    sa.Column("expires_at", UtcDateTime),
)

approved_callsigns = sa.Table(
    "approved_callsigns",
    metadata,
    sa.Column("account", sa.Text, primary_key=True),
    sa.Column("callsign", sa.Text, primary_key=True),
    sa.Column("approved_at", UtcDateTime, nullable=False),
)

device_sites = sa.Table(
    "device_sites",
    metadata,
    sa.Column("device", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, nullable=False),
    sa.Column("lat", sa.Double, nullable=False),
    sa.Column("lon", sa.Double, nullable=False),
    sa.Index("device_sites_by_place", "lat", "lon"),
)

cut_offs = sa.Table(
    "cut_offs",
    metadata,
    sa.Column("registration_id", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, primary_key=True),
    sa.Column("fcc_id", sa.Text, primary_key=True),
    sa.Column("serial", sa.Text, primary_key=True),
    sa.Column("lost_channels", sa.JSON, nullable=False),
    sa.Column("reduced_channels", sa.JSON, nullable=False),
    sa.Column("has_no_channel_left", sa.Boolean, nullable=False),
    sa.Column("is_foreseen", sa.Boolean, nullable=False),
    sa.Column("data_version", sa.Integer, nullable=False),
    sa.Column("found_at", UtcDateTime, nullable=False),
)

account_states = sa.Table(
    "account_states",
    metadata,
    sa.Column("account", sa.Text, primary_key=True),
    sa.Column("revision", sa.Integer, nullable=False),
    sa.Column("is_suspended", sa.Boolean, nullable=False),
)

# The protections of suspended accounts.
withheld_entities = sa.Table(
    "withheld_entities",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, nullable=False, index=True),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("rows", sa.JSON, nullable=False),
    sa.Column("entity", sa.LargeBinary, nullable=False),
)

error_reports = sa.Table(
    "error_reports",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("account", sa.Text, nullable=False, index=True),
    sa.Column("entity_id", sa.Text, nullable=False),
    sa.Column("disputed", sa.JSON, nullable=False),
    sa.Column("description", sa.Text, nullable=False),
    sa.Column("reported_at", UtcDateTime, nullable=False),
    sa.Column("outcome", sa.Text),
    sa.Column("changes", sa.JSON, nullable=False, server_default="{}"),
    sa.Column("decision", sa.Text),
)

corrections = sa.Table(
    "corrections",
    metadata,
    sa.Column("fingerprint", sa.Text, primary_key=True),
    sa.Column("row", sa.JSON),
)

peers = sa.Table(
    "peers",
    metadata,
    sa.Column("url", sa.Text, primary_key=True),
    sa.Column("version", sa.Integer, nullable=False),
    sa.Column("checksum", sa.LargeBinary, nullable=False),
)

import_jobs = sa.Table(
    "import_jobs",
    metadata,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("files", sa.JSON, nullable=False),
    sa.Column("source", sa.Text),
    sa.Column("restored_version", sa.Integer),
    sa.Column("held_kind", sa.Text),
    sa.Column("created_at", UtcDateTime, nullable=False),
    sa.Column("actor", sa.Text, nullable=False),
    # Set while a replica is at work on it.
    sa.Column("claim", sa.Text),
    sa.Column("claimed_until", UtcDateTime),
    sa.Column("failure", sa.Text),
    sa.Column("data_version", sa.Integer),
    sa.Column("effect_digest", sa.LargeBinary),
    sa.Column("preview", sa.JSON),
    sa.Column("report", sa.Text),
    sa.Column("command", sa.Text),  # set in the record of a command, which has no steps to take
)

upload_parts = sa.Table(
    "upload_parts",
    metadata,
    sa.Column("job_id", sa.Text, primary_key=True),
    sa.Column("file_number", sa.Integer, primary_key=True),
    sa.Column("part_number", sa.Integer, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

# A row for each kind of record from each source. `importing/sources.py` says what they hold.
sources = sa.Table(
    "sources",
    metadata,
    sa.Column("source", sa.Text, primary_key=True),
    sa.Column("kind", sa.Text, primary_key=True),
    sa.Column("read_at", UtcDateTime),
    sa.Column("tried_at", UtcDateTime),
    sa.Column("failure", sa.Text),
    sa.Column("ending", sa.JSON),
    sa.Column("held_since", UtcDateTime),
    sa.Column("held_reason", sa.Text),
    sa.Column("held_records", sa.JSON),
)

# A `PopulationCentres` message for each state and level.
population = sa.Table(
    "population",
    metadata,
    sa.Column("key", sa.Text, primary_key=True),
    sa.Column("centres", sa.LargeBinary, nullable=False),
)

staged_steps = sa.Table(
    "staged_steps",
    metadata,
    sa.Column("change_id", sa.Text, primary_key=True),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("content", sa.LargeBinary, nullable=False),
)

# What a migration has found to be wrong, and `upgrades.py` has yet to put right.
upgrades_due = sa.Table("upgrades_due", metadata, sa.Column("name", sa.Text, primary_key=True))

# From a digest of what a contour was made from, to the digest of the entity that came of it.
contour_inputs = sa.Table(
    "recipes",
    metadata,
    sa.Column("recipe", sa.LargeBinary, primary_key=True),
    sa.Column("entity_digest", sa.LargeBinary, nullable=False),
)
