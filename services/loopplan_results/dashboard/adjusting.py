"""The form that reruns a job with other options."""

from collections.abc import Mapping
from typing import Any

from werkzeug import Response

from loopplan.methods import METHODS
from loopplan.models import MODELS
from loopplan_platform.store.records import State
from loopplan_platform.web import option_form
from loopplan_platform.web.context import binder_of, find_job, request_of
from loopplan_platform.web.option_form import Group, Input, value_at
from loopplan_results.dashboard import words
from loopplan_results.dashboard.pages import page_blueprint, render
from loopplan_results.dashboard.satisfaction import goal_title

blueprint = page_blueprint("adjusting")


@blueprint.get("/jobs/<job_id>/adjust")
def adjust(job_id: str) -> Response:
    job = find_job(job_id)
    model, document = MODELS[job.model], request_of(job)
    rated = binder_of(job).result["satisfaction"] if job.state == State.SUCCEEDED else None

    def shown(groups: list[Group], is_current: bool = True) -> list[dict[str, Any]]:
        return [_group(group, document if is_current else {}, rated if is_current else None) for group in groups]

    methods = [
        (METHODS[name], shown(option_form.method_groups(model, name), name == job.method)) for name in model.methods
    ]
    data, solver = shown(option_form.data_groups(model)), shown(option_form.solver_groups())
    return render("adjust.html", job=job, methods=methods, data=data, solver=solver)


def _group(group: Group, document: Mapping[str, Any], rated: Mapping[str, Any] | None) -> dict[str, Any]:
    is_goal = group.path[:2] == ("method", "goals")
    rating = value_at(rated, group.path[1:]) if is_goal else None
    title = words.label(group.path[-1]) if len(group.path) > 1 else ""
    return {
        "group": group,
        "title": f"Goal: {goal_title(group.path[-1])}" if is_goal else title,
        "is_goal": is_goal,
        "rating": rating,
        "is_ticked": group.counts_in(document),
        "inputs": [
            {"input": each, "text": each.text(document), "placeholder": _placeholder(each, document, rating)}
            for each in group.inputs
            # A choice of one is no choice.
            if len(each.choices) != 1
        ],
    }


def _placeholder(entry: Input, document: Mapping[str, Any], rating: Mapping[str, Any] | None) -> str:
    if entry.path[-1] in ("best", "worst", "steepness") and value_at(document, (*entry.path[:-1], "points")):
        return "set by your curve"
    if rating and entry.path[-1] in ("best", "worst"):
        return f"worked out; was {words.amount(rating[entry.path[-1]])}"
    # Guards have no default in every case, since other options and some models lift them.
    return "set by the method" if entry.field.allow_none else entry.usual
