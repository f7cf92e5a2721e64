"""Keep what an operator needs to search its fleet and to see each device's state."""

import sqlalchemy as sa
from alembic import op

from wsdb_directory.search import search_text
from wsdb_runtime.storage.store import execute_with_rows

revision = "registry_0009"
down_revision = "registry_0008"

_FILL = """
    UPDATE devices SET search_text = found.column3 FROM ({rows}) AS found
    WHERE fcc_id = found.column1 AND serial = found.column2
"""


def upgrade() -> None:
    for name, default in (("device_class", "fixed"), ("withheld", ""), ("search_text", "")):
        op.add_column("devices", sa.Column(name, sa.Text, nullable=False, server_default=default))
    connection = op.get_bind()
    devices = connection.execute(sa.text("SELECT fcc_id, serial, owner_name FROM devices"))
    execute_with_rows(connection, _FILL, [(*row[:2], search_text(*row)) for row in devices])

    op.create_table(
        "unregistered_devices",
        sa.Column("fcc_id", sa.Text, primary_key=True),
        sa.Column("serial", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, primary_key=True, index=True),
        sa.Column("last_seen_at", sa.DateTime, nullable=False),
        sa.Column("device_class", sa.Text, nullable=False),
        sa.Column("withheld", sa.Text, nullable=False),
        sa.Column("lat", sa.Double, nullable=False),
        sa.Column("lon", sa.Double, nullable=False),
        sa.Column("search_text", sa.Text, nullable=False),
        sqlite_with_rowid=False,
    )
    op.create_table(
        "airtime_overruns",
        sa.Column("fcc_id", sa.Text, primary_key=True),
        sa.Column("serial", sa.Text, primary_key=True),
        sa.Column("account", sa.Text, primary_key=True),
        sa.Column("until", sa.DateTime, nullable=False, index=True),
    )
