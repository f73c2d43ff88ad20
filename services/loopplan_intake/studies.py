"""Routes that create, cancel and delete studies. `loopplan_platform.web.writes` describes them for OpenAPI."""

from typing import Any

from marshmallow import EXCLUDE

from loopplan import Fault, InvalidRequest
from loopplan.studies.expansion import read_study
from loopplan_intake import submission
from loopplan_intake.bodies import json_body
from loopplan_intake.idempotency import RetryHeaders, fingerprint, repeated
from loopplan_intake.receiving import take_turn
from loopplan_platform.store.studies import Run, Study
from loopplan_platform.web.blueprint import Blueprint
from loopplan_platform.web.context import backend, key_id, tenant
from loopplan_platform.web.problems import Problem
from loopplan_platform.web.studies import find_study, study_answer
from loopplan_platform.web.waiting import Patience

blueprint = Blueprint("studies", __name__, url_prefix="/v1/studies")


@blueprint.post("")
@blueprint.arguments(RetryHeaders(), location="headers", as_kwargs=True)
@blueprint.arguments(Patience(), location="query", as_kwargs=True, unknown=EXCLUDE)
def submit_study(idempotency_key: str | None, wait: float) -> tuple[dict[str, Any], int, dict[str, str]]:
    answer = study_answer(submission.awaited(submit(json_body(), idempotency_key=idempotency_key), find_study, wait))
    return answer, 202, {"Location": answer["links"]["self"]}


@blueprint.post("/<study_id>/cancel")
def cancel_study(study_id: str) -> dict[str, Any]:
    return study_answer(cancel(study_id))


@blueprint.delete("/<study_id>")
@blueprint.response(204)
def delete_study(study_id: str) -> None:
    delete(study_id)


def submit(document: object, *, idempotency_key: str | None = None) -> Study:
    """Check every combination, then store and queue them all or none."""
    mark = fingerprint(document) if idempotency_key else None
    # A retry is answered without the checks, whose length may be the reason for it.
    earlier = backend().store.studies.with_key(tenant(), idempotency_key)
    return repeated(earlier or [_add(document, idempotency_key, mark)], mark)


def cancel(study_id: str) -> Study:
    cancelled = backend().store.jobs.cancel(find_study(study_id).job_ids, by=key_id())
    study = find_study(study_id)
    if not cancelled:
        raise Problem(409, f"The study has already finished: its state is {study.state}.")
    return study


def delete(study_id: str) -> None:
    study = find_study(study_id)
    if not study.is_finished:
        raise Problem(409, f"The study is still {study.state}. Cancel it first.")
    backend().store.studies.delete(study)


def _add(document: object, idempotency_key: str | None, mark: str | None) -> Study:
    # A small body may expand to a thousand requests.
    take_turn()
    settings = backend().settings
    expansion = read_study(document, settings.limits, submission.check)
    if expansion.size > settings.max_queued_jobs:
        # Not a 429, since no retry would ever fit.
        limit = f"the {settings.max_queued_jobs:,} jobs that a tenant may have in the queue (LOOPPLAN_MAX_QUEUED_JOBS)"
        raise InvalidRequest([Fault(("vary",), f"{expansion.size:,} combinations are more than {limit}.")])
    prepared = expansion.checked(submission.prepare)
    study = Study(
        tenant=tenant(),
        name=expansion.name,
        model=expansion.request["model"],
        vary=expansion.vary,
        idempotency_key=idempotency_key,
        fingerprint=mark,
        runs=[Run(combination.parameters, each.job.id, each.job.state) for combination, each in prepared],
    )
    stored = backend().store.studies.add(study, [each for _, each in prepared], settings.max_queued_jobs)
    if stored is study:
        submission.announce([each.job for _, each in prepared])
    return stored
