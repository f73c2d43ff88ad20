"""Studies and their runs."""

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"


def upgrade() -> None:
    op.create_table(
        "studies",
        sa.Column("id", sa.Text, primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("tenant", "model", "vary")),
        *(sa.Column(name, sa.Text) for name in ("name", "idempotency_key", "fingerprint")),
        sa.Column("created_at", sa.DateTime(timezone=True), nullable=False),
    )
    op.create_index("studies_by_tenant", "studies", ["tenant", "id"])
    op.create_index("studies_by_idempotency_key", "studies", ["tenant", "idempotency_key"], unique=True)

    op.create_table(
        "study_runs",
        sa.Column("study_id", sa.Text, sa.ForeignKey("studies.id", ondelete="CASCADE"), primary_key=True),
        sa.Column("position", sa.Integer, primary_key=True),
        sa.Column("parameters", sa.Text, nullable=False),
        sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="SET NULL")),
    )
    op.create_index("study_runs_by_job", "study_runs", ["job_id"])
