"""Drop what the history service now holds. `wsdb.history_move` has copied it there first."""

from alembic import op

revision = "registry_0011"
down_revision = "registry_0010"


def upgrade() -> None:
    for table in (
        "airtime_overruns",
        "current_grants",
        "protected_areas",
        "past_grants",
        "granted_fences",
        "grant_logs",
        "lost_grants",
        "grant_losses",
        "spectrum_uses",
        "protected_sites",
        "station_claims",
        "booking_holders",
        "interference_reports",
        "reported_devices",
        "report_steps",
    ):
        op.drop_table(table)
