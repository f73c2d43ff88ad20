"""The tables as they are today. Every change here needs a migration; a test compares the two."""

import json
import re
from datetime import UTC, datetime
from typing import Any

import orjson
import sqlalchemy as sa

_ENCODER = json.JSONEncoder(separators=(",", ":"), allow_nan=False, check_circular=False)


class JsonText(sa.TypeDecorator[Any]):
    """Any JSON value as ASCII text. Callers' strings need it too: PostgreSQL's text cannot hold every character."""

    impl = sa.Text
    cache_ok = True

    def process_bind_param(self, value: Any, dialect: sa.Dialect) -> str | None:
        return None if value is None else to_json(value)

    def process_result_value(self, value: str | None, dialect: sa.Dialect) -> Any:
        return None if value is None else json.loads(value)


class Moment(sa.TypeDecorator[datetime]):
    """A time in UTC, which SQLite would give back without its zone."""

    impl = sa.DateTime(timezone=True)
    cache_ok = True

    def process_result_value(self, value: datetime | None, dialect: sa.Dialect) -> datetime | None:
        if value is None:
            return None
        return value.astimezone(UTC) if value.tzinfo else value.replace(tzinfo=UTC)


def to_json(value: object) -> str:
    return _ENCODER.encode(value)


def result_json(result: dict[str, Any]) -> str:
    """As `to_json`, for what may be hundreds of megabytes. orjson refuses some of what callers send, but no result."""
    text = orjson.dumps(result, option=orjson.OPT_SERIALIZE_NUMPY).decode()
    return text if text.isascii() else re.sub(r"[^\x00-\x7f]+", lambda found: to_json(found[0])[1:-1], text)


def _where_given(column: str) -> dict[str, Any]:
    """Leaves out of an index the jobs that have no such value, which saves a page's write for each."""
    return dict.fromkeys(("sqlite_where", "postgresql_where"), sa.text(f"{column} IS NOT NULL"))


def _job_key() -> sa.Column[str]:
    return sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="CASCADE"), primary_key=True)


schema = sa.MetaData()

jobs = sa.Table(
    "jobs",
    schema,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("tenant", sa.Text, nullable=False),
    sa.Column("state", sa.Text, nullable=False),
    sa.Column("model", sa.Text, nullable=False),
    sa.Column("method", sa.Text, nullable=False),
    sa.Column("priority", sa.Text, nullable=False),
    sa.Column("time_limit", sa.Double, nullable=False),
    sa.Column("name", JsonText),
    sa.Column("reference", JsonText),
    sa.Column("metadata", JsonText),
    sa.Column("callback_url", JsonText),
    sa.Column("parent", sa.Text),
    sa.Column("request_id", sa.Text),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("fingerprint", sa.Text),
    sa.Column("created_at", Moment, nullable=False),
    sa.Column("started_at", Moment),
    sa.Column("finished_at", Moment),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("progress", JsonText),
    sa.Column("summary", JsonText),
    sa.Column("error", JsonText),
    sa.Column("stop_requested", sa.Boolean, nullable=False),
    sa.Column("queued_since", sa.Double, nullable=False),
    sa.Column("lease", sa.Text),
    sa.Column("lease_until", sa.Double),
    sa.Column("key_id", sa.Text),
    sa.Column("best", JsonText),
    sa.Column("warnings", JsonText),
    sa.Column("changes", JsonText),
    sa.Index("jobs_by_tenant", "tenant", "id"),
    sa.Index("jobs_by_tenant_and_state", "tenant", "state", "id"),
    sa.Index("jobs_by_tenant_and_model", "tenant", "model", "id"),
    sa.Index("jobs_by_tenant_and_reference", "tenant", "reference", "id", **_where_given("reference")),
    sa.Index("jobs_by_state", "state", "finished_at"),
    sa.Index("jobs_by_idempotency_key", "tenant", "idempotency_key", unique=True, **_where_given("idempotency_key")),
)

# The large documents lie apart, so that listing and polling never read them.
requests = sa.Table("requests", schema, _job_key(), sa.Column("body", sa.Text, nullable=False))
results = sa.Table("results", schema, _job_key(), sa.Column("body", sa.Text, nullable=False))
# The request and the result again, as `loopplan.desk.filing` cuts them up. A job from an earlier release has none.
plan_parts = sa.Table(
    "plan_parts",
    schema,
    _job_key(),
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("body", sa.LargeBinary, nullable=False),
)
saved_plans = sa.Table(
    "saved_plans",
    schema,
    _job_key(),
    sa.Column("body", sa.Text, nullable=False),
    sa.Column("resumption", sa.Text, nullable=False),
)

events = sa.Table(
    "events",
    schema,
    _job_key(),
    sa.Column("number", sa.Integer, primary_key=True),
    sa.Column("time", Moment, nullable=False),
    sa.Column("kind", sa.Text, nullable=False),
    sa.Column("details", JsonText, nullable=False),
)

# The tenant whose job started last has the highest turn.
turns = sa.Table(
    "turns",
    schema,
    sa.Column("tenant", sa.Text, primary_key=True),
    sa.Column("turn", sa.BigInteger, nullable=False),
)

callbacks = sa.Table(
    "callbacks",
    schema,
    _job_key(),
    sa.Column("attempts", sa.Integer, nullable=False),
    sa.Column("due_at", sa.Double, nullable=False),
    sa.Index("callbacks_by_due_time", "due_at"),
)

studies = sa.Table(
    "studies",
    schema,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("tenant", sa.Text, nullable=False),
    sa.Column("name", JsonText),
    sa.Column("model", sa.Text, nullable=False),
    sa.Column("vary", JsonText, nullable=False),
    sa.Column("idempotency_key", sa.Text),
    sa.Column("fingerprint", sa.Text),
    sa.Column("created_at", Moment, nullable=False),
    sa.Index("studies_by_tenant", "tenant", "id"),
    sa.Index("studies_by_idempotency_key", "tenant", "idempotency_key", unique=True),
)

study_runs = sa.Table(
    "study_runs",
    schema,
    sa.Column("study_id", sa.Text, sa.ForeignKey("studies.id", ondelete="CASCADE"), primary_key=True),
    sa.Column("position", sa.Integer, primary_key=True),
    sa.Column("parameters", JsonText, nullable=False),
    sa.Column("job_id", sa.Text, sa.ForeignKey("jobs.id", ondelete="SET NULL")),
    sa.Index("study_runs_by_job", "job_id"),
)

workers = sa.Table(
    "workers",
    schema,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("alive_until", sa.Double, nullable=False),
)

api_keys = sa.Table(
    "api_keys",
    schema,
    sa.Column("id", sa.Text, primary_key=True),
    sa.Column("tenant", sa.Text, nullable=False),
    sa.Column("digest", sa.Text, nullable=False),
    sa.Column("created_at", Moment, nullable=False),
    sa.Column("revoked_at", Moment),
    sa.Column("expires_at", Moment),
    sa.Column("is_read_only", sa.Boolean, nullable=False, server_default=sa.false()),
    sa.Index("api_keys_by_digest", "digest", unique=True),
)

facts = sa.Table(
    "facts",
    schema,
    sa.Column("name", sa.Text, primary_key=True),
    sa.Column("value", sa.Text, nullable=False),
)

counters = sa.Table(
    "counters",
    schema,
    sa.Column("series", JsonText, primary_key=True),
    sa.Column("total", sa.Double, nullable=False),
)
