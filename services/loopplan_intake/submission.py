"""From a document to a stored, queued job."""

import json
import logging
from collections.abc import Callable, Sequence
from typing import Any

from flask import g

from loopplan import Fault, InvalidRequest
from loopplan.desk.replanning import changed
from loopplan.request import Request, read_request
from loopplan.schema.documents import file_warnings, placed
from loopplan_intake.idempotency import Made, fingerprint, repeated
from loopplan_intake.receiving import LARGE_BYTES, release, take_turn
from loopplan_platform import webhooks
from loopplan_platform.errors import StoreUnavailable
from loopplan_platform.store.records import Job, Submission
from loopplan_platform.store.tables import to_json
from loopplan_platform.web.context import backend, key_id, request_text, tenant
from loopplan_platform.web.waiting import waited_for

log = logging.getLogger(__name__)


def check(document: object) -> Request:
    """The library's checks and the service's own, with the faults of both in one InvalidRequest."""
    refused = placed(document, _callback_faults(document))
    try:
        checked = read_request(document, backend().settings.limits)
    except InvalidRequest as invalid:
        reported = {fault.pointer for fault in invalid.faults}
        raise InvalidRequest([*invalid.faults, *(each for each in refused if each.pointer not in reported)]) from None
    if refused:
        raise InvalidRequest(refused)
    return checked


def prepare(document: object, **origin: Any) -> Submission:
    """Check a document and make the caller's job of it, storing nothing yet. `origin` are further fields of the job."""
    checked = check(document)
    job = Job(
        tenant=tenant(),
        model=checked.model.name,
        method=checked.method.name,
        priority=checked.priority,
        time_limit=checked.solver.time_limit,
        name=checked.name,
        reference=checked.reference,
        metadata=checked.metadata,
        callback_url=checked.callback_url,
        request_id=g.request_id,
        key_id=key_id(),
        **origin,
    )
    return Submission(job, to_json(document))


def submit(
    document: object, *, parent: Job | None = None, changes: Any = None, idempotency_key: str | None = None
) -> Job:
    """Check, store and queue. Once this returns, the job will run whatever happens to the broker."""
    # A job that is made from another has the same data, so what was assumed in reading them still holds.
    parent_id, warnings = (parent.id, parent.warnings) if parent else (None, list(file_warnings(document)) or None)
    jobs, mark = backend().store.jobs, fingerprint([parent_id, document]) if idempotency_key else None
    # A retry is answered without the checks: they may be slow, or stricter than when the job was accepted.
    if earlier := jobs.with_key(tenant(), idempotency_key):
        return repeated(earlier, mark)
    submission = prepare(
        document,
        parent=parent_id,
        warnings=warnings,
        changes=changes,
        idempotency_key=idempotency_key,
        fingerprint=mark,
    )
    job = jobs.add(submission, backend().settings.max_queued_jobs)
    if job.id != submission.job.id:
        return repeated([job], mark)
    announce([job])
    return job


def rerun(job: Job, patch: object, *, idempotency_key: str | None = None) -> Job:
    return submit(merge_patch(stored_request(job), patch), parent=job, idempotency_key=idempotency_key)


def replan(job: Job, changes: object, *, idempotency_key: str | None = None) -> Job:
    document = changed(stored_request(job), changes, backend().settings.limits)
    return submit(document, parent=job, changes=changes, idempotency_key=idempotency_key)


def stored_request(job: Job) -> dict[str, Any]:
    """A large one takes as much memory as if it had been sent again."""
    if len(text := request_text(job)) > LARGE_BYTES:
        take_turn()
    return dict(json.loads(text))


def announce(jobs: Sequence[Job]) -> None:
    """Tell the workers of jobs that have been committed."""
    backend().broker.announce(len(jobs))
    for job in jobs:
        log.info("Job accepted", extra={"job_id": job.id, "model": job.model, "tenant": job.tenant})


def awaited(made: Made, find: Callable[[str], Made], wait: float) -> Made:
    """A job or a study, once it has finished or `wait` seconds have passed."""
    release()
    try:
        return waited_for(made, lambda: find(made.id), wait)
    except StoreUnavailable:
        # The call has had its effect, and a refusal now would say that it had none.
        return made


def merge_patch(target: Any, patch: Any) -> Any:
    """RFC 7396: objects merge, null removes a member, and anything else replaces what was there."""
    if not isinstance(patch, dict):
        return patch
    merged = dict(target) if isinstance(target, dict) else {}
    for name, value in patch.items():
        if value is None:
            merged.pop(name, None)
        else:
            merged[name] = merge_patch(merged.get(name), value)
    return merged


def _callback_faults(document: object) -> list[Fault]:
    url = document.get("callback_url") if isinstance(document, dict) else None
    refusal = webhooks.refusal(url, backend().settings.webhook_hosts) if isinstance(url, str) else None
    return [Fault(("callback_url",), refusal)] if refusal else []
