"""Note what each notice's station was last told of its terms, and the height for each fence."""

import sqlalchemy as sa
from alembic import op

revision = "registry_0014"
down_revision = "registry_0013"


def upgrade() -> None:
    op.add_column("notices", sa.Column("announced_standing", sa.Text))
    op.add_column("notices", sa.Column("announced_start", sa.DateTime))
    op.add_column("fences", sa.Column("height_m", sa.Double))
