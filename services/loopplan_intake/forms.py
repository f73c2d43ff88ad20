"""Routes for the dashboard's forms. Each ends by sending the browser to a page of the results service."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

from flask import Blueprint, redirect, request
from werkzeug import Response

import loopplan
from loopplan import Fault, InvalidRequest
from loopplan.models import MODELS
from loopplan.schema.documents import file_warnings
from loopplan_intake import jobs, studies, submission
from loopplan_intake.bodies import request_document
from loopplan_intake.form_problems import answer_form
from loopplan_platform.addresses import own
from loopplan_platform.web import sign_in
from loopplan_platform.web.access import changes_nothing, public
from loopplan_platform.web.context import backend, find_job, key_id
from loopplan_platform.web.option_form import adjusted, number_in, numbers_in
from loopplan_platform.web.problems import Problem
from loopplan_platform.web.studies import find_study

blueprint = Blueprint("forms", __name__)
blueprint.register_error_handler(Exception, answer_form)

# Browsers read `//host` and `/\host` as another site.
_OWN_PAGE = re.compile(r"/(?![/\\])[!-~]*")
# The fields of a change that are not numbers.
_READ_AS: dict[str, Callable[[str], Any]] = {"exact": "yes".__eq__} | dict.fromkeys(
    ("item", "route", "order", "resource"), str
)


@blueprint.post("/sign-in")
@public
def start_session() -> Response:
    response = _back("/")
    if not sign_in.sign_in(response, request.form.get("key", "")):
        raise InvalidRequest([Fault(("key",), "This key is unknown, revoked or expired.")])
    return response


@blueprint.post("/sign-out")
@changes_nothing
def end_session() -> Response:
    response = _show("/sign-in")
    sign_in.sign_out(response)
    return response


@blueprint.post("/new")
def upload() -> Response:
    document = request_document()
    if (warnings := file_warnings(document)) and "anyway" not in request.form:
        submission.check(document)
        notes = [{"pointer": "", "detail": warning} for warning in warnings]
        raise Problem(409, "The file can be planned, but check how it was read.", errors=notes)
    return _show(f"/jobs/{submission.submit(document).id}")


@blueprint.post("/examples")
def plan_example() -> Response:
    return _show(f"/jobs/{submission.submit(loopplan.example(request.form.get('model', ''))).id}")


@blueprint.post("/jobs/<job_id>/adjust")
def rerun(job_id: str) -> Response:
    parent = find_job(job_id)
    document = adjusted(submission.stored_request(parent), MODELS[parent.model], request.form)
    job = submission.submit(document, parent=parent)
    return _show(f"/compare?jobs={parent.id},{job.id}" if parent.summary else f"/jobs/{job.id}")


@blueprint.post("/jobs/<job_id>/change/<any(orders, demand, capacities):kind>")
def replan(job_id: str, kind: str) -> Response:
    """The ids of what is changed come in the address, since a browser alters the line breaks in a field."""
    entered = {name: text for name, text in (request.form.to_dict() | request.args.to_dict()).items() if text}
    change = {name: _READ_AS.get(name, number_in)(text) for name, text in entered.items()}
    parent = find_job(job_id)
    return _show(f"/compare?jobs={parent.id},{submission.replan(parent, {kind: [change]}).id}")


@blueprint.post("/jobs/<job_id>/stop")
def stop(job_id: str) -> Response:
    """A job that has ended meanwhile is no error here or in `cancel`: the next page shows how it ended."""
    backend().store.jobs.request_stop(find_job(job_id).id, by=key_id())
    return _back(f"/jobs/{job_id}")


@blueprint.post("/jobs/<job_id>/cancel")
def cancel(job_id: str) -> Response:
    backend().store.jobs.cancel([find_job(job_id).id], by=key_id())
    return _back(f"/jobs/{job_id}")


@blueprint.post("/jobs/<job_id>/delete")
def delete(job_id: str) -> Response:
    jobs.delete_job(job_id)
    return _show("/")


@blueprint.post("/jobs/<job_id>/what-if")
def start_study(job_id: str) -> Response:
    document = submission.stored_request(find_job(job_id))
    entries = enumerate(zip(*map(request.form.getlist, ("field", "how", "levels")), strict=False))
    vary = [_variation(index, *entry) for index, entry in entries if entry[0]]
    study = studies.submit({"request": document, "vary": vary})
    return _show(f"/studies/{study.id}")


@blueprint.post("/studies/<study_id>/cancel")
def cancel_study(study_id: str) -> Response:
    backend().store.jobs.cancel(find_study(study_id).job_ids, by=key_id())
    return _show(f"/studies/{study_id}")


@blueprint.post("/studies/<study_id>/delete")
def delete_study(study_id: str) -> Response:
    studies.delete(study_id)
    return _show("/")


def _variation(index: int, field: str, how: str, text: str) -> dict[str, Any]:
    if how != "percent":
        return {"field": field, "values": numbers_in(text)}
    changes = numbers_in(text.replace("%", ""))
    if any(not isinstance(each, str) and each < -100 for each in changes):
        raise InvalidRequest([Fault(("vary", index, "scale"), "A figure cannot fall by more than 100%.")])
    factors = [each if isinstance(each, str) else float(1 + Decimal(str(each)) / 100) for each in changes]
    return {"field": field, "scale": factors}


def _show(page: str) -> Response:
    return redirect(own(page), 303)


def _back(otherwise: str) -> Response:
    """To the page that the form names as `next`, if it is one of ours."""
    page = request.form.get("next", "")
    return redirect(page, 303) if _OWN_PAGE.fullmatch(page) and page.startswith(own("/")) else _show(otherwise)
