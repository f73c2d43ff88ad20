"""Jobs with their documents and callbacks; workers, API keys and counters."""

import sqlalchemy as sa
from alembic import op

revision = "0001"
down_revision = None

MOMENT = sa.DateTime(timezone=True)


def upgrade() -> None:
    op.create_table(
        "jobs",
        sa.Column("id", sa.Text, primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("tenant", "state", "model", "method", "priority")),
        *(sa.Column(name, sa.Text) for name in ("name", "reference", "metadata", "callback_url", "parent")),
        *(sa.Column(name, sa.Text) for name in ("request_id", "idempotency_key", "fingerprint", "lease")),
        *(sa.Column(name, sa.Text) for name in ("progress", "summary", "error")),
        *(sa.Column(name, sa.Double, nullable=False) for name in ("time_limit", "queued_since")),
        sa.Column("created_at", MOMENT, nullable=False),
        *(sa.Column(name, MOMENT) for name in ("started_at", "finished_at")),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("stop_requested", sa.Boolean, nullable=False),
        sa.Column("lease_until", sa.Double),
    )
    op.create_index("jobs_by_tenant", "jobs", ["tenant", "id"])
    for column in ("state", "model"):
        op.create_index(f"jobs_by_tenant_and_{column}", "jobs", ["tenant", column, "id"])
    op.create_index("jobs_by_state", "jobs", ["state", "finished_at"])
    for name, columns, unique in (
        ("jobs_by_tenant_and_reference", ["tenant", "reference", "id"], False),
        ("jobs_by_idempotency_key", ["tenant", "idempotency_key"], True),
    ):
        given = sa.text(f"{columns[1]} IS NOT NULL")
        op.create_index(name, "jobs", columns, unique=unique, sqlite_where=given, postgresql_where=given)

    for documents in ("requests", "results"):
        op.create_table(documents, job_key(), sa.Column("body", sa.Text, nullable=False))

    op.create_table(
        "callbacks",
        job_key(),
        sa.Column("attempts", sa.Integer, nullable=False),
        sa.Column("due_at", sa.Double, nullable=False),
    )
    op.create_index("callbacks_by_due_time", "callbacks", ["due_at"])

    op.create_table(
        "api_keys",
        sa.Column("id", sa.Text, primary_key=True),
        *(sa.Column(name, sa.Text, nullable=False) for name in ("tenant", "digest")),
        sa.Column("created_at", MOMENT, nullable=False),
        sa.Column("revoked_at", MOMENT),
    )
    op.create_index("api_keys_by_digest", "api_keys", ["digest"], unique=True)

    for table, key, number in (("workers", "name", "alive_until"), ("counters", "series", "total")):
        op.create_table(table, sa.Column(key, sa.Text, primary_key=True), sa.Column(number, sa.Double, nullable=False))


def job_key() -> sa.Column[str]:
    return sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)
