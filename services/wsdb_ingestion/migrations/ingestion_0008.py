"""Index TV stations by grid cell and channel, so that a booking reads only those near it."""

import sqlalchemy as sa
from alembic import op

revision = "ingestion_0008"
down_revision = "ingestion_0007"


def upgrade() -> None:
    op.add_column("entities", cell := sa.Column("station_cell", sa.Integer))
    op.add_column("entities", channel := sa.Column("station_channel", sa.Integer))
    entities = sa.table(
        "entities",
        sa.column("id"),
        sa.column("kind"),
        sa.column("rows", sa.JSON),
        sa.column(cell.name),
        sa.column(channel.name),
    )
    stations = sa.select(entities.c.id, entities.c.rows).where(entities.c.kind == "tv-station")
    values = [
        {
            "station": station_id,
            cell.name: int(rows[0]["latitude"] // 2) * 180 + int(rows[0]["longitude"] // 2) % 180,
            channel.name: rows[0]["channel"],
        }
        for station_id, rows in op.get_bind().execute(stations)
        if rows
    ]
    if values:
        change = entities.update().where(entities.c.id == sa.bindparam("station"))
        op.get_bind().execute(change, values)
    op.create_index("stations_by_place", "entities", [cell.name, channel.name])
