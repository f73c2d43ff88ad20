"""A job as the store takes it and gives it back."""

import dataclasses
import re
import secrets
import time
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime
from enum import StrEnum
from typing import Any

import sqlalchemy as sa

from loopplan.core.stress_wording import means
from loopplan_platform.store.tables import jobs

ID_PATTERN = "[0-9a-f]{32}"


class State(StrEnum):
    QUEUED = "queued"
    RUNNING = "running"
    SUCCEEDED = "succeeded"
    FAILED = "failed"
    CANCELLED = "cancelled"


PRIORITIES = ("high", "normal", "low")
UNFINISHED = (State.QUEUED, State.RUNNING)
FINISHED = (State.SUCCEEDED, State.FAILED, State.CANCELLED)


def now() -> datetime:
    return datetime.now(UTC)


def new_id() -> str:
    """Ids begin with the time, so their order is the order of submission and a list needs no other cursor."""
    return f"{time.time_ns() // 1000:014x}{secrets.token_hex(9)}"


def is_id(text: str) -> bool:
    return re.fullmatch(ID_PATTERN, text) is not None


@dataclass(frozen=True, kw_only=True)
class Job:
    """The defaults describe a job that has just been submitted."""

    id: str = field(default_factory=new_id)
    tenant: str
    state: str = State.QUEUED
    model: str
    method: str
    priority: str = "normal"
    time_limit: float
    name: str | None = None
    reference: str | None = None
    metadata: dict[str, Any] | None = None
    callback_url: str | None = None
    parent: str | None = None
    request_id: str | None = None
    idempotency_key: str | None = None
    fingerprint: str | None = None
    created_at: datetime = field(default_factory=now)
    started_at: datetime | None = None
    finished_at: datetime | None = None
    attempts: int = 0
    progress: dict[str, Any] | None = None
    summary: dict[str, Any] | None = None
    error: dict[str, str] | None = None
    stop_requested: bool = False
    # Of the API key that submitted it.
    key_id: str | None = None
    # The summary of the best plan so far.
    best: dict[str, Any] | None = None
    # What was assumed in reading the file from which its request came.
    warnings: list[str] | None = None
    # Those that a planner made to its parent's plan.
    changes: dict[str, Any] | None = None

    @property
    def is_finished(self) -> bool:
        return self.state in FINISHED


@dataclass(frozen=True)
class Submission:
    """A new job and its request as JSON text."""

    job: Job
    request: str


def summary_of(result: Mapping[str, Any]) -> dict[str, Any]:
    satisfaction = (result["satisfaction"] or {}).get("overall")
    summary = {"status": result["status"], "objectives": result["objectives"], "satisfaction": satisfaction}
    return summary | {"stress": expected} if (expected := means(result.get("stress"))) else summary


def spellings(idempotency_key: str) -> list[str]:
    """Earlier releases stored a quoted key with its quotes."""
    escaped = idempotency_key.replace("\\", "\\\\").replace('"', '\\"')
    return [idempotency_key, f'"{escaped}"']


JOB_COLUMNS = tuple(jobs.c[each.name] for each in dataclasses.fields(Job))


def as_jobs(rows: sa.Result[*tuple[Any, ...]]) -> list[Job]:
    return [Job(**row) for row in rows.mappings()]
