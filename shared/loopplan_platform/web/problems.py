"""Every error is answered as application/problem+json (RFC 9457)."""

import logging
from collections.abc import Iterable, Mapping, Sequence
from http import HTTPStatus
from typing import Any

from flask import Response, g, jsonify, request
from werkzeug.exceptions import HTTPException, MethodNotAllowed, NotFound

from loopplan import InvalidRequest
from loopplan.desk.binder import NotOffered, Unknown
from loopplan_platform.addresses import own
from loopplan_platform.errors import StoreUnavailable
from loopplan_platform.store.jobs import QueueFull
from loopplan_platform.store.plans import JobGone

log = logging.getLogger(__name__)

MEDIA_TYPE = "application/problem+json"


class Problem(Exception):
    """Raise this in a route to refuse a call."""

    def __init__(
        self,
        status: int,
        detail: str,
        *,
        errors: Sequence[Mapping[str, Any]] = (),
        headers: Mapping[str, str] | None = None,
    ) -> None:
        super().__init__(detail)
        self.status = status
        self.title = HTTPStatus(status).phrase
        self.detail = detail
        self.errors = list(errors)
        self.headers = dict(headers or {})


def invalid_parameters(faults: Iterable[tuple[str, str]]) -> Problem:
    """A 422 for query parameters or headers, from their names and what is wrong with each."""
    errors = [{"pointer": "", "parameter": name, "detail": detail} for name, detail in faults]
    return Problem(422, " ".join(f"{each['parameter']}: {each['detail']}" for each in errors), errors=errors)


def as_problem(error: Exception) -> Problem:
    """What a caller is told about an exception. Those that are our fault are logged, and tell nothing."""
    match error:
        case Problem():
            return error
        case InvalidRequest(faults=faults):
            detail = faults[0].detail if len(faults) == 1 else f"The request has {len(faults)} faults."
            return Problem(422, detail, errors=[fault.as_dict() for fault in faults])
        case Unknown():
            return Problem(404, str(error))
        case NotOffered():
            return Problem(409, str(error))
        case JobGone():
            return Problem(404, "The job has just been deleted.")
        case QueueFull(limit=limit):
            detail = f"A tenant may have {limit:,} jobs in the queue (LOOPPLAN_MAX_QUEUED_JOBS). Try again later."
            return Problem(429, detail, headers={"Retry-After": "30"})
        case StoreUnavailable():
            log.warning("The database is unavailable", extra={"cause": str(error)})
            return Problem(503, f"The database is {error.cause}. Try again shortly.", headers={"Retry-After": "5"})
        case NotFound():
            return Problem(404, f"There is no {request.method} route with this path. {own('/docs')} lists them all.")
        case MethodNotAllowed(valid_methods=methods):
            detail = f"This route does not take {request.method}."
            return Problem(405, detail, headers={"Allow": ", ".join(sorted(methods or ()))})
        case HTTPException(code=int(status)):
            return Problem(status, error.description or error.name)
    log.error("A call failed", exc_info=error)
    return Problem(500, "Something went wrong on our side. The service's log has the cause, under this request_id.")


def answer_with_problem(error: Exception) -> Response:
    problem = as_problem(error)
    body = {
        "type": "about:blank",
        "title": problem.title,
        "status": problem.status,
        "detail": problem.detail,
        "request_id": g.request_id,
    }
    response = jsonify(body | {"errors": problem.errors} if problem.errors else body)
    response.status_code = problem.status
    response.content_type = MEDIA_TYPE
    response.headers.update(problem.headers)
    return response
