"""A study as both services find it and answer with it."""

from typing import Any

from marshmallow import fields, validate

from loopplan_platform.addresses import own
from loopplan_platform.schemas import FailureSchema, OpenSchema, Timestamp, described
from loopplan_platform.store.records import State
from loopplan_platform.store.studies import Study
from loopplan_platform.web.context import backend, tenant
from loopplan_platform.web.problems import Problem

_STATES = [state.value for state in State]


class StudyProgressSchema(OpenSchema):
    runs_done = fields.Integer(required=True)
    runs_expected = fields.Integer(required=True)


class StudyHeadingSchema(OpenSchema):
    id = fields.String(required=True)
    state = fields.String(required=True, validate=validate.OneOf(_STATES))
    name = fields.String(required=True, allow_none=True)
    model = fields.String(required=True)
    created_at = Timestamp(required=True)
    finished_at = Timestamp(required=True, allow_none=True)
    progress = fields.Nested(StudyProgressSchema, required=True)
    vary = fields.List(fields.Dict(), required=True, metadata=described("As given, each with its `label`."))
    links = fields.Dict(fields.String(), fields.String(), required=True)


class StudyRunSchema(OpenSchema):
    parameters = fields.Dict(required=True, metadata=described("The factor or the value, by each entry's `label`."))
    job = fields.String(required=True, allow_none=True, metadata=described("The job's id, or null once it is deleted."))
    state = fields.String(required=True, allow_none=True, metadata=described("The job's state."))
    status = fields.String(required=True, allow_none=True, metadata=described("The result's status, once it has one."))
    objectives = fields.Dict(fields.String(), fields.Float(), required=True)
    satisfaction = fields.Dict(required=True, allow_none=True)
    stress = fields.Dict(fields.String(), fields.Float(), required=True, allow_none=True)
    decisions = fields.Dict(required=True)
    indicators = fields.Dict(fields.String(), fields.Float(allow_none=True), required=True)
    error = fields.Nested(FailureSchema, required=True, allow_none=True)


class StudySchema(StudyHeadingSchema):
    runs = fields.List(fields.Nested(StudyRunSchema), required=True, metadata=described("The last `vary` fastest."))


_HEADING = StudyHeadingSchema()


def find_study(study_id: str) -> Study:
    """One of the caller's studies. Another tenant's is as unknown as one that does not exist."""
    study = backend().store.studies.get(tenant(), study_id)
    if study is None:
        raise Problem(404, f"There is no study {study_id[:64]!r}.")
    return study


def study_heading(study: Study) -> dict[str, Any]:
    derived = {
        "state": study.state,
        "finished_at": study.finished_at,
        "progress": {"runs_done": study.runs_done, "runs_expected": len(study.runs)},
        "links": {"self": own(f"/v1/studies/{study.id}")},
    }
    return dict(_HEADING.dump(vars(study) | derived))


def study_answer(study: Study) -> dict[str, Any]:
    outcome = backend().store.studies.outcome
    runs = [
        {"parameters": run.parameters, "job": run.job_id, "state": run.state, **outcome(run), "error": run.error}
        for run in study.runs
    ]
    return study_heading(study) | {"runs": runs}
