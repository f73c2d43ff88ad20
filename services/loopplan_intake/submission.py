"""From a document to a stored, queued job."""

import hashlib
import json
import logging
from typing import Any

from flask import g

from loopplan import Fault, InvalidRequest
from loopplan.request import Request, read_request
from loopplan.schema.documents import placed
from loopplan_platform import webhooks
from loopplan_platform.store.records import Job, Submission
from loopplan_platform.store.tables import to_json
from loopplan_platform.web.context import backend, request_of, tenant
from loopplan_platform.web.problems import invalid_parameters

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


def prepare(document: object, *, parent: str | None = None, idempotency_key: str | None = None) -> Submission:
    """Check a document and make the caller's job of it, storing nothing yet."""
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
        parent=parent,
        request_id=g.request_id,
        idempotency_key=idempotency_key,
        fingerprint=fingerprint([parent, document]) if idempotency_key else None,
    )
    return Submission(job, to_json(document))


def submit(document: object, *, parent: str | None = None, idempotency_key: str | None = None) -> Job:
    """Check, store and queue. Once this returns, the job will run whatever happens to the broker."""
    submission = prepare(document, parent=parent, idempotency_key=idempotency_key)
    job = backend().store.jobs.add(submission, backend().settings.max_queued_jobs)
    if job.id == submission.job.id:
        announce(job)
    elif job.fingerprint != submission.job.fingerprint:
        raise invalid_parameters([("Idempotency-Key", f"This key was used for another request, job {job.id}.")])
    return job


def rerun(job: Job, patch: object, *, idempotency_key: str | None = None) -> Job:
    return submit(merge_patch(request_of(job), patch), parent=job.id, idempotency_key=idempotency_key)


def announce(job: Job) -> None:
    """Tell the workers of a job that has been committed."""
    backend().broker.announce(job.id, job.priority)
    log.info("Job accepted", extra={"job_id": job.id, "model": job.model, "tenant": job.tenant})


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


def fingerprint(document: object) -> str:
    """Equal for documents that differ only in spacing or in the order of members."""
    return hashlib.sha256(json.dumps(document, sort_keys=True).encode()).hexdigest()


def _callback_faults(document: object) -> list[Fault]:
    url = document.get("callback_url") if isinstance(document, dict) else None
    refusal = webhooks.refusal(url, backend().settings.webhook_hosts) if isinstance(url, str) else None
    return [Fault(("callback_url",), refusal)] if refusal else []
