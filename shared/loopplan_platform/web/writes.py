"""The OpenAPI description of the intake service's routes.

It lies here because the results service publishes the document for both. A test holds it to the real routes.
"""

from typing import Any

from loopplan.files.reading.uploads import XLSX, ZIP
from loopplan_platform.web.problems import MEDIA_TYPE
from loopplan_platform.web.waiting import WAIT_MEANING

IDEMPOTENCY_KEY_PATTERN = "^[ -~]{1,255}$"


def ref(schema: str) -> dict[str, str]:
    return {"$ref": f"#/components/schemas/{schema}"}


def answer(description: str, schema: dict[str, Any], media_type: str = "application/json") -> dict[str, Any]:
    return {"description": description, "content": {media_type: {"schema": schema}}}


def problem(description: str) -> dict[str, Any]:
    return answer(description, ref("Problem"), MEDIA_TYPE)


def operation(
    tag: str, name: str, summary: str, description: str, responses: dict[int, Any], **more: Any
) -> dict[str, Any]:
    return {
        "tags": [tag],
        "operationId": name,
        "summary": summary,
        "description": description,
        "responses": {str(status): response for status, response in responses.items()},
        **more,
    }


IDEMPOTENCY_KEY = {
    "name": "Idempotency-Key",
    "in": "header",
    "description": "Send the same key when you retry, and you get the same job instead of a second one.",
    "schema": {"type": "string", "pattern": IDEMPOTENCY_KEY_PATTERN},
}
WAIT = {"name": "wait", "in": "query", "description": WAIT_MEANING, "schema": {"type": "number", "minimum": 0}}
FILE = {"type": "string", "format": "binary"}
REQUEST_BODY = {
    "required": True,
    "description": "JSON, a workbook, or a zip of CSV files.",
    "content": {
        "application/json": {"schema": ref("Request")},
        "multipart/form-data": {"schema": {"type": "object", "required": ["file"], "properties": {"file": FILE}}},
        XLSX: {"schema": FILE},
        ZIP: {"schema": FILE},
    },
}
REFUSED_BODY = {
    413: problem("The body is too large."),
    415: problem("The body's media type is not one that this route reads."),
    422: problem("The request has faults, and `errors` lists them all. Nothing was stored."),
}
_ACCEPTED = {
    202: answer("The job is stored and will run.", ref("Job"))
    | {"headers": {"Location": {"description": "The job's address.", "schema": {"type": "string"}}}},
    **REFUSED_BODY,
    429: problem("The tenant has too many jobs in the queue."),
}
_WARNINGS = {
    "type": "object",
    "required": ["warnings"],
    "properties": {"warnings": {"type": "array", "items": {"type": "string"}}},
}
_PATCH = {"schema": {"type": "object", "additionalProperties": True}, "example": {"solver": {"time_limit": 120}}}

WRITES: dict[str, dict[str, Any]] = {
    "POST /v1/jobs": operation(
        "jobs",
        "submit_job",
        "Submit a request",
        "Checks the request, stores it and queues it as a job.",
        _ACCEPTED,
        parameters=[IDEMPOTENCY_KEY, WAIT],
        requestBody=REQUEST_BODY,
    ),
    "POST /v1/validate": operation(
        "jobs",
        "validate_request",
        "Check a request",
        "Makes the same checks as a submission, and stores nothing.",
        {200: answer("The request is valid.", _WARNINGS), **REFUSED_BODY},
        requestBody=REQUEST_BODY,
    ),
    "POST /v1/jobs/{job_id}/cancel": operation(
        "jobs",
        "cancel_job",
        "Cancel a job",
        "Ends a queued or running job, with no result. A plan that it had saved can still be read.",
        {200: answer("The job is cancelled.", ref("Job")), 409: problem("The job has already finished.")},
    ),
    "POST /v1/jobs/{job_id}/stop": operation(
        "jobs",
        "stop_job",
        "Stop a job and keep its best plan",
        "Ends a running job as if its time had run out.",
        {202: answer("The job will end shortly.", ref("Job")), 409: problem("The job is not running.")},
        parameters=[WAIT],
    ),
    "POST /v1/jobs/{job_id}/rerun": operation(
        "jobs",
        "rerun_job",
        "Run a job again with changes",
        "Applies a JSON Merge Patch (RFC 7396) to the job's request, and submits that as a new job.",
        _ACCEPTED,
        parameters=[IDEMPOTENCY_KEY, WAIT],
        requestBody={"content": {"application/merge-patch+json": _PATCH, "application/json": _PATCH}},
    ),
    "POST /v1/jobs/{job_id}/replan": operation(
        "jobs",
        "replan_job",
        "Change orders, demand or capacities, and plan again",
        "Submits the changed request as a new job. Of a large plan, only what the changes bear on is planned anew.",
        _ACCEPTED,
        parameters=[IDEMPOTENCY_KEY, WAIT],
        requestBody={"required": True, "content": {"application/json": {"schema": ref("Changes")}}},
    ),
    "DELETE /v1/jobs/{job_id}": operation(
        "jobs",
        "delete_job",
        "Delete a job",
        "Removes a finished job with its request and result.",
        {204: {"description": "The job is gone."}, 409: problem("The job has not finished.")},
    ),
    "POST /v1/studies": operation(
        "studies",
        "submit_study",
        "Submit a what-if study",
        "Checks every combination, and queues each as a job of its own. All are stored, or none.",
        _ACCEPTED
        | {
            202: answer("The study is stored and will run.", ref("Study"))
            | {"headers": {"Location": {"description": "The study's address.", "schema": {"type": "string"}}}}
        },
        parameters=[IDEMPOTENCY_KEY, WAIT],
        requestBody={"required": True, "content": {"application/json": {"schema": ref("StudyRequest")}}},
    ),
    "POST /v1/studies/{study_id}/cancel": operation(
        "studies",
        "cancel_study",
        "Cancel a study",
        "Cancels the jobs that remain. Those that have finished keep their results.",
        {200: answer("The study is cancelled.", ref("Study")), 409: problem("The study has already finished.")},
    ),
    "DELETE /v1/studies/{study_id}": operation(
        "studies",
        "delete_study",
        "Delete a study",
        "Removes a finished study with all its jobs.",
        {204: {"description": "The study is gone."}, 409: problem("The study has not finished.")},
    ),
}
