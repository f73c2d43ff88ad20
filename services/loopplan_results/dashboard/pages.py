"""What every page shares: its templates, its security policy, and what it shows when something is wrong."""

from typing import Any, get_args
from urllib.parse import urlencode

import jinja2
from flask import Blueprint, g, redirect, request
from markupsafe import Markup
from werkzeug import Response

from loopplan.desk.binder import Unknown
from loopplan.models import MODELS
from loopplan.solving.plan import Action
from loopplan.wording import counted
from loopplan_platform.addresses import own
from loopplan_platform.store.records import now
from loopplan_platform.web import sign_in
from loopplan_platform.web.problems import as_problem
from loopplan_results.dashboard import words
from loopplan_results.dashboard.assets import asset_url
from loopplan_results.dashboard.tables import FIRST_ROWS

_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)


def page_blueprint(name: str) -> Blueprint:
    blueprint = Blueprint(f"{name}_pages", __name__)
    blueprint.register_error_handler(Exception, _error_page)
    return blueprint


def render(template: str, status: int = 200, **context: Any) -> Response:
    account = g.get("tenant") if sign_in.COOKIE in request.cookies else None
    html = _templates.get_template(template).render(context, account=account, path=own(request.path))
    return Response(html, status, {"Content-Security-Policy": _POLICY}, mimetype="text/html")


def page_number() -> int:
    return request.args.get("page", 1, type=int)


def _with_query(**changes: Any) -> str:
    """This page's address with some parameters changed. None removes one."""
    given = request.args.to_dict(flat=False) | changes
    query = {name: value for name, value in given.items() if value not in (None, "", [""])}
    return own(f"{request.path}?{urlencode(query, doseq=True)}" if query else request.path)


def _may_write() -> bool:
    return not (g.get("key") and g.key.is_read_only)


def _current(is_current: bool) -> Markup:
    return Markup('aria-current="page"' if is_current else "")


def _error_page(error: Exception) -> Response:
    problem = as_problem(error)
    if problem.status == 401:
        return redirect(own("/sign-in?") + urlencode({"next": own(request.full_path.removesuffix("?"))}), 303)
    return render("error.html", problem.status, problem=problem, request_id=g.request_id, **_way_on(error))


def _way_on(error: Exception) -> dict[str, str | None]:
    """From an unknown id, back to its plan and to the nearest id."""
    if not isinstance(error, Unknown):
        return {"plan": None, "nearest": None}
    plan = own(f"/jobs/{(request.view_args or {})['job_id']}")
    return {"plan": plan, "nearest": error.nearest, "its_page": _with_query(**{error.kind: error.nearest})}


_templates = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_templates.globals.update(
    asset_url=asset_url, current=_current, with_query=_with_query, models=MODELS, words=words, counted=counted, now=now
)
_templates.globals.update(own=own, may_write=_may_write, ACTIONS=get_args(Action), FIRST_ROWS=FIRST_ROWS)
_templates.filters.update(label=words.label, amount=words.amount, degree=words.degree, plain=words.plain)
