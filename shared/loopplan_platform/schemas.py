"""The shapes that the API and its callbacks share."""

from datetime import datetime
from typing import Any

from marshmallow import INCLUDE, Schema, fields, post_dump, validate

from loopplan_platform.addresses import own
from loopplan_platform.store.records import PRIORITIES, Job, State


def described(text: str) -> dict[str, str]:
    """A field's `metadata`, which becomes its description in the OpenAPI document."""
    return {"description": text}


class OpenSchema(Schema):
    """An answer. Later releases may add fields, so clients must not refuse those they do not know."""

    class Meta:
        unknown = INCLUDE


class FaultSchema(OpenSchema):
    pointer = fields.String(required=True, metadata=described("JSON Pointer to the place in the request."))
    detail = fields.String(required=True)
    parameter = fields.String(metadata=described("The query parameter or header, if the fault is in one."))
    sheet = fields.String(metadata=described("In a file: the sheet, or the CSV file."))
    row = fields.Integer(metadata=described("In a file: the row, counted as a spreadsheet does."))
    column = fields.String(metadata=described("In a file: the column's header."))
    cell = fields.String(metadata=described("In a file: the cell, such as C7."))
    key = fields.String(metadata=described("In a file: the key on the settings sheet."))


class ProblemSchema(OpenSchema):
    type = fields.String(required=True)
    title = fields.String(required=True)
    status = fields.Integer(required=True)
    detail = fields.String(required=True)
    request_id = fields.String(metadata=described("Finds this call in the service's logs."))
    errors = fields.List(fields.Nested(FaultSchema), metadata=described("With 422: every fault that was found."))


class ProgressSchema(OpenSchema):
    solves_done = fields.Integer()
    solves_expected = fields.Integer()
    best_objective = fields.Float(allow_none=True)
    gap = fields.Float(allow_none=True)


class SummarySchema(OpenSchema):
    status = fields.String(required=True)
    objectives = fields.Dict(fields.String(), fields.Float(), required=True)
    satisfaction = fields.Float(required=True, allow_none=True)
    stress = fields.Dict(fields.String(), fields.Float(), metadata=described("Means over sampled futures, if any."))


class FailureSchema(OpenSchema):
    code = fields.String(required=True)
    detail = fields.String(required=True)


def rfc_3339(moment: datetime) -> str:
    """With a fixed width, so that times also sort as text."""
    return f"{moment:%Y-%m-%dT%H:%M:%S.%f}Z"


class Timestamp(fields.DateTime):
    def _serialize(self, value: datetime | None, *_: object, **__: object) -> str | None:
        return None if value is None else rfc_3339(value)


def job_links(job: Job) -> dict[str, str]:
    path, parts = own(f"/v1/jobs/{job.id}"), ("request", "result", "satisfaction", "orders", "best", "events", "log")
    return {"self": path} | {part: f"{path}/{part}" for part in parts}


class JobSchema(OpenSchema):
    id = fields.String(required=True)
    state = fields.String(required=True, validate=validate.OneOf([state.value for state in State]))
    model = fields.String(required=True)
    method = fields.String(required=True)
    name = fields.String(required=True, allow_none=True)
    reference = fields.String(required=True, allow_none=True, metadata=described("The caller's own id."))
    metadata = fields.Dict(required=True, allow_none=True, metadata=described("As the request gave it."))
    priority = fields.String(required=True, validate=validate.OneOf(PRIORITIES))
    parent = fields.String(required=True, allow_none=True, metadata=described("The job that this one reruns."))
    created_at = Timestamp(required=True)
    started_at = Timestamp(required=True, allow_none=True)
    finished_at = Timestamp(required=True, allow_none=True)
    attempts = fields.Integer(required=True)
    progress = fields.Nested(ProgressSchema, required=True, allow_none=True)
    summary = fields.Nested(SummarySchema, required=True, allow_none=True)
    best = fields.Nested(SummarySchema, required=True, allow_none=True, metadata=described("The best plan so far."))
    error = fields.Nested(FailureSchema, required=True, allow_none=True, metadata=described("Why the job failed."))
    warnings = fields.List(
        fields.String(), metadata=described("If the request came as a file: what was assumed in reading it.")
    )
    links = fields.Function(job_links, metadata={"type": "object", "additionalProperties": {"type": "string"}})

    @post_dump
    def _without_absent_warnings(self, job: dict[str, Any], **_: object) -> dict[str, Any]:
        return {name: value for name, value in job.items() if value or name != "warnings"}
