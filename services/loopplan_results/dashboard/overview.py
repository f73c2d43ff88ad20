"""The pages that belong to no job: the overview, a new job, and signing in."""

from flask import redirect, request
from marshmallow import EXCLUDE, ValidationError
from werkzeug import Response

from loopplan_platform.addresses import own
from loopplan_platform.store.records import State
from loopplan_platform.web.access import public
from loopplan_platform.web.context import backend
from loopplan_platform.web.problems import Problem
from loopplan_results.dashboard import studies
from loopplan_results.dashboard.pages import page_blueprint, render
from loopplan_results.jobs import JobFilter, job_page

blueprint = page_blueprint("overview")

_JOBS_SHOWN = 25
_STUDIES_SHOWN = 3
_FILTERS = JobFilter(exclude=("limit",), unknown=EXCLUDE)


@blueprint.get("/")
def overview() -> Response:
    try:
        filters = _FILTERS.load({name: value for name, value in request.args.items() if value})
    except ValidationError:
        raise Problem(422, "The address has a filter that does not exist.") from None
    store = backend().store
    return render(
        "overview.html",
        # A study's many runs would bury the other jobs, so only a filter finds them.
        **job_page(_JOBS_SHOWN, outside_studies=filters.keys() <= {"cursor"}, **filters),
        filters=filters,
        states=State,
        load=store.queue.load(),
        workers=store.workers.count(),
        studies=[] if filters else studies.newest(_STUDIES_SHOWN),
    )


@blueprint.get("/new")
def new_job() -> Response:
    return render("new.html")


@blueprint.get("/sign-in")
@public
def sign_in() -> Response:
    if not backend().store.keys.exist():
        return redirect(own("/"), 303)
    return render("sign_in.html", next=request.args.get("next", own("/")))
