"""Plans in parts, and with each job its file's warnings and a planner's changes."""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    for name in ("warnings", "changes"):
        op.add_column("jobs", sa.Column(name, sa.Text))
    op.create_table(
        "plan_parts",
        sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("name", sa.Text, primary_key=True),
        sa.Column("body", sa.LargeBinary, nullable=False),
    )
