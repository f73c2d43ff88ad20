"""How a form is told what is wrong with it."""

from collections.abc import Mapping
from typing import Any

from flask import Response, render_template_string, request

from loopplan_platform.addresses import own
from loopplan_platform.web.problems import Problem, answer_with_problem, as_problem

_WITHOUT_SCRIPT = """<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">
<title>That did not work</title><link rel="stylesheet" href="{{ root }}/assets/dashboard.css">
<main><section class="card"><h1>That did not work</h1><p>{{ problem.detail }}</p>
<ul>{% for error in problem.errors %}<li><strong>{{ error.place }}</strong> {{ error.detail }}</li>{% endfor %}</ul>
<p>Go back to mend it, or <a href="{{ root }}/">go to the overview</a>.</p></section></main></html>"""


def answer_form(error: Exception) -> Response:
    """The dashboard's script gets a problem, and sets each fault beside its field. A plain browser gets a page."""
    found = as_problem(error)
    errors = [{**each, "place": _place(each)} for each in found.errors]
    problem = Problem(found.status, found.detail, errors=errors, headers=found.headers)
    if request.accept_mimetypes.best != "text/html":
        return answer_with_problem(problem)
    page = render_template_string(_WITHOUT_SCRIPT, problem=problem, root=own())
    return Response(page, problem.status, problem.headers)


def _place(fault: Mapping[str, Any]) -> str:
    """Where a fault is, in words. Rows count from 1."""
    if "sheet" in fault:
        parts = ("sheet", "cell" if "cell" in fault else "row", "column", "key")
        return ", ".join(f"{part} {fault[part]}" for part in parts if part in fault).replace("sheet", "Sheet", 1)
    steps = fault["pointer"].split("/")[1:]
    return " \N{SINGLE RIGHT-POINTING ANGLE QUOTATION MARK} ".join(
        f"row {int(step) + 1}" if step.isdecimal() and len(step) < 10 else step for step in steps
    )
