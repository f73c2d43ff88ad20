"""Results in parts, so that one item of a large plan is read without the rest."""

import functools
import itertools
import json
import logging
import zlib
from collections.abc import Collection, Mapping
from typing import Any

import sqlalchemy as sa

from loopplan.desk.binder import Binder
from loopplan.desk.filing import HEAD, parts_of
from loopplan_platform.store.database import Database
from loopplan_platform.store.jobs import Jobs
from loopplan_platform.store.tables import plan_parts

log = logging.getLogger(__name__)

_NAMES_AT_ONCE = 500
_PARTS = sa.select(plan_parts.c.name, plan_parts.c.body).where(
    plan_parts.c.job_id == sa.bindparam("job"), plan_parts.c.name.in_(sa.bindparam("names", expanding=True))
)


class JobGone(Exception):
    """The job was deleted while its plan was being read."""


class Plans:
    def __init__(self, database: Database, jobs: Jobs) -> None:
        self._database, self._jobs = database, jobs

    def binder(self, job_id: str) -> Binder:
        """Of a job that has succeeded."""
        if head := self._read(job_id, [HEAD]):
            return Binder(head[HEAD], functools.partial(self._fetch, job_id))
        request, result = self._jobs.request_text(job_id), self._jobs.result_text(job_id)
        if request is None or result is None:
            raise JobGone
        return Binder.of(json.loads(request), json.loads(result))

    def filed(self, job_id: str, result: Mapping[str, Any]) -> list[dict[str, Any]]:
        """The rows to store with a result. They only save time, so no fault in making them may cost a job its plan."""
        if "plan" not in result or (request := self._jobs.request_text(job_id)) is None:
            return []
        try:
            parts = parts_of(json.loads(request), result)
            return [{"job_id": job_id, "name": name, "body": zlib.compress(part, 1)} for name, part in parts]
        except Exception:
            log.exception("The plan could not be filed, so its pages will be slow")
            return []

    def _fetch(self, job_id: str, names: Collection[str]) -> dict[str, bytes]:
        found = self._read(job_id, names)
        # No part is stored for ids that a plan lacks, so only the head tells whether the job is still there.
        if len(found) < len(names) and not self._read(job_id, [HEAD]):
            raise JobGone
        return found

    def _read(self, job_id: str, names: Collection[str]) -> dict[str, bytes]:
        waiting, rows = iter(names), list[Any]()
        with self._database.read() as connection:
            while batch := list(itertools.islice(waiting, _NAMES_AT_ONCE)):
                rows += connection.execute(_PARTS, {"job": job_id, "names": batch})
        return {name: zlib.decompress(body) for name, body in rows}
